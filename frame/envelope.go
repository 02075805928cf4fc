package frame

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// envelope learns the usual power in each slot of a frame, so that a sender can be noticed without looking for pilots.
// A slot is as long as a pilot, and slot 0 is where that is expected. Levels are logarithms, averaged over the antennas.
type envelope struct {
	kernels sweep.Kernels
	slots   map[int64]*slot
	// spread is the standard deviation of a quiet slot's level.
	spread              float64
	ones, sums, squares []complex64
}

type slot struct {
	usual, last float64
	isLoud      bool
}

func newEnvelope(length int64, antennas int, kernels sweep.Kernels) envelope {
	return envelope{
		kernels: kernels, slots: map[int64]*slot{}, spread: 1 / math.Sqrt(float64(length)*float64(antennas)),
		ones: slices.Repeat([]complex64{1}, int(length)), sums: make([]complex64, antennas), squares: make([]complex64, antennas),
	}
}

func (e *envelope) length() int64 { return int64(len(e.ones)) }

func (e *envelope) isLoud(index int64) bool { return e.slots[index] != nil && e.slots[index].isLoud }

// hear judges one slot of the frame that starts at a sample.
func (e *envelope) hear(h *history, start, index int64) {
	from := start + index*e.length()
	level := math.NaN()
	if to := from + e.length(); from >= h.start && to <= h.end() && !h.hasGap(from, to) {
		level = e.level(h.slice(from, to))
	}
	s := e.slots[index]
	switch isKnown := !math.IsNaN(level - level); {
	case s != nil && isKnown:
		e.learn(s, level)
	case s != nil:
		s.isLoud = false
	case isKnown:
		e.slots[index] = &slot{usual: level, last: level}
	}
}

func (e *envelope) level(samples []complex64) (level float64) {
	e.kernels.Combine(e.sums, samples, e.ones)
	e.kernels.Squares(e.squares, samples)
	for m, squares := range e.squares {
		energy := float64(real(squares) + imag(squares))
		varying := energy - sample.Power(complex128(e.sums[m]))/float64(len(e.ones))
		level += math.Log(max(varying, 1e-5*energy, 1e-60)) // the floors are for stuck and dead antennas
	}
	return level / float64(len(e.squares))
}

// learn follows low quantiles, on which senders that come and go have little effect.
func (e *envelope) learn(s *slot, level float64) {
	const lowerQuartile = 0.45 // of the distance between two levels, in spreads
	if math.Abs(level-s.last) > lowerQuartile*e.spread {
		e.spread *= 1 + spreadRate
	} else {
		e.spread = max(e.spread*(1-3*spreadRate), 1e-3)
	}
	rise := level - s.usual
	s.last, s.isLoud = level, rise > loudSpreads*e.spread
	if rise < 0 {
		s.usual += rise / 4
	} else {
		s.usual += min(rise, e.spread) / 16
	}
}
