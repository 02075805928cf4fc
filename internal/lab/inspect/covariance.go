package inspect

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/frontend"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// leastNoise is the share of the mean that an antenna's noise is taken to be at least.
const leastNoise = 1e-4

// covariance is what some windows hold: each antenna's own noise, and the beams that they all hear.
type covariance struct {
	own   []float64
	beams []noise.Beam
}

func newCovariance(windows [][]complex64, antennas int) *covariance {
	own, beams := frontend.Factor(slices.Concat(windows...), antennas)
	least := cmp.Or(leastNoise*stat.Mean(own, nil), 1)
	for m := range own {
		own[m] = max(own[m], least)
	}
	return &covariance{own: own, beams: beams}
}

// evenOut scales each antenna to its own noise, in place.
func (c *covariance) evenOut(samples []complex64) {
	for m, own := range c.own {
		scale := float32(1 / math.Sqrt(own))
		for i := m; i < len(samples); i += len(c.own) {
			samples[i] = complex(scale*real(samples[i]), scale*imag(samples[i]))
		}
	}
}

// envelope is the whitened power of each instant, per antenna.
func (c *covariance) envelope(samples []complex64) []float64 {
	const chunk = 256
	antennas := len(c.own)
	w := newWhitener(c, 0, false)
	powers := make([]float64, 0, len(samples)/antennas)
	var whitened []complex64
	for block := range slices.Chunk(samples, chunk*antennas) {
		whitened = append(whitened[:0], block...)
		w.whitenInPlace(whitened)
		for instant := range slices.Chunk(whitened, antennas) {
			powers = append(powers, totalEnergy(instant)/float64(antennas))
		}
	}
	return powers
}

// whitener turns down what is there even in the quietest moments, and leaves noise of power 1 on each antenna.
type whitener struct {
	*covariance
	colour noise.Colour
	// For the matcher: that noise's covariance, and Yᴴ for the last block Y that whiten has taken.
	matrix, adjoint *kernel.Matrix[float32]
	powers          []float32
}

// newWhitener lets whiten take blocks of up to so many rows.
func newWhitener(c *covariance, rows int, isConjugated bool) *whitener {
	k, antennas := kernel.Paths()[0].Single, len(c.own)
	w := &whitener{covariance: c, matrix: k.NewMatrix(antennas, antennas), adjoint: k.NewMatrix(antennas, rows)}
	for m := range w.matrix.Rows {
		w.matrix.Put(m, m, 1, 0)
	}
	w.colour.Reset(sweep.Kernels{}, c.own)
	for _, beam := range c.beams {
		beam.Direction = slices.Clone(beam.Direction)
		for m := 0; isConjugated && m < antennas; m++ {
			beam.Direction[m] = cmplx.Conj(beam.Direction[m])
		}
		w.colour.Add(beam)
	}
	return w
}

// whitenInPlace overwrites a block of any length with its whitened form.
func (w *whitener) whitenInPlace(block []complex64) {
	w.colour.Whiten(block)
	w.evenOut(block)
}

// whiten also sets adjoint, and returns the power of each row over all antennas. It is valid until the next call.
func (w *whitener) whiten(block []complex64) []float32 {
	w.whitenInPlace(block)
	w.powers = w.powers[:0]
	for instant := range slices.Chunk(block, len(w.own)) {
		for m, x := range instant {
			w.adjoint.Put(m, len(w.powers), real(x), -imag(x))
		}
		w.powers = append(w.powers, float32(totalEnergy(instant)))
	}
	return w.powers
}
