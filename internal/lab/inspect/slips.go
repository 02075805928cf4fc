package inspect

import (
	"fmt"
	"math"
	"sort"
)

const (
	// The frames are looked at in so many places, so many at a time.
	checkpoints, checkpointFrames = 32, 8
	// framesCompared decide on which side of a slip a place lies.
	framesCompared = 2
)

// Slip is a place after which the pilots start at another offset.
type Slip struct {
	// Earliest and Latest bound the place.
	Earliest, Latest int64
	// Shift is how much later the pilots then come, within half a period either way.
	Shift int64
	// isSmall says that a drifting clock could have done it.
	isSmall bool
}

// follow goes through the excerpts. It returns the candidate as it holds at first, anchored there, and its slips.
func (r *searcher) follow(settled candidate) (first candidate, slips []Slip) {
	all := r.starts(settled, 0, math.MaxInt)
	groups := max(min(checkpoints, len(all)/checkpointFrames, r.budget/100+2), 1)
	limit := r.matches + r.budget
	current := settled
	first = settled
	lastSeen := int64(-1)
	for group := range groups {
		from := all[group*max(len(all)-checkpointFrames, 0)/max(groups-1, 1)] - settled.period/2
		starts := r.starts(current, from, checkpointFrames)
		if r.strength(starts, current.tuning) == 0 {
			moved := r.relocate(current, from, limit)
			shift := nearestMod(moved.anchor-current.anchor, current.period)
			if moved.strength == 0 || abs(shift) <= r.jitter(settled) {
				continue // nobody sent there
			}
			if lastSeen >= 0 {
				slip := r.locate(current, moved, lastSeen)
				slip.Shift = shift
				slip.isSmall = float64(abs(shift)) <= 4*r.resolution()+float64(r.jitter(settled))
				slips = append(slips, slip)
			}
			current = moved
			starts = r.starts(current, from, checkpointFrames)
		}
		if lastSeen < 0 {
			first = current
			first.anchor = starts[0]
		}
		lastSeen = starts[0]
	}
	return first, slips
}

// relocate looks for the pilots at every offset of the frames from an index on, unless that passes a limit of matches.
func (r *searcher) relocate(c candidate, from int64, limit int) (best candidate) {
	const frames = 3
	if r.matches+int(frames*c.period/r.step()) > limit {
		return best
	}
	starts := r.starts(c, from, frames)
	surprises := make([]float64, c.period)
	for offset := int64(0); offset < c.period; offset += r.step() {
		for _, start := range starts {
			surprises[offset] += max(r.at(start+offset, c.tuning).surprise, 0)
		}
	}
	for _, offset := range peaks(surprises, int(r.step()), frames) {
		for nudge := 1 - r.step(); nudge < r.step() && len(starts) > 0; nudge++ {
			c.anchor = starts[0] + int64(offset) + nudge
			c.strength = r.strength(r.starts(c, c.anchor, checkpointFrames), c.tuning)
			best = stronger(best, c)
		}
	}
	return best
}

// jitter is how far the best start moves from one frame to the next because devices have different delays.
func (r *searcher) jitter(c candidate) int64 {
	const usualShare = 0.85 // the rest may be slips
	var moves []float64
	previous := int64(math.MinInt64)
	reach := r.delayReach(c.period)
	for _, start := range r.starts(c, c.anchor-c.period*framesChecked/2, min(framesChecked, max(r.budget/100, 4))) {
		best, surest := int64(0), 0.0
		for delay := -reach; delay <= reach; delay += r.step() {
			if surprise := r.at(start+delay, c.tuning).surprise; surprise > surest {
				best, surest = delay, surprise
			}
		}
		if surest < sightedSurprise {
			continue
		}
		if previous != math.MinInt64 {
			moves = append(moves, float64(abs(best-previous)))
		}
		previous = best
	}
	if len(moves) == 0 {
		return 0
	}
	return int64(clearlyMore * quantile(moves, usualShare))
}

// locate bisects for the slip between a start at which the pilots lay as before, and the anchor of after.
func (r *searcher) locate(before, after candidate, from int64) Slip {
	surprise := func(c candidate, at int64) (total float64) {
		for _, start := range r.starts(c, at, framesCompared) {
			total += max(r.at(start, c.tuning).surprise, 0)
		}
		return total
	}
	starts := r.starts(before, from, math.MaxInt)
	starts = starts[:sort.Search(len(starts), func(i int) bool { return starts[i] > after.anchor })]
	// Any offset but the old one counts as after, since there may have been several slips.
	usual := surprise(before, from)
	i := sort.Search(len(starts), func(i int) bool {
		return surprise(before, starts[i]) < max(surprise(after, starts[i]), usual/8)
	})
	slip := Slip{Earliest: from, Latest: after.anchor}
	if i > 0 {
		slip.Earliest = starts[i-1]
	}
	if i+framesCompared < len(starts) {
		slip.Latest = starts[i+framesCompared]
	}
	return slip
}

// drift is how fast the sample clock runs, in parts per million, or 0 if the slips do not look like a drift.
func (f *Framing) drift() float64 {
	if len(f.Slips) < 2 {
		return 0
	}
	first, last := f.Slips[0], f.Slips[len(f.Slips)-1]
	var total int64
	for _, slip := range f.Slips {
		if !slip.isSmall || slip.Shift*first.Shift < 0 {
			return 0
		}
		total += slip.Shift
	}
	return 1e6 * float64(total-first.Shift) / float64(max(last.Latest-first.Latest, 1))
}

// slipDoubt says why the frames do not stay in place, or is empty.
func (f *Framing) slipDoubt() string {
	if len(f.Slips) == 0 {
		return ""
	}
	if ppm := f.drift(); ppm != 0 {
		return fmt.Sprintf("the sample clock drifts by about %+.0f ppm against the frames: share a reference clock, or give --sync", ppm)
	}
	first := f.Slips[0]
	doubt := fmt.Sprintf("samples were lost without a mark: after a place between samples %d and %d, the pilots come %d samples early",
		first.Earliest, first.Latest, floorMod(-first.Shift, int64(f.Period)))
	if len(f.Slips) > 1 {
		doubt += fmt.Sprintf(", and they move at least %d times in all", len(f.Slips))
	} else if first.isSmall {
		doubt += fmt.Sprintf(" (or a drifting clock has moved them by %+d)", first.Shift)
	}
	return doubt + "; give --sync, or record from a feed that shows loss"
}
