package detect

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// The prior expects at least fewestExpected devices, and at most the share mostExpected of all.
const fewestExpected, mostExpected = 0.5, 0.9

// refiner is the working memory of the Bayesian pass. Slices are indexed by the atoms of the solution.
type refiner struct {
	prior     solver.Prior
	posterior solver.Posterior
	grid      solver.Grid
}

func newRefiner(atoms int) *refiner {
	return &refiner{
		prior:     solver.Prior{LogOdds: make([]float64, atoms), Power: make([]float64, atoms)},
		posterior: solver.Posterior{LogOdds: make([]float64, atoms), Power: make([]float64, atoms)},
	}
}

func logOdds(probability float64) float64 {
	probability = min(max(probability, 1e-9), 1-1e-9)
	return math.Log(probability / (1 - probability))
}

func probability(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

// refine replaces the solution's powers by posterior means.
func (d *engine) refine() {
	expected := d.Rule.value
	if d.Rule.kind != topKRule {
		expected = d.expectedDevices()
	}
	common := logOdds(min(max(expected, fewestExpected)/float64(d.devices), mostExpected))
	tries := math.Log(d.space.Looks()) // a fitted delay and offset are the best of several, which the evidence must pay for
	fit, prior, unit := d.fit, d.refiner.prior, d.unit()
	for first, end := 0, 0; first < len(fit.owners); first = end {
		end = fit.endOfDevice(first)
		odds, power := d.believe(fit.owners[first], common)
		if fit.owners[first] != paths.NoDevice {
			odds -= tries
		}
		if end-first > 1 || len(d.levels) > 0 {
			power = 0 // it is not known how it is shared among paths, nor what whitening leaves of it
		}
		for n := first; n < end; n++ {
			prior.LogOdds[n], prior.Power[n] = odds, power/unit
		}
	}
	if !fit.Refine(prior, &d.refiner.grid, d.refiner.posterior) {
		d.outcome.Failed = true
	}
}

// believe gives a device's prior log-odds, and its usual power or 0.
func (d *engine) believe(device int32, commonOdds float64) (odds, power float64) {
	if device == paths.NoDevice {
		return 0, 0
	}
	odds = commonOdds
	if d.ActivityRates != nil && d.ActivityRates[device] > 0 {
		odds = logOdds(d.ActivityRates[device])
	}
	if d.KnownPowers != nil {
		power = d.KnownPowers[device]
	}
	return odds, power
}

// assumeActive gives a reported device that refine took out of the model the power that it has if it is active. A
// power of 0 would give it a channel of 0 and call that exact.
func (d *engine) assumeActive() {
	fit, posterior := d.fit, d.refiner.posterior
	for first, end := 0, 0; first < len(fit.owners); first = end {
		end = fit.endOfDevice(first)
		if !d.active[first] || sum(fit.Gamma[first:end]) > 0 {
			continue
		}
		for n := first; n < end; n++ {
			fit.Gamma[n] = posterior.Power[n]
			if d.Rule.kind == thresholdRule { // which has not said that it is active
				fit.Gamma[n] *= probability(posterior.LogOdds[n])
			}
		}
	}
}
