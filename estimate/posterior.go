package estimate

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// batch is how many devices enter one product.
const batch = 64

// posterior works with wₙ = aₙ·√γₙ/σ, so that Σ = I + WWᴴ = RᴴR whatever the units. With Z = R⁻ᴴW, a device's
// channel is √γₙ·zₙᴴR⁻ᴴY/σ and its error variance is γₙ(1 − ‖zₙ‖²).
type posterior[T kernel.Float] struct {
	k                          *kernel.Set[T]
	rows, antennas             int
	sigma                      *kernel.Triangle[T]
	identity, adjoint, columns *kernel.Matrix[T]
	whitened, product          *kernel.Matrix[T]
	explained                  []T
	members                    []int
}

func newPosterior[T kernel.Float](k *kernel.Set[T], rows, antennas int) *posterior[T] {
	p := &posterior[T]{
		k: k, rows: rows, antennas: antennas, sigma: k.NewTriangle(rows), identity: k.NewMatrix(rows, rows),
		adjoint: k.NewMatrix(batch, rows), columns: k.NewMatrix(rows, batch), whitened: k.NewMatrix(rows, antennas),
		product: k.NewMatrix(batch, antennas), explained: kernel.Aligned[T](batch), members: make([]int, 0, batch),
	}
	for i := range p.identity.Rows {
		p.identity.Put(i, i, 1, 0)
	}
	return p
}

func (p *posterior[T]) estimate(samples []complex64, found *detect.Result, into *Channels) bool {
	if !p.factor(found) {
		return false
	}
	for row := range p.rows {
		p.whitened.PutRow(row, samples[row*p.antennas:][:p.antennas], 1/math.Sqrt(found.NoisePower))
	}
	p.k.Solve(p.whitened, p.sigma, p.whitened, kernel.Full, p.antennas, nil)
	for i := range found.Devices {
		if device := &found.Devices[i]; device.Power > 0 {
			p.columns.PutColumn(len(p.members), device.Pilot, math.Sqrt(device.Power/found.NoisePower))
			p.members = append(p.members, i)
		}
		if len(p.members) == batch || i == len(found.Devices)-1 && len(p.members) > 0 {
			p.finishBatch(found, into)
		}
	}
	return true
}

func (p *posterior[T]) factor(found *detect.Result) bool {
	base, held := p.identity, 0
	for _, list := range [][]detect.Device{found.Devices, found.Interference} {
		for i := range list {
			if device := &list[i]; device.Power > 0 {
				p.adjoint.PutConjugateRow(held, device.Pilot, math.Sqrt(device.Power/found.NoisePower))
				held++
			}
			if held == batch {
				p.k.Gram(p.sigma.Matrix, p.adjoint, held, 1, base)
				base, held = p.sigma.Matrix, 0
			}
		}
	}
	p.k.Gram(p.sigma.Matrix, p.adjoint, held, 1, base)
	return p.k.Cholesky(p.sigma)
}

func (p *posterior[T]) finishBatch(found *detect.Result, into *Channels) {
	p.k.Solve(p.columns, p.sigma, p.columns, kernel.Full, len(p.members), p.explained)
	p.k.Multiply(p.product, p.columns, kernel.Full, p.whitened, len(p.members), p.antennas, p.rows)
	for slot, i := range p.members {
		power := found.Devices[i].Power
		p.product.Row(slot, into.Values[i*p.antennas:][:p.antennas], math.Sqrt(power))
		into.ErrorVariance[i] = power * max(1-float64(p.explained[slot]), 0)
	}
	p.members = p.members[:0]
}
