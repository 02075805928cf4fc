package inspect

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
)

const (
	// sightedSurprise is reached by chance about once in a hundred searches of all frames, delays and offsets.
	sightedSurprise = 13
	// Devices are looked for within so many symbols, and so many cycles over the pilot, of the strongest.
	delaySymbols, offsetCycles = 8, 2
	// aliasLikeness is the correlation from which two sightings are the same signal.
	aliasLikeness = 0.6
)

// sighting is a device in a frame, to the nearest step of a coarse grid.
type sighting struct {
	match
	// delay counts samples from the frame's start, and offset is in cycles per sample.
	delay  int64
	offset float64
}

// delayReach is how many samples before and after a start devices are looked for. It is a whole number of steps.
func (r *searcher) delayReach(period int64) int64 {
	reach := r.longestDelay(period)
	if r.Waveform.Spills() {
		reach = int64(delaySymbols * r.Waveform.DelayUnit())
		if r.isThrifty() {
			reach /= 2
		}
	}
	// Past half a period lie the next frame's pilots.
	return min(reach, period/2-1) / r.step() * r.step()
}

// highestOffset is a little under the most that run allows for, in cycles per sample.
func (r *searcher) highestOffset() float64 {
	return 0.95 * min(refusal.MaxOffsetCycles*r.cycle(), 0.5/float64(r.Waveform.DelayUnit()))
}

// offsets is the grid of frequency offsets, half a cycle over the pilot apart.
func (r *searcher) offsets(middle float64) (grid []float64) {
	halves := 2 * offsetCycles
	if r.isThrifty() {
		halves /= 2
	}
	for half := -halves; half <= halves; half++ {
		if offset := middle + float64(half)*r.cycle()/2; math.Abs(offset) <= r.highestOffset() {
			grid = append(grid, offset)
		}
	}
	return grid
}

// sightingCost is the matches that sight takes.
func (r *searcher) sightingCost(c candidate) int {
	return int(2*r.delayReach(c.period)/r.step()+1) * len(r.offsets(c.offset))
}

// sight lists the devices near a start, each where it fits best.
func (r *searcher) sight(c candidate, start int64) []sighting {
	var all []sighting
	reach := r.delayReach(c.period)
	for delay := -reach; delay <= reach && r.ctx.Err() == nil; delay += r.step() {
		for _, offset := range r.offsets(c.offset) {
			for _, found := range r.all(start+delay, tuning{c.isConjugated, offset}, sightedSurprise) {
				all = append(all, sighting{found, delay, offset})
			}
			r.report()
		}
	}

	// A Zadoff-Chu pilot that is off frequency is another device's, exactly. The tie goes to the one on frequency.
	rank := func(s sighting) float64 { return s.surprise * (1 - 0.2*min(math.Abs(s.offset)/r.cycle(), 1)) }
	slices.SortStableFunc(all, func(a, b sighting) int { return cmp.Compare(rank(b), rank(a)) })
	var kept []sighting
	var signals [][]complex128
	for _, s := range all {
		if slices.ContainsFunc(kept, func(other sighting) bool { return other.id == s.id }) {
			continue
		}
		signal := r.signalOf(s, reach)
		if !slices.ContainsFunc(signals, func(other []complex128) bool { return likeness(signal, other) > aliasLikeness }) {
			kept = append(kept, s)
			signals = append(signals, signal)
		}
	}
	return kept
}

// signalOf is the samples that a sighting stands for, from reach before the frame's start to as long after its end.
func (r *searcher) signalOf(s sighting, reach int64) []complex128 {
	sent := r.modem.Modulate(pilotset.Column(r.Pilots, s.id))
	signal := make([]complex128, len(sent)+2*int(reach))
	for i, x := range sent {
		signal[int(reach+s.delay)+i] = x * cmplx.Rect(1, 2*math.Pi*s.offset*float64(i))
	}
	return signal
}

// likeness is the magnitude of two signals' correlation.
func likeness(a, b []complex128) float64 {
	return cmplx.Abs(cmplxs.Dot(a, b)) / (cmplxs.Norm(a, 2) * cmplxs.Norm(b, 2))
}
