package detect

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// falseAlarmTest judges each device of a solution. Its slices are indexed by the solution's atoms.
//
// A device's statistic is r = e/d of its best atom, in the model without the device; with the paper's cᵢ of (11) that
// is cᴴSc/aᴴc. The solver has fitted part of the noise with small powers, which would hide weak devices, so a first
// test prunes them. The weak devices that go with them raise every statistic, so the second takes its threshold from
// the block.
type falseAlarmTest struct {
	*fit
	rate             float64
	assessed, tested int // the versions of the solution

	misfit float64
	// A pilot from outside the cell would get a statistic with this mean, and this variance over what white noise gives.
	mean, scatter float64
	support       []int32   // the atoms that were tested
	margins       []float64 // their statistics over the threshold
	firstMargins  []float64 // the same in the first test
	pruned        []float64 // the powers that the last test went by
	isDistrustful bool

	others     []float64
	thresholds map[thresholdKey]float64
}

func newFalseAlarmTest(f *fit) *falseAlarmTest {
	atoms := len(f.solution.Gamma)
	t := &falseAlarmTest{
		fit: f, rate: defaultFalseAlarm, support: make([]int32, 0, atoms), thresholds: map[thresholdKey]float64{},
		margins: make([]float64, atoms), firstMargins: make([]float64, atoms),
		pruned: make([]float64, atoms), others: make([]float64, atoms),
	}
	if f.Rule.kind == falseAlarmRule {
		t.rate = f.Rule.value
	}
	return t
}

// assess factors the model for the solution, and sets misfit. Sampling alone gives the whitened S a squared distance
// from I of rows²/M, which is the unit.
func (t *falseAlarmTest) assess() {
	if t.assessed == t.version {
		return
	}
	t.assessed, t.mean = t.version, 1 // until a test measures it
	if t.factor(t.solution.Gamma) {
		t.misfit = t.model.Deviation() * float64(t.block.live) / float64(t.rows*t.rows)
	}
}

// run sets the margins, and leaves the model inverted for the pruned powers.
func (t *falseAlarmTest) run() {
	if t.tested == t.version {
		return
	}
	t.tested, t.assessed = t.version, 0
	clear(t.margins)
	clear(t.pruned)
	if t.assess(); t.outcome.Failed {
		return
	}
	t.listSupport()
	t.score(t.solution.Gamma, t.threshold(firstLenience*t.rate, t.block.live))
	copy(t.firstMargins, t.margins)
	t.retest(t.firstMargins, 1)
	t.isDistrustful = false
}

// distrustDoubtful leaves the devices that only just passed in the residual, if the others leave room for that. Beams that
// are learned without a ghost fit the rest of the noise better than they fit it, and so would confirm it. It follows run.
func (t *falseAlarmTest) distrustDoubtful() {
	hasRoom := t.passedShare() <= roomyShare || t.finder != nil // a ghost's free path fits the few rows left all the better
	if t.block.model.IsLearned() && (hasRoom || t.scatter > swarmScatter) {
		t.isDistrustful = true
		t.retest(t.firstMargins, doubtfulMargin)
	}
}

// conclude gives the final margins. Those who have passed even while distrusted no longer raise the threshold.
func (t *falseAlarmTest) conclude() {
	if t.run(); t.isDistrustful {
		t.retest(t.margins, 1)
	}
}

// retest tests every device against a model of those that have had the least margin.
func (t *falseAlarmTest) retest(margins []float64, least float64) {
	for _, n := range t.support {
		t.pruned[n] = 0
		if margins[n] >= least {
			t.pruned[n] = t.solution.Gamma[n]
		}
	}
	if t.factor(t.pruned) {
		t.score(t.pruned, t.blockThreshold())
	}
}

// isUneven says whether the block departs from the model in some directions, by more than chance.
func (t *falseAlarmTest) isUneven() bool {
	return max(t.scatter, t.misfit) > 1+unevenSpreads*t.misfitSpread()
}

func (t *falseAlarmTest) passes(atom int) bool { return t.margins[atom] >= 1 }

// listSupport lists the atoms that have power. Every path counts, so that a device's stay in a row.
func (t *falseAlarmTest) listSupport() {
	energies := t.solution.Atoms().Energy
	support, count := t.support[:len(t.owners)], 0
	least := leastSupport
	if t.finder != nil {
		least = -1
	}
	for n, power := range t.powers() {
		support[count] = int32(n)
		if power*energies[n] > least {
			count++
		}
	}
	t.support = support[:count]
}

// score gives each atom of the support its device's statistic over the threshold. The model must be factored for the
// powers, and may be left factored for others.
func (t *falseAlarmTest) score(powers []float64, threshold float64) {
	s := t.solution
	t.model.Measure(t.support, s.D, s.E)
	for _, n := range t.support {
		t.margins[n] = solver.Ratio(powers[n], s.D[n], s.E[n]) / threshold
	}
	if t.finder == nil {
		return
	}
	for first, end := range t.spans() {
		margin := slices.Max(t.margins[first:end])
		if end-first > 1 && margin < sureMargin && powers[first] > 0 {
			margin = t.statisticWithout(powers, first, end) / threshold // its paths may stand in for each other
		}
		for n := first; n < end; n++ {
			t.margins[n] = margin
		}
	}
}

// statisticWithout is the largest e/d of some atoms, in the model without any of them.
func (t *falseAlarmTest) statisticWithout(powers []float64, first, end int) (largest float64) {
	copy(t.others, powers[:len(t.owners)])
	clear(t.others[first:end])
	if !t.factor(t.others) {
		return 0
	}
	s := t.solution
	t.model.Measure(t.support[first:end], s.D, s.E)
	for n := first; n < end; n++ {
		largest = max(largest, solver.Ratio(0, s.D[n], s.E[n]))
	}
	return largest
}

// blockThreshold fits a Gamma distribution to the statistic that a pilot from outside the cell would get.
func (t *falseAlarmTest) blockThreshold() float64 {
	t.model.Invert()
	mean, variance := t.model.Stranger()
	t.mean, t.scatter = mean, 0
	if !(mean > 1e-9 && variance > 0) {
		return t.threshold(t.rate, t.block.live)
	}
	t.scatter = float64(t.block.live) * variance / (mean * mean)
	antennas := max(min(mean*mean/variance, independentAntennas(t.block.live, t.misfit-t.misfitSpread()/2)), 1)
	whole := int(antennas)
	low, high := t.threshold(t.rate, whole), t.threshold(t.rate, whole+1)
	return mean * (low + (high-low)*(antennas-float64(whole)))
}

// independentAntennas is what so many antennas are worth when their channels are correlated enough for this misfit.
func independentAntennas(antennas int, misfit float64) float64 {
	return float64(antennas) / math.Pow(max(misfit, 1), correlationExponent)
}

// misfitSpread is the standard deviation of misfit, and of scatter, when the model holds.
func (t *falseAlarmTest) misfitSpread() float64 {
	return math.Sqrt(2+8*float64(t.rows)/float64(t.block.live)) / float64(t.rows)
}

// passedShare is the share of the rows that the atoms which passed take up.
func (t *falseAlarmTest) passedShare() float64 {
	atoms := 0.0
	for _, n := range t.support {
		if t.passes(int(n)) {
			atoms++
		}
	}
	return atoms / float64(t.rows)
}

// expectedDevices estimates how many devices are active.
func (t *falseAlarmTest) expectedDevices() float64 {
	passed := 0.0
	for first := range t.spans() {
		if t.passes(first) && t.owners[first] != paths.NoDevice {
			passed++
		}
	}
	return passed - t.rate*(float64(t.devices)-passed)
}

type thresholdKey struct {
	rate     float64
	antennas int
}

// threshold is the level that a silent device's statistic exceeds at the given rate.
func (t *falseAlarmTest) threshold(rate float64, antennas int) float64 {
	key := thresholdKey{rate, antennas}
	level, isKnown := t.thresholds[key]
	if !isKnown {
		level = t.space.Threshold(rate, antennas)
		t.thresholds[key] = level
	}
	return level
}
