package inspect

import (
	"cmp"
	"math"
	"slices"
)

// mark is a place at which a pilot surely starts.
type mark struct {
	start int64
	tuning
}

// fromBursts looks for pilots only where the power rises or falls. So it costs the same however seldom the devices
// send, and however long the period is.
func (r *searcher) fromBursts() (best candidate) {
	for _, isConjugated := range []bool{false, true} {
		for _, isRise := range []bool{true, false} {
			if best = surer(best, r.fromMarks(r.marksAt(r.edges(isRise), isConjugated))); r.isSure(best) {
				return best
			}
		}
	}
	return best
}

// edges lists where a pilot would start if it began at a rise of the power, or ended at a fall, from the steepest down.
func (r *searcher) edges(isRise bool) (starts []int64) {
	length := int64(r.Waveform.Length(r.length))
	var places []int64
	var heights []float64
	for _, s := range r.excerpts.stretches {
		for first := s.start + length; first+length <= s.end; first += length { // the steepest in each pilot's length
			place, height := first, math.Inf(-1)
			for at := first; at < first+length && at+length <= s.end; at++ {
				rise := s.level(at, length) - s.level(at-length, length)
				if !isRise {
					rise = -rise
				}
				if rise > height {
					place, height = at, rise
				}
			}
			places, heights = append(places, place), append(heights, height)
		}
	}
	for _, i := range peaks(heights, 1, mostMarks) {
		switch {
		case heights[i] < r.loudMargin():
		case isRise:
			starts = append(starts, places[i])
		default:
			starts = append(starts, places[i]-length)
		}
	}
	return starts
}

// loudMargin is by how much a pilot's length of samples must exceed the level of the noise to hold a signal.
func (r *searcher) loudMargin() float64 {
	return leastLoudness + loudnessScatter/math.Sqrt(float64(r.excerpts.antennas*r.Waveform.Length(r.length)))
}

// marksAt looks near each start, on frequency and then off it, until several in a row have had no pilot.
func (r *searcher) marksAt(starts []int64, isConjugated bool) (marks []mark) {
	reach := int64(edgeResolutions*r.resolution()) / r.step() * r.step()
	everywhere := r.offsets(0, !r.isThrifty())
	cost := int(2*reach/r.step()+1) * len(everywhere)
	patience := min(max(r.budget/(16*cost), 2), mostMisses)
	limit := r.matches + r.budget/4
	misses := 0
	for _, start := range starts {
		if misses == patience || r.matches > limit && len(marks) >= sureMarks {
			break
		}
		found, surprise := r.bestNear(start, reach, isConjugated, []float64{0})
		if surprise < sightedSurprise {
			found, surprise = r.bestNear(start, reach, isConjugated, everywhere)
		}
		if misses++; surprise >= sightedSurprise {
			marks = append(marks, found)
			misses = 0
		}
	}
	return marks
}

// bestNear is where a pilot fits best, within reach of a start and at one of some offsets.
func (r *searcher) bestNear(start, reach int64, isConjugated bool, offsets []float64) (best mark, surprise float64) {
	for at := start - reach; at <= start+reach; at += r.step() {
		for _, offset := range offsets {
			t := tuning{isConjugated, offset}
			if found := r.at(at, t); found.surprise > surprise {
				best, surprise = mark{at, t}, found.surprise
			}
		}
	}
	for _, at := range []int64{best.start - 1, best.start + 1} { // between the steps
		if found := r.at(at, best.tuning); surprise > 0 && found.surprise > surprise {
			best.start, surprise = at, found.surprise
		}
	}
	return best, surprise
}

// fromMarks finds the period of which the gaps between marks are multiples.
func (r *searcher) fromMarks(marks []mark) candidate {
	r.mostMarked = max(r.mostMarked, len(marks))
	slices.SortFunc(marks, func(a, b mark) int { return cmp.Compare(a.start, b.start) })
	var c candidate
	var gaps, offsets []float64
	for i, m := range marks {
		c.marks, offsets = append(c.marks, m.start), append(offsets, m.offset)
		if i > 0 {
			gaps = append(gaps, float64(m.start-marks[i-1].start))
		}
	}
	if len(gaps) == 0 {
		return candidate{}
	}
	if c.period, c.proof = r.commonPeriod(gaps); c.proof == 0 {
		return candidate{}
	}
	c.anchor = marks[len(marks)/2].start
	c.tuning = tuning{marks[0].isConjugated, quantile(offsets, 0.5)}
	c = r.shortest(r.check(c)) // the loudest bursts of a file that loops may all be in even frames
	c.isSparse = c.strength == 0
	c.strength = max(c.strength, math.SmallestNonzeroFloat64) // the marks are proof enough
	return c
}

// commonPeriod also counts the marks that the period explains, which are none if chance could do as well.
//
// A gap that is a multiple of the period, but for the devices' delays, is evidence by how seldom that happens by
// chance. So a period beats its divisors by a little in every gap, and its multiples by much in some.
func (r *searcher) commonPeriod(gaps []float64) (period int64, explained int) {
	width := r.resolution()
	reach := delaySymbols * width
	shortest, longest := r.Waveform.Reach(r.length), int(quantile(gaps, 0.5)+reach)
	if r.Period != 0 {
		shortest, longest = r.Period, r.Period
	}
	// fit gives the period that those gaps add up to which are near multiples of a given one.
	fit := func(period float64) (evidence, exact float64, near int) {
		samples, frames := 0.0, 0.0
		for _, gap := range gaps {
			count := math.Round(gap / period)
			miss := (gap - count*period) / width
			if count == 0 || math.Abs(miss) > delaySymbols {
				evidence += math.Log(strayShare)
				continue
			}
			evidence += math.Log(strayShare + period/(math.Pi*width*(1+miss*miss))) // Cauchy's density, over the uniform one
			samples, frames, near = samples+gap, frames+count, near+1
		}
		return evidence, samples / frames, near
	}
	most := math.Log(float64(max(longest-shortest, 0)+1)) + periodEvidence
	for tried := shortest; tried <= longest; tried++ {
		if evidence, exact, near := fit(float64(tried)); evidence > most {
			most, period, explained = evidence, max(int64(math.Round(exact)), int64(shortest)), near+1
		}
	}
	return cmp.Or(int64(r.Period), period), explained
}
