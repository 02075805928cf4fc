package detect

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

const (
	// correlationExponent turns misfit into a loss of independent antennas. It is fitted, to channels measured on a
	// distributed array; independent channels give a misfit under 1 and are not affected.
	correlationExponent = 1.7
	// leastSupport is the γ‖a‖² under which an atom is not tested: its statistic would be within 0.1 % of 1.
	leastSupport = 1e-3
	// firstLenience is how many times the asked rate the first test lets through.
	firstLenience = 2
	// clearMargin is the multiple of the threshold from which one path alone proves its device.
	clearMargin = 3
	// missedShare is about how many active devices the test misses for each that it finds, in the paper's setting.
	missedShare = 0.1
)

// test applies the false-alarm rule to the assessed solution. It sets active, and leaves the powers of those who pass
// in pruned.
//
// A device's statistic is r = e/d of its best atom, in the model without the device; with the paper's cᵢ of (11) that
// is cᴴSc/aᴴc. The solver has fitted part of the noise with small powers, which would hide weak devices, so a first
// test prunes them. The weak devices that go with them raise every statistic, so the second takes its threshold from
// the block.
func (d *engine) test(rate float64) {
	if d.lastRate == rate {
		return
	}
	clear(d.active)
	clear(d.pruned)
	if d.lastRate != 0 && !d.factor(d.fit.Gamma) {
		return
	}
	d.lastRate = rate
	d.listSupport()
	d.score(d.fit.Gamma, d.threshold(firstLenience*rate, d.live), d.firstMargins)
	for _, n := range d.support {
		if d.firstMargins[n] >= 1 {
			d.pruned[n] = d.fit.Gamma[n]
		}
	}
	if !d.factor(d.pruned) {
		return
	}
	d.score(d.pruned, d.blockThreshold(rate), d.margins)
	for _, n := range d.support {
		d.active[n] = d.margins[n] >= 1
		d.pruned[n] = 0
		if d.active[n] {
			d.pruned[n] = d.fit.Gamma[n]
		}
	}
}

// testedRate is the rate of the tests that the detector makes for its own use.
func (d *engine) testedRate() float64 {
	if d.Rule.kind == falseAlarmRule {
		return d.Rule.value
	}
	return defaultFalseAlarm
}

// listSupport lists the atoms that have power. Every path counts, so that a device's stay in a row.
func (d *engine) listSupport() {
	energies := d.fit.Atoms().Energy
	support, count := d.support[:len(d.fit.owners)], 0
	least := leastSupport
	if d.finder != nil {
		least = -1
	}
	for n, power := range d.fit.Gamma[:len(support)] {
		support[count] = int32(n)
		if power*energies[n] > least {
			count++
		}
	}
	d.support = support[:count]
}

// score gives each atom of the support its device's statistic over the threshold. The model must be factored for the
// powers, and may be left factored for others.
func (d *engine) score(powers []float64, threshold float64, margins []float64) {
	fit := d.fit
	d.model.Measure(d.support, fit.D, fit.E)
	for _, n := range d.support {
		margins[n] = solver.Ratio(powers[n], fit.D[n], fit.E[n]) / threshold
	}
	if d.finder == nil {
		return
	}
	for first, end := 0, 0; first < len(fit.owners); first = end {
		end = fit.endOfDevice(first)
		margin := slices.Max(margins[first:end])
		if end-first > 1 && margin < clearMargin && powers[first] > 0 {
			margin = d.statisticWithout(powers, first, end) / threshold // its paths may stand in for each other
		}
		for n := first; n < end; n++ {
			margins[n] = margin
		}
	}
}

// statisticWithout is the largest e/d of some atoms, in the model without any of them.
func (d *engine) statisticWithout(powers []float64, first, end int) (largest float64) {
	copy(d.others, powers[:len(d.fit.owners)])
	clear(d.others[first:end])
	if !d.factor(d.others) {
		return 0
	}
	d.model.Measure(d.support[first:end], d.fit.D, d.fit.E)
	for n := first; n < end; n++ {
		largest = max(largest, solver.Ratio(0, d.fit.D[n], d.fit.E[n]))
	}
	return largest
}

// blockThreshold fits a Gamma distribution to the statistic that a pilot from outside the cell would get.
func (d *engine) blockThreshold(rate float64) float64 {
	d.model.Invert()
	mean, variance := d.model.Stranger()
	d.residual, d.scatter = mean, 0
	if !(mean > 1e-9 && variance > 0) {
		return d.threshold(rate, d.live)
	}
	d.scatter = float64(d.live) * variance / (mean * mean)
	antennas := max(min(mean*mean/variance, independentAntennas(d.live, d.misfit-d.misfitSpread()/2)), 1)
	whole := int(antennas)
	low, high := d.threshold(rate, whole), d.threshold(rate, whole+1)
	return mean * (low + (high-low)*(antennas-float64(whole)))
}

// independentAntennas is what so many antennas are worth when their channels are correlated enough for this misfit.
func independentAntennas(antennas int, misfit float64) float64 {
	return float64(antennas) / math.Pow(max(misfit, 1), correlationExponent)
}

// misfitSpread is the standard deviation of misfit when the model holds.
func (d *engine) misfitSpread() float64 {
	return math.Sqrt(2+8*float64(d.rows)/float64(d.live)) / float64(d.rows)
}

// passedDevices counts the devices that passed the last test.
func (d *engine) passedDevices() (count int) {
	previous := int32(-1)
	for _, n := range d.support {
		if owner := d.fit.owners[n]; d.active[n] && owner > previous {
			previous = owner
			count++
		}
	}
	return count
}

// expectedDevices estimates from the last test how many devices are active.
func (d *engine) expectedDevices() float64 {
	passed := d.passedDevices()
	return (1 + missedShare) * (float64(passed) - d.lastRate*float64(d.devices-passed))
}

type thresholdKey struct {
	rate     float64
	antennas int
}

// threshold is the level that a silent device's statistic exceeds at the given rate.
func (d *engine) threshold(rate float64, antennas int) float64 {
	key := thresholdKey{rate, antennas}
	level, isKnown := d.thresholds[key]
	if !isKnown {
		level = d.space.Threshold(rate, antennas)
		d.thresholds[key] = level
	}
	return level
}
