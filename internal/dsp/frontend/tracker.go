package frontend

import "math"

// tracker follows each antenna's noise power through silent windows.
type tracker struct {
	noise     []float64 // 0 until it is known
	antennas  []antennaLevel
	loudCount int // windows in a row that were loud on most antennas
	ratios    []float64
	// isUnsettled says that the last window was far from the noise as it stood, on more than a few antennas.
	isUnsettled bool
}

type antennaLevel struct {
	seen                float64 // samples behind the estimate
	loud, faint, failed int     // windows in a row that disagreed
}

func newTracker(antennas int) *tracker {
	return &tracker{noise: make([]float64, antennas), antennas: make([]antennaLevel, antennas)}
}

// learn takes each antenna's power over so many samples. It ignores a window that it takes for a burst, and
// returns how many of those have come in a row.
func (t *tracker) learn(powers []float64, count float64, conditions []Condition) (loudWindows int) {
	for m, condition := range conditions {
		if condition.IsSilent() {
			t.antennas[m], t.noise[m] = antennaLevel{}, 0 // it may come back with another level
		}
	}
	if !t.followCommonLevel(powers, count, conditions) {
		return t.loudCount
	}
	for m, measured := range powers {
		if !conditions[m].IsSilent() && measured > 0 {
			t.followAntenna(m, measured, count)
		}
	}
	return 0
}

// inARow counts one more if something holds again, and otherwise starts over.
func inARow(count int, holds bool) int {
	if holds {
		return count + 1
	}
	return 0
}

func (t *tracker) followAntenna(m int, measured, count float64) {
	a := &t.antennas[m]
	deviations := 0.0
	if a.seen > 0 { // a chi-squared variable's cube root is nearly normal
		deviation := math.Sqrt(1/max(count-1, 1)+1/a.seen+wander) / 3
		deviations = (math.Cbrt(measured/t.noise[m]) - 1) / deviation
	}
	a.loud = inARow(a.loud, deviations > loudDeviations)
	a.faint = inARow(a.faint, deviations < faintDeviations)
	a.failed = inARow(a.failed, a.loud > 0 && measured > failureRatio*t.noise[m])
	hasRisen := a.loud >= risePatience || a.failed >= failurePatience
	hasFallen := a.faint >= fallPatience || deviations < plungeDeviations
	if hasRisen || hasFallen {
		*a = antennaLevel{}
	} else if a.loud > 0 {
		return
	}
	a.seen = min(a.seen, max(memory-count, count)) + count
	t.noise[m] += (measured - t.noise[m]) * count / a.seen
}

// followCommonLevel tracks what all antennas share, which they show sooner together. It is false for a burst.
func (t *tracker) followCommonLevel(powers []float64, count float64, conditions []Condition) bool {
	t.ratios = t.ratios[:0]
	seen := 0.0
	for m, a := range t.antennas {
		if a.seen > 0 && powers[m] > 0 && conditions[m] == "" {
			t.ratios = append(t.ratios, powers[m]/t.noise[m])
			seen += a.seen
		}
	}
	risen, fallen := countAtLeast(t.ratios, failureRatio), len(t.ratios)-countAtLeast(t.ratios, 1.0/failureRatio)
	t.isUnsettled = count >= fewestSettling && risen+fallen > max(len(t.ratios)/8, 1)
	if len(t.ratios) == 0 {
		return true
	}
	freedom := max(count-1, 1)
	samples := freedom * float64(len(t.ratios))
	ratio := median(t.ratios) / (1 - 1/(3*freedom)) // the median of a Gamma variable lies below its mean
	limit := commonRatio + commonDeviations*math.Sqrt(1/samples+1/seen)
	isStep := ratio > limit || ratio < 1/limit
	t.isUnsettled = t.isUnsettled || isStep
	t.loudCount = inARow(t.loudCount, ratio > limit)
	if t.loudCount > 0 && t.loudCount < risePatience {
		return false
	}
	t.loudCount = 0
	for m := range t.antennas {
		if isStep {
			t.noise[m] *= ratio
			t.antennas[m].seen = min(t.antennas[m].seen, count)
		} else {
			t.noise[m] *= 1 + min(samples/memory, 0.5)*(ratio-1)
		}
	}
	return true
}
