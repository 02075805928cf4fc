package payload

import (
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
)

// timing cuts a payload into stretches of one phase. Time counts pilot durations from the pilot's middle, where a
// channel has its phase.
type timing struct {
	symbols      int     // in a stretch
	first, step  float64 // the time of the first stretch's middle, and from one to the next
	last         float64 // of the payload's end
	pilotSymbols float64
	hasOffsets   bool
}

// offsetVariance is the Cramér-Rao bound of the pilot's estimate of a frequency offset, if it makes one.
func (t *timing) offsetVariance(noise float64) float64 {
	if !t.hasOffsets {
		return 0
	}
	return 6 * noise / t.pilotSymbols
}

// driftError is the mean power of the error that this estimate leaves in symbols whose phase is not followed.
func (t *timing) driftError(noise float64) float64 {
	meanSquareTime := (t.first*t.first + t.first*t.last + t.last*t.last) / 3
	return 2 * (1 - math.Exp(-t.offsetVariance(noise)*meanSquareTime/2))
}

// phaseTrack follows a device's phase by its own decisions, with a Kalman filter for phase and frequency.
type phaseTrack struct {
	turns []complex128 // for each stretch; empty if the phase was not followed
}

type phaseFilter struct {
	phase, frequency                             float64
	phaseVariance, covariance, frequencyVariance float64
}

func (f *phaseFilter) advance(time float64) {
	f.phase += time * f.frequency
	f.phaseVariance += time * (2*f.covariance + time*f.frequencyVariance + phaseWalk*phaseWalk)
	f.covariance += time * f.frequencyVariance
	f.frequencyVariance += time * offsetWalk * offsetWalk
}

// correct takes a measured error of the given variance, and returns the change of the phase.
func (f *phaseFilter) correct(measured, variance float64) float64 {
	total := f.phaseVariance + variance
	change := f.phaseVariance / total * measured
	f.phase += change
	f.frequency += f.covariance / total * measured
	f.frequencyVariance -= f.covariance * f.covariance / total
	f.covariance *= variance / total
	f.phaseVariance *= variance / total
	return change
}

// follow sets mean to the decisions, turned to the phase of heard. The tally's match is at that phase.
func (p *phaseTrack) follow(d *decider, heard, mean []complex64, noise float64) (total tally) {
	p.turns = p.turns[:0]
	t := &d.timing
	if d.scheme == modulation.Gaussian || noise > followedNoise && !t.hasOffsets {
		return d.soften(mean, heard, 1, noise)
	}
	filter := phaseFilter{phaseVariance: noise / (2 * t.pilotSymbols), frequencyVariance: strayOffset * strayOffset}
	filter.frequencyVariance += t.offsetVariance(noise)
	for start, wait := 0, t.first; start < len(heard); start, wait = start+t.symbols, t.step {
		end := min(start+t.symbols, len(heard))
		filter.advance(wait)
		sums, turn := d.lock(&filter, mean[start:end], heard[start:end], noise)
		total.add(sums)
		p.turns = append(p.turns, turn)
	}
	return total
}

// lock decides one stretch at the filter's phase, and corrects the filter by it.
func (d *decider) lock(filter *phaseFilter, mean, heard []complex64, noise float64) (tally, complex128) {
	turn := phasor(filter.phase)
	sums := d.soften(mean, heard, turn, noise)
	measured := angle(sums.match)
	if math.Abs(measured) > largeError && filter.phaseVariance > largeError*largeError/4 {
		again := d.soften(mean, heard, turn*phasor(measured), noise)
		sums = again
		sums.match *= phasor(measured)
		measured += angle(again.match)
	}
	change := phasor(filter.correct(measured, noise/(2*sums.decided+leastDoubt)))
	sums.match *= cmplx.Conj(change)
	turn *= change
	rotate(mean, mean, turn)
	return sums, turn
}

// undo writes heard without the phase that was followed.
func (p *phaseTrack) undo(symbols, heard []complex64, stretch int) {
	copy(symbols, heard)
	for i, turn := range p.turns {
		part := symbols[i*stretch : min((i+1)*stretch, len(symbols))]
		rotate(part, part, cmplx.Conj(turn))
	}
}

// smallAngle is how far the short series below hold to 1e-4.
const smallAngle = 0.3

func phasor(radians float64) complex128 {
	if square := radians * radians; square < smallAngle*smallAngle {
		return complex(1-square*(1.0/2-square*(1.0/24)), radians*(1-square*(1.0/6-square*(1.0/120))))
	}
	sin, cos := math.Sincos(radians)
	return complex(cos, sin)
}

func angle(x complex128) float64 {
	if math.Abs(imag(x)) < smallAngle*real(x) {
		ratio := imag(x) / real(x)
		return ratio * (1 - ratio*ratio*(1.0/3-ratio*ratio*(1.0/5)))
	}
	return cmplx.Phase(x)
}

// rotate sets dst to turn·src, in float32 throughout.
func rotate(dst, src []complex64, turn complex128) {
	cos, sin := float32(real(turn)), float32(imag(turn))
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] = complex(real(x)*cos-imag(x)*sin, real(x)*sin+imag(x)*cos)
	}
}
