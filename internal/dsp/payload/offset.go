package payload

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
)

// The pilot is short, so its estimate of a device's frequency offset leaves an error that the payload has to find.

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

// pullIn starts the loop at the most likely offset, given the pilot and the payload's first symbols, and reports whether
// that is another than before. By itself, the loop loses a weak device before it has learned its offset.
func (d *decider) pullIn(s *stream, noise float64) (hasMoved bool) {
	t, length := &d.timing, min(s.length, max(pullInSymbols, d.timing.symbols))
	end := t.first + t.step*(float64(length)/float64(t.symbols)-0.5)
	spacing, variance := pullInTurn/end, t.offsetVariance(noise)
	reach := min(pullInDeviations*math.Sqrt(variance), widestPullIn)
	trials := int(min(reach/spacing, mostPullInTrials))
	if trials == 0 || d.scheme == modulation.Gaussian {
		return false
	}
	before, least := s.phase.offset, math.Inf(1)
	for trial := -trials; trial <= trials; trial++ {
		offset := float64(trial) * spacing
		cost := pullInWeight*d.distanceAt(s, length, offset, noise)/noise + offset*offset/(2*variance)
		if cost < least {
			least, s.phase.offset = cost, offset
		}
	}
	return s.phase.offset != before
}

// distanceAt is how far so many symbols lie from the constellation, once an offset is taken out. It overwrites their mean.
func (d *decider) distanceAt(s *stream, length int, offset, noise float64) float64 {
	var total tally
	turn, step := phasor(offset*d.timing.first), phasor(offset*d.timing.step)
	for from := 0; from < length; from += d.timing.symbols {
		to := min(from+d.timing.symbols, length)
		total.add(d.soften(s.mean[from:to], s.heard[from:to], turn, noise))
		turn *= step
	}
	return total.errorEnergy()
}

// takeOffset takes the straight line that best fits the phase out of the stream, and returns its slope in cycles per sample.
func (s *stream) takeOffset(t *timing) float64 {
	p := &s.phase
	step := t.step * float64(p.stretch) / float64(t.symbols)
	first := t.first - (t.step-step)/2
	var moment, spread float64
	for i, angle := range p.angles {
		time := first + float64(i)*step
		moment += time * angle
		spread += time * time
	}
	if !t.hasOffsets || spread == 0 {
		return 0
	}
	slope := moment / spread
	p.offset = 0
	for i := range p.turns {
		back := phasor(-slope * (first + float64(i)*step))
		from, to := i*p.stretch, min((i+1)*p.stretch, len(s.heard))
		for _, row := range [...][]complex64{s.heard, s.mean, s.prior} {
			rotate(row[from:to], row[from:to], back)
		}
		p.turns[i] *= back
	}
	return slope / (2 * math.Pi * t.pilotSamples)
}
