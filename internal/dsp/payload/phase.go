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
	pilotSamples float64
	hasOffsets   bool
	isSerial     bool // the symbols follow each other, so that a stretch may be shorter
}

// phaseTrack follows a device's phase by its own decisions, with a Kalman filter for phase and frequency.
type phaseTrack struct {
	turns   []complex128 // for each stretch; empty if the phase was not followed
	angles  []float64    // the same, unwrapped
	stretch int          // symbols
	offset  float64      // the frequency at which the loop starts, in radians per pilot
	// wanders says that the oscillator is a poor one, which takes a quick loop.
	wanders bool
}

type phaseFilter struct {
	phase, frequency                             float64
	phaseVariance, covariance, frequencyVariance float64
}

func (f *phaseFilter) advance(time, walk float64) {
	f.phase += time * f.frequency
	f.phaseVariance += time * (2*f.covariance + time*f.frequencyVariance + walk*walk)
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

// follow sets mean to the decisions, turned to the phase of heard. The tally's match is at that phase. Where the usual
// loop leaves an error that is mostly one of phase, a quick loop is tried.
func (d *decider) follow(s *stream, noise float64) tally {
	clear(s.mean[s.length:])
	hasMoved := !s.isDecoded && d.pullIn(s, noise)
	isGuided := !hasMoved && len(s.guide) > 0 && s.guideDoubt < trustedGuide*float64(s.length)
	total := d.track(s, noise, isGuided)
	isSmall := total.errorEnergy() < leastWandering*float64(s.length)
	if s.phase.wanders || isSmall || len(s.phase.turns) == 0 || s.noise > followedNoise {
		return total
	}
	along, across := splitError(s.heard[:s.length], s.mean)
	if across < wanderingError*along {
		return total
	}
	s.phase.wanders = true
	if quick := d.track(s, noise, isGuided); quick.errorEnergy() < quickGain*total.errorEnergy() {
		return quick
	}
	s.phase.wanders = false
	return d.track(s, noise, isGuided)
}

// splitError sums the error along each decision, and across it. Noise gives both the same.
func splitError(heard, mean []complex64) (along, across float64) {
	var re, im float32
	for i, z := range heard {
		m, wrong := mean[i], z-mean[i]
		x, y := real(wrong)*real(m)+imag(wrong)*imag(m), imag(wrong)*real(m)-real(wrong)*imag(m)
		re += x * x
		im += y * y
	}
	return float64(re), float64(im)
}

// track runs one loop, on the decisions or on what the code has made of them.
func (d *decider) track(s *stream, noise float64, isGuided bool) (total tally) {
	p, t := &s.phase, &d.timing
	p.turns, p.angles, p.stretch = p.turns[:0], p.angles[:0], t.symbols
	heard, mean := s.heard[:s.length], s.mean[:s.length]
	judge := func(from, to int, turn complex128) tally {
		return d.soften(mean[from:to], heard[from:to], turn, noise)
	}
	if isGuided {
		total.expected = s.guideDoubt
		judge = func(from, to int, turn complex128) tally {
			return compare(mean[from:to], heard[from:to], s.guide[from:to], turn)
		}
	}
	if d.scheme == modulation.Gaussian || noise > followedNoise && !t.hasOffsets {
		total.add(judge(0, s.length, 1))
		return total
	}
	walk, step := phaseWalk, t.step
	if p.wanders {
		walk = wanderingWalk
		if t.isSerial {
			p.stretch, step = 1, t.step/float64(t.symbols)
		}
	}
	filter := phaseFilter{frequency: p.offset, phaseVariance: noise / (2 * t.pilotSymbols), frequencyVariance: strayOffset * strayOffset}
	filter.frequencyVariance += t.offsetVariance(noise) + walk*walk - phaseWalk*phaseWalk
	for from, wait := 0, t.first-(t.step-step)/2; from < s.length; from, wait = from+p.stretch, step {
		to := min(from+p.stretch, s.length)
		filter.advance(wait, walk)
		turn := phasor(filter.phase)
		sums := judge(from, to, turn)
		measured := angle(sums.match)
		if !isGuided && !p.wanders && math.Abs(measured) > largeError && filter.phaseVariance > largeError*largeError/4 {
			sums = judge(from, to, turn*phasor(measured))
			again := angle(sums.match)
			sums.match *= phasor(measured)
			measured += again
		}
		change := phasor(filter.correct(measured, noise/(2*sums.decided+leastDoubt)))
		sums.match *= cmplx.Conj(change)
		turn *= change
		rotate(mean[from:to], mean[from:to], turn)
		total.add(sums)
		p.turns, p.angles = append(p.turns, turn), append(p.angles, filter.phase)
	}
	return total
}

// compare is soften for symbols whose means are given.
func compare(mean, heard, guide []complex64, turn complex128) tally {
	var size, decided, re, im float32
	for i, g := range guide {
		z := heard[i]
		size += real(z)*real(z) + imag(z)*imag(z)
		decided += real(g)*real(g) + imag(g)*imag(g)
		re += real(z)*real(g) + imag(z)*imag(g)
		im += imag(z)*real(g) - real(z)*imag(g)
	}
	copy(mean, guide)
	match := complex(float64(re), float64(im)) * cmplx.Conj(turn)
	return tally{heard: float64(size), decided: float64(decided), expected: float64(decided), match: match}
}

// undo writes heard without the phase that was followed.
func (p *phaseTrack) undo(symbols, heard []complex64) {
	copy(symbols, heard)
	for i, turn := range p.turns {
		part := symbols[min(i*p.stretch, len(symbols)):min((i+1)*p.stretch, len(symbols))]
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
