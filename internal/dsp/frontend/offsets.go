package frontend

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"

// offsets follows each antenna's DC offset.
type offsets struct {
	array
	converter *converter

	dc   []complex64
	away []int     // windows in a row that disagreed
	seen []float64 // the summed weight of the windows so far

	means  []complex64
	shares []float64
}

func newOffsets(antennas int, c *converter, k sweep.Kernels) *offsets {
	return &offsets{
		array:     newArray(antennas, k),
		converter: c,
		dc:        make([]complex64, antennas),
		seen:      make([]float64, antennas),
		away:      make([]int, antennas),
		means:     make([]complex64, antennas),
		shares:    make([]float64, antennas),
	}
}

// remove takes the offsets from a silent window. An antenna that has none yet starts from the window's mean.
func (o *offsets) remove(window []complex64, conditions []Condition) {
	hasMeans := false
	for m, condition := range conditions {
		if condition.IsSilent() {
			o.seen[m] = 0 // it may come back with another offset
		}
		if o.seen[m] == 0 {
			if !hasMeans {
				o.Combine(o.means, window, o.unitWeights(window))
				hasMeans = true
			}
			o.dc[m] = 0
			if IsFinite(o.means[m : m+1]) {
				o.dc[m] = scaled(o.means[m], 1/float64(o.instants(window)))
			}
		}
	}
	o.subtract(window, o.dc)
}

// learn corrects the offsets, and the window from which remove took them. quiet is 1 for each of the count instants
// that hold no impulse, and the others have been set to zero.
func (o *offsets) learn(window, quiet []complex64, count float64, hasInterference bool) {
	o.Combine(o.means, window, quiet)
	o.measurePowers(o.shares, window)
	total, measured := 0.0, 0.0
	for m, meanSquare := range o.shares {
		o.means[m] = scaled(o.means[m], 1/count)
		variance := meanSquare*float64(len(quiet))/count - power(o.means[m])
		variance = o.converter.underSignals(max(variance, 0)) // a window that never moves the converter is not exact
		if !(variance > 0) {
			o.means[m], o.shares[m] = 0, 0
			continue
		}
		o.shares[m] = o.weigh(m, count, variance)
		if o.shares[m] < 1 {
			total += o.shares[m]
			measured++
		}
	}
	for m, share := range o.shares {
		// With one share for all, what an interferer adds to the offsets lies in its direction, and is nulled with it.
		if hasInterference && share > 0 && share < 1 {
			share = total / measured
		}
		o.means[m] = scaled(o.means[m], -share)
		o.dc[m] -= o.means[m]
	}
	o.AddOuter(window, quiet, o.means)
}

// weigh returns the share that a window gets in an antenna's offset. A loud one counts for little.
func (o *offsets) weigh(m int, count, variance float64) (share float64) {
	weight := count / variance
	o.away[m] = inARow(o.away[m], power(o.means[m]) > jumpRatio*(1/weight+1/o.seen[m]))
	if o.away[m] == fallPatience {
		o.away[m], o.seen[m] = 0, 0
	}
	o.seen[m] = o.seen[m]*max(1-count/memory, 0.5) + weight
	return weight / o.seen[m]
}
