package estimate

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// batch is how many signals enter one product.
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
}

func newPosterior[T kernel.Float](k *kernel.Set[T], rows, antennas int) *posterior[T] {
	p := &posterior[T]{
		k: k, rows: rows, antennas: antennas, sigma: k.NewTriangle(rows), identity: k.NewMatrix(rows, rows),
		adjoint: k.NewMatrix(batch, rows), columns: k.NewMatrix(rows, batch), whitened: k.NewMatrix(rows, antennas),
		product: k.NewMatrix(batch, antennas), explained: kernel.Aligned[T](batch),
	}
	for i := range p.identity.Rows {
		p.identity.Put(i, i, 1, 0)
	}
	return p
}

func (p *posterior[T]) estimate(samples []complex64, noise float64, signals []signal) bool {
	if !p.factor(signals, noise) {
		return false
	}
	for row := range p.rows {
		p.whitened.PutRow(row, samples[row*p.antennas:][:p.antennas], 1/math.Sqrt(noise))
	}
	p.k.Solve(p.whitened, p.sigma, p.whitened, kernel.Full, p.antennas, nil)
	for wanted := withChannels(signals); len(wanted) > 0; wanted = wanted[min(batch, len(wanted)):] {
		p.estimateBatch(wanted[:min(batch, len(wanted))], noise)
	}
	return true
}

func withChannels(signals []signal) []signal {
	for len(signals) > 0 && signals[len(signals)-1].channel == nil {
		signals = signals[:len(signals)-1]
	}
	return signals
}

func (p *posterior[T]) factor(signals []signal, noise float64) bool {
	for base := p.identity; len(signals) > 0; base = p.sigma.Matrix {
		count := min(batch, len(signals))
		for i := range count {
			p.adjoint.PutConjugateRow(i, signals[i].pilot, math.Sqrt(signals[i].power/noise))
		}
		p.k.Gram(p.sigma.Matrix, p.adjoint, count, 1, base)
		signals = signals[count:]
	}
	return p.k.Cholesky(p.sigma)
}

func (p *posterior[T]) estimateBatch(signals []signal, noise float64) {
	for i := range signals {
		p.columns.PutColumn(i, signals[i].pilot, math.Sqrt(signals[i].power/noise))
	}
	p.k.Solve(p.columns, p.sigma, p.columns, kernel.Full, len(signals), p.explained)
	p.k.Multiply(p.product, p.columns, kernel.Full, p.whitened, len(signals), p.antennas, p.rows)
	for i := range signals {
		s := &signals[i]
		p.product.Row(i, s.channel, math.Sqrt(s.power))
		// Rounding must not make an estimate look exact: alone in the block, it would still have this variance.
		alone := 1 / (1/s.power + s.energy/noise)
		s.variance = max(s.power*(1-float64(p.explained[i])), alone)
	}
}
