package detect

import "math"

const (
	// hintSpreads is how many standard deviations of its own estimate a block's noise may lie from the hint.
	hintSpreads = 3
	// hintTolerance is the relative error that a hint may have in any case. The threshold follows the block's own
	// residual, so within it neither misses nor false alarms change.
	hintTolerance = 0.1
	// missedResidual is what the devices that are too weak to detect may add to the residual, as in the paper's setting.
	missedResidual = 0.08
)

// explainWithHint first takes the hint, if it has a use, for the block's noise. If the block does not bear it out,
// all starts again without it.
func (d *engine) explainWithHint(hint []float64) error {
	if !d.isBlind || !d.canUse(hint) {
		return d.explain()
	}
	copy(d.noise, hint)
	d.isBlind, d.isHinted = false, true
	if err := d.explain(); err != nil || d.bearsOutHint() {
		return err
	}
	d.isBlind, d.isHinted = true, false
	d.useRaw()
	return d.explain()
}

// canUse reports whether a hint gives a noise power to just the antennas that are in use.
func (d *engine) canUse(hint []float64) bool {
	if len(hint) != d.Antennas {
		return false
	}
	for m, noise := range hint {
		if !(noise >= 0 && noise <= math.MaxFloat64) || (noise > 0) != (d.noise[m] > 0) {
			return false
		}
	}
	return true
}

// bearsOutHint reports whether the devices leave enough of the block to see the noise in, and it is as hinted.
func (d *engine) bearsOutHint() bool {
	d.test(d.testedRate())
	samples := float64(d.rows*d.live) / 2 // about what the devices leave
	tolerance := max(hintSpreads/math.Sqrt(samples), hintTolerance)
	level := d.reportedLevel()
	isAsHinted := level > 1/(1+tolerance) && level < 1+tolerance+missedResidual
	return isAsHinted && !d.outcome.Failed && !d.leavesTooLittle()
}
