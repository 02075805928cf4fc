package detect

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// The prior expects at least fewestExpected devices, and at most the share mostExpected of all.
const fewestExpected, mostExpected = 0.5, 0.9

// refiner is the working memory of the Bayesian pass. Slices are indexed by the atoms of the solution.
type refiner struct {
	*falseAlarmTest
	prior     solver.Prior
	posterior solver.Posterior
	table     solver.Grid
}

func newRefiner(t *falseAlarmTest) *refiner {
	atoms := len(t.solution.Gamma)
	return &refiner{
		falseAlarmTest: t,
		prior:          solver.Prior{LogOdds: make([]float64, atoms), Power: make([]float64, atoms)},
		posterior:      solver.Posterior{LogOdds: make([]float64, atoms), Power: make([]float64, atoms)},
	}
}

func logOdds(probability float64) float64 {
	probability = min(max(probability, 1e-9), 1-1e-9)
	return math.Log(probability / (1 - probability))
}

func probability(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

// refine replaces the solution's powers by posterior means.
func (r *refiner) refine() {
	expected := r.Rule.value
	if r.Rule.kind != topKRule {
		expected = r.expectedDevices()
	}
	common := logOdds(min(max(expected, fewestExpected)/float64(r.devices), mostExpected))
	tries := math.Log(r.space.Looks()) // a fitted delay and offset are the best of several, which the evidence must pay for
	prior, unit := r.prior, r.block.unit()
	for first, end := range r.spans() {
		odds, power := r.believe(r.owners[first], common)
		if r.owners[first] != paths.NoDevice {
			odds -= tries
		}
		if end-first > 1 || r.block.model.IsLearned() {
			power = 0 // it is not known how it is shared among paths, nor what whitening leaves of it
		}
		for n := first; n < end; n++ {
			prior.LogOdds[n], prior.Power[n] = odds, power/unit
		}
	}
	if !r.solution.Refine(prior, &r.table, r.posterior) {
		r.outcome.Failed = true
	}
}

// believe gives a device's prior log-odds, and its usual power or 0.
func (r *refiner) believe(device int32, commonOdds float64) (odds, power float64) {
	if device == paths.NoDevice {
		return 0, 0
	}
	odds = commonOdds
	if r.ActivityRates != nil && r.ActivityRates[device] > 0 {
		odds = logOdds(r.ActivityRates[device])
	}
	if r.KnownPowers != nil {
		power = r.KnownPowers[device]
	}
	return odds, power
}

// assumeActive gives a reported device that refine took out of the model the power that it has if it is active. A
// power of 0 would give it a channel of 0 and call that exact.
func (r *refiner) assumeActive(active []bool) {
	powers, posterior := r.powers(), r.posterior
	for first, end := range r.spans() {
		if !active[first] || floats.Sum(powers[first:end]) > 0 {
			continue
		}
		for n := first; n < end; n++ {
			powers[n] = posterior.Power[n]
			if r.Rule.kind == thresholdRule { // which has not said that it is active
				powers[n] *= probability(posterior.LogOdds[n])
			}
		}
	}
}
