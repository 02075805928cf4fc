package detect

import (
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// decision is the working memory of the rules. Slices are indexed by the atoms of the solution.
type decision struct {
	active []bool
	misfit float64 // of the solution last assessed

	// What the last test found:
	lastRate              float64 // 0 if the solution has not been tested
	residual              float64 // the mean statistic of a silent device
	scatter               float64 // its variance, over what white noise gives
	firstMargins, margins []float64
	pruned                []float64
	support               []int32

	others     []float64
	ranking    solver.Ranking
	thresholds map[thresholdKey]float64
}

func newDecision(atoms int) decision {
	return decision{
		active:       make([]bool, atoms),
		firstMargins: make([]float64, atoms),
		margins:      make([]float64, atoms),
		pruned:       make([]float64, atoms),
		support:      make([]int32, 0, atoms),
		others:       make([]float64, atoms),
		ranking:      make(solver.Ranking, 0, atoms),
		thresholds:   map[thresholdKey]float64{},
	}
}

// assess factors the model for the solution, and sets misfit. Sampling alone gives the whitened S a squared distance
// from I of rows²/M, which is the unit.
func (d *engine) assess() {
	d.lastRate = 0
	if d.factor(d.fit.Gamma) {
		d.misfit = d.model.Deviation() * float64(d.live) / float64(d.rows*d.rows)
	}
}

// decide sets active, and leaves the powers to report in the solution. It follows assess.
func (d *engine) decide() {
	if d.needsTest() {
		d.test(d.testedRate())
	}
	if d.Refine {
		d.refine()
	}
	d.restorePowers()
	switch d.Rule.kind {
	case topKRule:
		d.keepBest(int(d.Rule.value))
	case thresholdRule:
		d.keepFrom(d.Rule.value / d.unit())
	}
	if d.Refine {
		d.assumeActive()
	}
}

// needsTest says whether the rule draws on the false-alarm test.
func (d *engine) needsTest() bool {
	switch d.Rule.kind {
	case thresholdRule:
		return d.Refine
	case topKRule:
		return d.finder != nil && !d.Refine
	}
	return true
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}

// keepBest is the paper's rule (7).
func (d *engine) keepBest(count int) {
	fit := d.fit
	d.ranking = d.ranking[:0]
	for first, end := 0, 0; first < len(fit.owners) && fit.owners[first] != paths.NoDevice; first = end {
		end = fit.endOfDevice(first)
		power := sum(fit.Gamma[first:end])
		if power == 0 && !d.Refine { // addPowerless makes up the number
			continue
		}
		if key := d.rank(first, end, power); key > 0 || d.Refine {
			d.ranking = append(d.ranking, solver.Entry(key, first))
		}
	}
	clear(d.active)
	for place := range d.ranking.Best(count) {
		first := int(d.ranking.Atom(place))
		d.setActive(first, fit.endOfDevice(first), true)
	}
}

// rank is the key of the device with the atoms from first to end: in the paper its power, and with Refine its odds.
//
// A search over delays and offsets lets noise win more power than a weak device has. So there only the sure devices rank
// by power. The others follow by their margins, which misses an eighth fewer.
func (d *engine) rank(first, end int, power float64) float64 {
	switch {
	case d.Refine:
		return slices.Max(d.refiner.posterior.LogOdds[first:end])
	case d.finder == nil:
		return power
	case d.margins[first] > sureMargin:
		return sureMargin + power
	}
	return d.margins[first]
}

// keepFrom is the paper's rule (6).
func (d *engine) keepFrom(least float64) {
	fit := d.fit
	for first, end := 0, 0; first < len(fit.owners); first = end {
		end = fit.endOfDevice(first)
		d.setActive(first, end, sum(fit.Gamma[first:end]) >= least)
	}
}

func (d *engine) setActive(first, end int, isActive bool) {
	for n := first; n < end; n++ {
		d.active[n] = isActive
	}
}
