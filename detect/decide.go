package detect

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// decision applies the rule.
type decision struct {
	*fit
	test    *falseAlarmTest
	refiner *refiner // nil without Refine
	// active is set at the first atom of each device that is reported.
	active  []bool
	ranking solver.Ranking

	residual, matched, channel []complex64
}

func newDecision(t *falseAlarmTest) *decision {
	atoms := len(t.solution.Gamma)
	d := &decision{fit: t.fit, test: t, active: make([]bool, atoms), ranking: make(solver.Ranking, 0, atoms)}
	if d.Refine {
		d.refiner = newRefiner(t)
	}
	return d
}

// decide sets active, and leaves the powers to report in the solution.
func (d *decision) decide() {
	if d.needsTest() {
		d.test.conclude()
	}
	d.test.assess()
	if d.Refine {
		d.refiner.refine()
	}
	d.restorePowers()
	clear(d.active)
	switch d.Rule.kind {
	case topKRule:
		d.keepBest(int(d.Rule.value))
	case thresholdRule:
		d.keepFrom(d.Rule.value / d.block.unit())
	default:
		for _, n := range d.test.support {
			d.active[n] = d.test.passes(int(n))
		}
	}
	if d.Refine {
		d.refiner.assumeActive(d.active)
	}
}

// needsTest says whether the rule draws on the false-alarm test.
func (d *decision) needsTest() bool {
	switch d.Rule.kind {
	case thresholdRule:
		return d.Refine
	case topKRule:
		return d.finder != nil && !d.Refine
	}
	return true
}

// restorePowers turns the powers of the whitened block into those of the block as it came, by way of each atom's
// channel γ·aᴴΣ⁻¹Y. Nothing is solved after it.
func (d *decision) restorePowers() {
	s, b := d.solution, d.block
	if !b.hasBeams() || !d.factor(s.Gamma) {
		return
	}
	if d.residual == nil {
		d.residual, d.matched, d.channel = make([]complex64, len(b.white)), make([]complex64, d.rows), make([]complex64, d.Antennas)
	}
	d.test.listSupport()
	d.model.Measure(d.test.support, s.D, s.E)
	d.model.Invert()
	level := b.noisePower()
	d.model.Residual(d.residual, b.white, math.Sqrt(level))
	for _, n := range d.test.support {
		power := s.Gamma[n]
		for i, x := range s.Atoms().Atom(int(n)) {
			d.matched[i] = complex64(cmplx.Conj(x) * complex(power, 0))
		}
		sweep.On(d.path).Combine(d.channel, d.residual, d.matched)
		variance := max(power*(1-power*s.D[n]), power/(1+power*s.Atoms().Energy[n])) // it would have the second even alone
		restored, _ := b.model.Restore(d.channel, power*level, variance*level)
		s.Gamma[n] = restored / level
	}
}

// keepBest is the paper's rule (7).
func (d *decision) keepBest(count int) {
	d.ranking = d.ranking[:0]
	for first, end := range d.spans() {
		power := floats.Sum(d.solution.Gamma[first:end])
		if d.owners[first] == paths.NoDevice || power == 0 && !d.Refine { // addPowerless makes up the number
			continue
		}
		if key := d.rank(first, end, power); key > 0 || d.Refine {
			d.ranking = append(d.ranking, solver.Entry(key, first))
		}
	}
	for place := range d.ranking.Best(count) {
		d.active[d.ranking.Atom(place)] = true
	}
}

// rank is the key of the device with the atoms from first to end: in the paper its power, and with Refine its odds.
//
// A search over delays and offsets lets noise win more power than a weak device has. So there only the sure devices rank
// by power. The others follow by their margins, which misses an eighth fewer.
func (d *decision) rank(first, end int, power float64) float64 {
	switch {
	case d.Refine:
		return slices.Max(d.refiner.posterior.LogOdds[first:end])
	case d.finder == nil:
		return power
	case d.test.margins[first] > sureMargin:
		return sureMargin + power
	}
	return d.test.margins[first]
}

// keepFrom is the paper's rule (6).
func (d *decision) keepFrom(least float64) {
	for first, end := range d.spans() {
		d.active[first] = floats.Sum(d.solution.Gamma[first:end]) >= least
	}
}
