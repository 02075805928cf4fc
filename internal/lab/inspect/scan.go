package inspect

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// The first scan covers so many samples, or so many frames if the period is known.
	firstScan     = 12_000
	framesScanned = 8
	// The best starts of a scan, and the periods and offsets that are then checked.
	anchorsTried = 8
	periodsTried = 3
	offsetsTried = 8
)

// fromScans matches every start within reach, as the samples are and then conjugated.
func (r *searcher) fromScans(reach int, offset float64) candidate {
	for _, isConjugated := range []bool{false, true} {
		if found := r.fromScan(reach, tuning{isConjugated, offset}); found.strength > 0 {
			return found
		}
	}
	return candidate{}
}

// fromOffsetScans looks for devices that are all so far off frequency that their pilots no longer match.
func (r *searcher) fromOffsetScans(reach int) candidate {
	cycles := []float64{1, -1, 2, -2}
	reach = min(reach, r.budget/(8*len(cycles)))
	for _, turns := range cycles {
		if found := r.fromScans(reach, turns*r.cycle()); found.strength > 0 {
			return found
		}
	}
	return candidate{}
}

func (r *searcher) fromScan(reach int, t tuning) (best candidate) {
	first := r.excerpts.longest().start + int64(r.Waveform.Tail())
	surprises := make([]float64, reach)
	for i := range surprises {
		surprises[i] = r.at(first+int64(i), t).surprise
	}
	if r.ctx.Err() != nil {
		return best
	}
	var marks []mark
	for _, at := range peaks(surprises, r.Waveform.Length(r.length)/2, mostMarks) {
		if surprises[at] >= sightedSurprise+math.Log(float64(reach)/firstScan+1) {
			marks = append(marks, mark{first + int64(at), t})
		}
	}
	marked := r.fromMarks(marks)
	if r.isSure(marked) && marked.isSparse {
		return marked
	}
	for _, period := range r.recurrences(surprises) {
		for _, at := range bestOfEachOffset(surprises, period) {
			best = stronger(best, r.check(candidate{tuning: t, period: int64(period), anchor: first + int64(at)}))
		}
	}
	if r.isSure(marked) {
		best = marked
		best.marks = nil // they end with the scan
	}
	if best.strength > 0 {
		best = r.settle(best)
		// Where pilots follow each other closely, the few frames of a long period may hit them by chance.
		best.proof = max(best.proof, len(r.starts(best, 0, framesChecked))*2/3)
	}
	return surer(best, marked)
}

// bestOfEachOffset lists, for the offsets whose surprises add up to most, the most surprising start of each.
func bestOfEachOffset(surprises []float64, period int) (starts []int) {
	folded := make([]float64, min(period, len(surprises)))
	for at, surprise := range surprises {
		folded[at%period] += max(surprise, 0)
	}
	for _, offset := range falling(folded)[:min(offsetsTried, len(folded))] {
		best := offset
		for at := offset; at < len(surprises); at += period {
			if surprises[at] > surprises[best] {
				best = at
			}
		}
		starts = append(starts, best)
	}
	return starts
}

// recurrences lists the periods at which the highest surprises come back most surely.
func (r *searcher) recurrences(surprises []float64) (periods []int) {
	if r.Period != 0 {
		return []int{r.Period}
	}
	// Ranks, spread as a normal distribution is, keep one huge surprise from deciding alone.
	order := falling(surprises)
	normal := make([]float64, len(surprises))
	for rank, at := range order {
		normal[at] = -distuv.UnitNormal.Quantile((float64(rank) + 0.5) / float64(len(order)))
	}
	sigmas := make([]float64, len(normal)/2+r.Waveform.Span(r.length))
	for _, anchor := range order[:min(anchorsTried, len(order))] {
		for period := r.Waveform.Reach(r.length); period < len(sigmas); period++ {
			sum := -normal[anchor]
			others := -1.0
			for at := anchor % period; at < len(normal); at += period {
				sum += normal[at]
				others++
			}
			sigmas[period] = max(sigmas[period], sum/math.Sqrt(max(others, 1)))
		}
	}
	for _, period := range falling(sigmas)[:min(periodsTried, len(sigmas))] {
		if sigmas[period] > 0 {
			periods = append(periods, period)
		}
	}
	return periods
}
