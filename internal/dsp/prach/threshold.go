package prach

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// thresholds are the energies that noise exceeds somewhere in a cell's windows with a given probability.
type thresholds struct {
	// lags and windows count what is searched, at every offset.
	lags, windows, rate float64
	byAntennas          []float64 // worked out when first needed
}

// of is the threshold for so many independent antennas. At one lag their energy is Gamma(M, 1). By Rice's formula it
// rises through T at the rate √(πT/3)·density(T) per lag, and it may also be over T where a window opens.
func (t *thresholds) of(antennas int) float64 {
	if t.byAntennas[antennas] > 0 {
		return t.byAntennas[antennas]
	}
	energy := distuv.Gamma{Alpha: float64(antennas), Beta: 1}
	low, high := energy.Alpha, 2*energy.Alpha+200
	for high-low > 1e-3 {
		middle := (low + high) / 2
		if t.lags*math.Sqrt(math.Pi*middle/3)*energy.Prob(middle)+t.windows*energy.Survival(middle) > t.rate {
			low = middle
		} else {
			high = middle
		}
	}
	t.byAntennas[antennas] = high
	return high
}

// background is what a path must stand out of.
type background struct {
	thresholds
	antennas, length, repeats int
	// shared is the part of the residual that the antennas have in common, as they do interference, distortion and the
	// preambles that are not found yet. That part fades as one antenna does.
	shared float64
}

// note takes the squared correlation between the antennas' residuals, and what noise gives.
func (b *background) note(antennas int, coherence, chance float64) {
	pairs := float64(max(antennas-1, 1))
	b.antennas, b.shared = antennas, math.Sqrt(max(coherence-chance*(1+chanceSpreads/math.Sqrt(pairs)), 0))
}

// thresholdAt is for repetitions whose sum has this level, over the residual's. Preambles add up where noise does not.
func (b *background) thresholdAt(level float64) float64 {
	level, shared := max(level-chanceSpreads/math.Sqrt(float64(b.length*b.antennas)), 1), b.shared
	if level > 1 {
		shared *= float64(b.repeats) / level
	}
	shared = min(shared, 1)
	return level * ((1-shared)*b.of(b.antennas) + shared*float64(b.antennas)*b.of(1))
}
