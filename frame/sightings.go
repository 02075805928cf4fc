package frame

import (
	"cmp"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/pilotsearch"
)

// This file holds the three ways in which a tracked timing looks for pilots, from the cheapest to the dearest.

// grid is places a step apart, from the first on.
type grid struct {
	first, step float64
	count       int
}

func (g grid) at(i int) float64 { return g.first + float64(i)*g.step }

// around covers a distance on either side of a place. It keeps to whole samples or halves, whose filters are at hand.
func (t *tracked) around(centre, distance float64) grid {
	step := t.finder.Step()
	unit, steps := min(step, 1), math.Round(distance/step)
	return grid{first: unit*math.Round(centre/unit) - steps*step, step: step, count: 2*int(steps) + 1}
}

// near is where a lead's pilots can be.
func (t *tracked) near(l *lead) grid {
	doubt := min(3*math.Sqrt(l.atVariance), widestDoubt*t.finder.Resolution(), float64(t.Period)/4)
	return t.around(l.centre(t.MaxDelay), t.MaxDelay/2+doubt+t.finder.Step())
}

func (t *tracked) load(finder *pilotsearch.Finder, g grid) {
	first, end := finder.Needs(g.first, g.at(g.count-1))
	t.stretch = t.history.padded(t.stretch, first, end)
	finder.Load(t.stretch, first)
}

// verify reports whether any pilot lies where they have lately arrived. It looks in the middle first.
func (t *tracked) verify(finder *pilotsearch.Finder) bool {
	g := t.around(t.own.at+(t.own.earliest+t.own.latest)/2, (t.own.latest-t.own.earliest)/2)
	t.load(finder, g)
	enough := seenSurprise + math.Log(float64(g.count))
	for i := range g.count {
		outward := (i + 1) / 2 * (1 - i%2*2)
		if finder.Look(g.at(g.count/2+outward), enough).Surprise >= enough {
			return true
		}
	}
	return false
}

// measure looks everywhere near a lead, and corrects it by the pilots there. It reports whether there are any.
func (t *tracked) measure(l *lead) bool {
	g := t.near(l)
	t.load(t.finder, g)
	t.matches = t.matches[:0]
	for i := range g.count {
		t.matches = append(t.matches, t.finder.Look(g.at(i), math.Inf(1)))
	}
	slices.SortStableFunc(t.matches, func(a, b pilotsearch.Match) int { return cmp.Compare(b.Surprise, a.Surprise) })
	best, chance := t.matches[0], math.Log(float64(g.count))
	if best.Surprise > chance {
		best = t.finder.Refine(best)
	}
	l.weigh(best, float64(g.count), t.periodLooks())
	if best.Surprise < chance+timedSurprise {
		return best.Surprise >= chance+seenSurprise
	}
	first, last := t.outermost(chance + timedSurprise)
	place := func(m pilotsearch.Match) float64 {
		if m.ID == best.ID {
			return best.At
		}
		return min(max(t.finder.Refine(m).At, best.At-t.MaxDelay), best.At+t.MaxDelay)
	}
	l.arrive(min(place(first), best.At), max(place(last), best.At), t.variance(), t.MaxDelay)
	return true
}

// outermost picks the earliest and the latest device from the sorted matches, each where it matches best.
func (t *tracked) outermost(enough float64) (first, last pilotsearch.Match) {
	best := t.matches[0]
	first, last = best, best
	for i, m := range t.matches {
		isFlank := slices.ContainsFunc(t.matches[:i], func(better pilotsearch.Match) bool { return better.ID == m.ID })
		switch {
		case m.Surprise < enough:
			return first, last
		case isFlank || math.Abs(m.At-best.At) > t.MaxDelay+t.finder.Step()/2:
		case m.At < first.At:
			first = m
		case m.At > last.At:
			last = m
		}
	}
	return first, last
}

// search looks at the wanted places of a grid, and makes the best the rival if it beats the one that there is.
func (t *tracked) search(g grid, isWanted func(at float64) bool) {
	t.load(t.finder, g)
	best := pilotsearch.Match{Surprise: math.Inf(-1)}
	for i := range g.count {
		if !isWanted(g.at(i)) {
			continue
		}
		t.credit--
		if m := t.finder.Look(g.at(i), math.Inf(1)); m.Surprise > best.Surprise {
			best = m
		}
	}
	if best.Surprise < 0 {
		return
	}
	best = t.finder.Refine(best)
	evidence := best.Surprise - math.Log(t.periodLooks())
	if t.rival == nil || evidence > t.rival.evidence {
		t.rival = t.newLead(best.At)
		t.rival.evidence, t.rival.heard[best.ID] = evidence, true
	}
}
