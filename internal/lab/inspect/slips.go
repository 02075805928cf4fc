package inspect

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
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

// track marks pilots all through the excerpts, for a candidate that has senders in most frames. Each mark is judged on
// several frames, so the devices may be weak.
func (r *searcher) track(c candidate) (marks []int64) {
	all := r.starts(c, 0, math.MaxInt)
	reach := min(r.delayReach(c.period), int64(edgeResolutions*r.resolution()))
	cost := checkpointFrames * int(2*reach/r.step()+1)
	places := max(min(checkpoints, 2*len(all)/checkpointFrames, r.budget/(4*cost)+2), 1)
	limit := r.matches + r.budget
	for place := range places {
		from := all[place*max(len(all)-checkpointFrames/2, 0)/max(places-1, 1)] - c.period/2
		found := r.bestAnchor(c, from, reach, r.step())
		if found.strength == 0 {
			found = r.relocate(c, from, limit)
		}
		if found.strength == 0 {
			continue // nobody sent there
		}
		c = r.bestAnchor(found, from, r.step()-1, 1)
		starts := r.starts(c, from, checkpointFrames)
		marks = append(marks, slices.MaxFunc(starts, func(a, b int64) int {
			return cmp.Compare(r.at(a, c.tuning).surprise, r.at(b, c.tuning).surprise)
		}))
	}
	slices.Sort(marks)
	return slices.Compact(marks)
}

// bestAnchor moves a candidate by up to reach, to where the first frames from an index on fit best.
func (r *searcher) bestAnchor(c candidate, from, reach, step int64) (best candidate) {
	for shift := -reach / step * step; shift <= reach; shift += step {
		moved := c
		moved.anchor += shift
		moved.strength = r.strength(r.starts(moved, from, checkpointFrames), c.tuning)
		best = stronger(best, moved)
	}
	return best
}

// relocate looks for the pilots at every offset of the frames from an index on, unless that passes a limit of matches.
func (r *searcher) relocate(c candidate, from int64, limit int) (best candidate) {
	const frames = 3
	starts := r.starts(c, from, frames)
	if len(starts) == 0 || r.matches+int(frames*c.period/r.step()) > limit {
		return best
	}
	surprises := make([]float64, c.period)
	for offset := int64(0); offset < c.period; offset += r.step() {
		for _, start := range starts {
			surprises[offset] += max(r.at(start+offset, c.tuning).surprise, 0)
		}
	}
	for _, offset := range peaks(surprises, int(r.step()), frames) {
		c.anchor = starts[0] + int64(offset)
		best = stronger(best, r.bestAnchor(c, from, r.step()-1, 1))
	}
	return best
}

// follow goes through a candidate's marks. It returns where the first frames' pilots usually start, and the slips.
// A late device moves a mark too, so it takes several marks in a new place, and none in the old one for a while.
func (r *searcher) follow(c candidate) (anchor int64, slips []Slip) {
	marks := c.marks
	if len(marks) == 0 {
		return c.anchor, nil
	}
	apart := func(from, to int64) int64 { return nearestMod(to-from, c.period) }
	usual := func(some []int64) int64 { // one of the first few, in their middle
		some = some[:min(len(some), 2*slipWitnesses-1)]
		distance := func(from int64) (total int64) {
			for _, other := range some {
				total += abs(apart(from, other))
			}
			return total
		}
		return slices.MinFunc(some, func(a, b int64) int { return cmp.Compare(distance(a), distance(b)) })
	}
	moves := []float64{0}
	for i := 1; i < len(marks); i++ {
		moves = append(moves, float64(min(abs(apart(marks[i-1], marks[i])), r.delayReach(c.period))))
	}
	jitter := int64(clearlyMore * quantile(moves, usualMoves))
	if len(marks) < sureMarks { // too few to show how the devices' delays differ
		jitter = r.delayReach(c.period)
	}

	anchor = usual(marks)
	current, lastSeen := anchor, anchor
	for i, at := range marks {
		isNear := func(to int64) func(int64) bool {
			return func(other int64) bool { return abs(apart(to, other)) <= jitter }
		}
		ahead := marks[i:min(i+slipPatience, len(marks))]
		if isNear(current)(at) {
			lastSeen = at
		}
		if at < anchor || slices.ContainsFunc(ahead, isNear(current)) {
			continue
		}
		next := usual(ahead)
		shift := apart(current, next)
		isSmall := float64(abs(shift)) <= 4*r.resolution()+float64(jitter)
		if len(ahead) >= slipWitnesses || !isSmall && len(ahead) > 1 && isNear(at)(ahead[1]) {
			slips = append(slips, Slip{Earliest: lastSeen, Latest: at, Shift: shift, isSmall: isSmall})
			current, lastSeen = next, at
		}
	}
	return anchor, slips
}

// drift is how fast the sample clock runs, in parts per million. It is 0 unless the marks before any large slip lie
// nearer to a line than to one step, as a loss or a change of senders would make.
func drift(c candidate, slips []Slip) (ppm float64) {
	var times, places []float64
	place := int64(0)
	for i, at := range c.marks {
		if slices.ContainsFunc(slips, func(s Slip) bool { return !s.isSmall && at >= s.Latest }) {
			break
		}
		place += nearestMod(at-c.marks[max(i-1, 0)], c.period)
		times, places = append(times, float64(at)), append(places, float64(place))
	}
	count := float64(len(places))
	if count < sureMarks {
		return 0
	}
	scatter := func(values []float64) float64 { return stat.PopVariance(values, nil) * float64(len(values)) }
	_, slope := stat.LinearRegression(times, places, nil, false)
	explained := slope * slope * scatter(times)
	left := scatter(places) - explained
	for step := 1; step < len(places); step++ {
		if scatter(places[:step])+scatter(places[step:]) <= left {
			return 0
		}
	}
	if explained <= driftSigmas*driftSigmas*left/(count-2) {
		return 0
	}
	return 1e6 * slope
}

// Moves reports whether the pilots leave their places, by a drift or a slip.
func (f *Framing) Moves() bool { return f.driftPPM != 0 || len(f.Slips) > 0 }

// slipDoubt says why the frames do not stay in place, or is empty.
func (f *Framing) slipDoubt() string {
	if !f.Moves() {
		return ""
	}
	if f.driftPPM != 0 {
		return fmt.Sprintf("the sample clock drifts by about %+.0f ppm against the frames: give --track or --sync, or share a reference clock",
			f.driftPPM)
	}
	first := f.Slips[0]
	if len(f.Slips) == 1 && first.isSmall && first.Shift > 0 { // no loss makes them later by a little
		return fmt.Sprintf("after a place between samples %d and %d, the pilots come %d samples later: other devices may send from there, "+
			"or the sample clock drifts; give a wider --max-delay, or --track", first.Earliest, first.Latest, first.Shift)
	}
	doubt := fmt.Sprintf("samples were lost without a mark: after a place between samples %d and %d, the pilots come %d samples early",
		first.Earliest, first.Latest, floorMod(-first.Shift, int64(f.Period)))
	if len(f.Slips) > 1 {
		doubt += fmt.Sprintf(", and they move at least %d times in all", len(f.Slips))
	} else if first.isSmall {
		doubt += fmt.Sprintf(" (or a drifting clock has moved them by %+d)", first.Shift)
	}
	return doubt + "; give --track or --sync, or record from a feed that shows loss"
}
