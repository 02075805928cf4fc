package detect

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
)

const (
	// noiseRounds bounds the alternation. Each round gains at least 6 dB, so it covers all that float32 samples hold.
	noiseRounds = 16
	// noiseSettled is the relative change at which the estimate stands. Its own spread is about as large.
	noiseSettled = 0.03
	// inflation multiplies the detected powers so that Σ⁻¹ nearly projects their pilots away.
	inflation = 30
	// unequalAntennas is how many standard deviations the antennas' residuals must scatter beyond chance to count as
	// unequal noise.
	unequalAntennas = 4
	// sharedScatter is how much more the residual's directions may scatter than its antennas do. Beyond it the residual
	// is a signal that the antennas share, and not their own noise, unless the block is too crowded to tell.
	sharedScatter = 1.5
	// crowdedShare is the share of the rows that detected atoms may take before too few are left for the noise.
	crowdedShare = 0.75
	// busyShare is the share from which a residual that is not white is put down to more devices. With fewer it is the
	// noise itself that is coloured, as behind a receive filter, and its power is still measured well.
	busyShare = 0.25
)

// estimateNoise alternates between detection and the power that is left outside the span of the detected pilots.
// As one more unknown of the likelihood the noise would come out far too low, since N pilots can mimic it.
func (d *engine) estimateNoise() {
	everything := sum(d.energies) / float64(d.live*d.rows)
	for m, noise := range d.noise {
		if noise > 0 {
			d.noise[m] = everything
		}
	}
	clear(d.grid.Gamma)
	if d.finder != nil {
		d.finder.Clear()
	}
	for round := 1; round <= noiseRounds; round++ {
		before := d.noisePower()
		d.resume(covariance.SingleFactorRange / inflation)
		d.assess()
		d.test(defaultFalseAlarm)
		d.isCrowded = d.leavesTooLittle()
		change := d.learnFromResiduals()
		d.rescale(before / d.noisePower())
		if change < noiseSettled || d.outcome.Failed || d.fit.Budget.IsLate() {
			return
		}
		if round == d.MaxIterations {
			d.outcome.CutShort = true
			return
		}
	}
}

// learnFromResiduals corrects the noise powers, and returns the largest relative change. It follows test.
func (d *engine) learnFromResiduals() (change float64) {
	for _, n := range d.support {
		d.pruned[n] *= inflation
	}
	if !d.factor(d.pruned) {
		return 0
	}
	// E[tr(Σ⁻¹S)] = σ²·freedom + (rows − freedom)/inflation, where freedom = tr(Σ⁻¹).
	freedom := d.model.Residuals(d.samples, d.weights, d.shares)
	residual := sum(d.shares)
	if !(residual > 0 && freedom > 0) {
		return 0
	}
	leak := (float64(d.rows) - freedom) / inflation
	level := max(residual-leak, residual/4) / freedom
	trust := d.trustInShares(residual, freedom)
	for m, noise := range d.noise {
		if noise > 0 {
			own := 1 + trust*(d.shares[m]*float64(d.live)/residual-1)
			d.noise[m] = max(noise*level*own, d.energies[m]/covariance.DoubleRange)
			change = max(change, math.Abs(d.noise[m]/noise-1))
		}
	}
	return change
}

// trustInShares is how much of the differences between the antennas' residuals is their noise, from 0 to 1.
func (d *engine) trustInShares(residual, freedom float64) float64 {
	live, squares := float64(d.live), 0.0
	for _, share := range d.shares {
		squares += share * share
	}
	scatter, chance := squares*live/(residual*residual)-1, 1/freedom
	if scatter <= chance*(1+unequalAntennas*math.Sqrt((2+6*chance)/live)) {
		return 0
	}
	isShared := d.scatter > sharedScatter*(1+scatter) && float64(d.passedDevices()) <= crowdedShare*float64(d.rows)
	if isShared && !d.PaperModel {
		return 0
	}
	return 1 - chance/scatter
}

// leavesTooLittle says whether the devices leave too little of the block for the noise to be seen alone.
func (d *engine) leavesTooLittle() bool {
	detected := 0.0
	for _, n := range d.support {
		if d.active[n] {
			detected++
		}
	}
	isColoured := d.scatter > 1.1+2*d.misfitSpread()
	return detected > crowdedShare*float64(d.rows) || isColoured && detected > busyShare*float64(d.rows)
}
