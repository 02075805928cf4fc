package detect

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
)

const (
	noiseRounds = 16
	// noiseSettled is the relative change at which the estimate stands.
	noiseSettled = 0.03
	// inflation multiplies the detected powers so that Σ⁻¹ nearly projects their pilots away.
	inflation = 30
	// unequalAntennas is how many standard deviations the antennas' residuals must scatter beyond chance to count as
	// unequal noise.
	unequalAntennas = 4
)

// estimateNoise alternates between detection and the power that is left outside the span of the detected pilots.
// As one more unknown of the likelihood the noise would come out far too low, since N pilots can mimic it. hurried
// says that the deadline ended it.
func (d *engine) estimateNoise() (unreliable, hurried bool) {
	total := 0.0
	for _, energy := range d.energies {
		total += energy
	}
	for m, noise := range d.noise {
		if noise > 0 {
			d.noise[m] = total / float64(d.live*d.rows)
		}
	}
	clear(d.grid.Gamma)
	for range noiseRounds {
		d.load(covariance.SingleFactorRange / inflation)
		before := d.noisePower()
		hurried = d.grid.Resume().CutShort
		fit := d.fit()
		d.assess(fit)
		d.test(fit, defaultFalseAlarm)
		change := d.learnFromResiduals(fit)
		ratio := before / d.noisePower()
		for n := range d.grid.Gamma {
			d.grid.Gamma[n] *= ratio
		}
		if hurried || change < noiseSettled {
			break
		}
	}
	return d.isCrowded(), hurried
}

// learnFromResiduals corrects the noise powers, and returns the largest relative change.
func (d *engine) learnFromResiduals(fit fitted) (change float64) {
	for _, n := range d.support {
		d.pruned[n] *= inflation
	}
	if !fit.Model.Factor(d.pruned) {
		return 0
	}
	// E[tr(Σ⁻¹S)] = σ²·freedom + (rows − freedom)/inflation, where freedom = tr(Σ⁻¹).
	freedom, live := fit.Model.Residuals(d.samples, d.weights, d.shares), float64(d.live)
	residual, squares := 0.0, 0.0
	for _, share := range d.shares {
		residual, squares = residual+share, squares+share*share
	}
	if !(residual > 0 && freedom > 0) {
		return 0
	}
	leak := (float64(d.rows) - freedom) / inflation
	level := max(residual-leak, residual/4) / freedom

	scatter, chance := squares*live/(residual*residual)-1, 1/freedom
	trust := 0.0
	if scatter > chance*(1+unequalAntennas*math.Sqrt((2+6*chance)/live)) {
		trust = 1 - chance/scatter
	}
	for m, noise := range d.noise {
		if noise > 0 {
			d.noise[m] = max(noise*level*(1+trust*(d.shares[m]*live/residual-1)), d.energies[m]/covariance.DoubleRange)
			change = max(change, math.Abs(d.noise[m]/noise-1))
		}
	}
	return change
}

// isCrowded says whether the devices leave too little of the block for the noise to be seen alone.
func (d *engine) isCrowded() bool {
	detected := 0
	for _, n := range d.support {
		if d.active[n] {
			detected++
		}
	}
	return 4*detected > 3*d.rows || d.scatter > 1.1+2*d.misfitSpread()
}
