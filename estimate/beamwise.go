package estimate

import (
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// standsOut is the multiple of its error variance from which a signal's gain in a noisy beam is taken for its own.
// Noise reaches it once in 3000 times.
const standsOut = 8

// beamwise estimates the gains in each noisy beam anew, with that beam's noise n: x̂ = (AᴴA + nσ²Γ⁻¹)⁻¹Aᴴz. Without it
// a weak device's channel would be mostly a strong one's distortion.
type beamwise struct {
	gram, factor     []complex128 // signals x signals, of which the lower triangles are used
	signal           []complex128 // z, the block in the beam
	analysis         []complex128 // z = Y·analysis
	synthesis        []complex128 // what a gain of 1 in the beam is at the antennas
	gains, estimates []complex128
	added            []float64 // to each signal's error variance
}

// correct follows the estimate for white noise, and reports whether every beam could be solved.
func (b *beamwise) correct(samples []complex64, found *detect.Result, signals []signal) bool {
	if len(found.Beams) == 0 {
		return true
	}
	b.formGram(signals)
	b.added = zeroed(b.added, len(signals))
	for _, beam := range found.Beams {
		b.aim(samples, found, beam)
		b.formSystem(signals, beam.Noise, found.NoisePower)
		if !solveHermitian(b.factor, b.estimates) {
			return false
		}
		for i, s := range withChannels(signals) {
			change := b.estimates[i] - b.gains[i]
			for m, weight := range b.synthesis {
				s.channel[m] += complex64(change * weight)
			}
		}
	}
	for i := range signals {
		signals[i].variance += b.added[i] / float64(len(b.synthesis))
	}
	return true
}

func dot(a, b []complex128) (total complex128) {
	b = b[:len(a)]
	for i, x := range a {
		total += cmplx.Conj(x) * b[i]
	}
	return total
}

func (b *beamwise) formGram(signals []signal) {
	count := len(signals)
	b.gram = zeroed(b.gram, count*count)
	for i := range count {
		for j := 0; j <= i; j++ {
			b.gram[i*count+j] = dot(signals[i].pilot, signals[j].pilot)
		}
	}
}

// aim forms the beam's signal. Its direction is given for antennas of equal noise.
func (b *beamwise) aim(samples []complex64, found *detect.Result, beam detect.Beam) {
	antennas := len(beam.Direction)
	b.analysis, b.synthesis = zeroed(b.analysis, antennas), zeroed(b.synthesis, antennas)
	for m, weight := range beam.Direction {
		if level := math.Sqrt(found.Noise[m] / found.NoisePower); level > 0 {
			b.analysis[m] = complex(real(weight)/level, imag(weight)/level)
			b.synthesis[m] = complex(real(weight)*level, -imag(weight)*level)
		}
	}
	b.signal = zeroed(b.signal, len(samples)/antennas)
	for row := range b.signal {
		b.signal[row] = b.inBeam(samples[row*antennas:])
	}
}

func (b *beamwise) inBeam(row []complex64) (total complex128) {
	for m, x := range row[:len(b.analysis)] {
		total += complex128(x) * b.analysis[m]
	}
	return total
}

// formSystem gives each signal its usual power as the prior, or its gain in the beam where that is clearly more: a
// strong device has all of its power in its own beam.
func (b *beamwise) formSystem(signals []signal, level, noise float64) {
	count := len(signals)
	b.factor = append(b.factor[:0], b.gram...)
	b.gains, b.estimates = zeroed(b.gains, count), zeroed(b.estimates, count)
	for i := range signals {
		s, prior := &signals[i], signals[i].power
		if s.channel != nil {
			b.gains[i] = b.inBeam(s.channel)
			unbiased := 1 / max(1/s.variance-1/s.power, 1e-3/s.power) // the variance that the block alone leaves
			if gain := sample.Power(b.gains[i]); gain > standsOut*level*unbiased {
				prior = max(prior, gain)
			}
			b.added[i] += 1/(1/prior+1/(level*unbiased)) - s.variance
		}
		b.factor[i*count+i] += complex(level*noise/prior, 0)
		b.estimates[i] = dot(s.pilot, b.signal)
	}
}

// solveHermitian replaces x by H⁻¹x, and the lower triangle of H by its Cholesky factor. It reports whether H was
// positive definite.
func solveHermitian(h, x []complex128) bool {
	count := len(x)
	for i := range count {
		row := h[i*count:][:i+1]
		for j := range i {
			above := h[j*count:][:j+1]
			row[j] = (row[j] - dot(above[:j], row)) * above[j]
		}
		pivot := real(row[i]) - sample.Energy(row[:i])
		if !(pivot > 0) {
			return false
		}
		row[i] = complex(1/math.Sqrt(pivot), 0) // the diagonal holds reciprocals
		for j, entry := range row[:i] {
			x[i] -= entry * x[j]
		}
		x[i] *= row[i]
	}
	for i := count - 1; i >= 0; i-- {
		row := h[i*count:][:i+1]
		x[i] *= row[i]
		for j, entry := range row[:i] {
			x[j] -= cmplx.Conj(entry) * x[i]
		}
	}
	return true
}
