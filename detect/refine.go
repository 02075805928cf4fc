package detect

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// refiner is the working memory of the Bayesian pass. Slices are indexed by the atoms of a fitted solution.
type refiner struct {
	prior   solver.Prior
	grid    solver.Grid
	logOdds []float64
}

func newRefiner(atoms int) *refiner {
	return &refiner{
		prior:   solver.Prior{LogOdds: make([]float64, atoms), Power: make([]float64, atoms)},
		logOdds: make([]float64, atoms),
	}
}

func logOdds(probability float64) float64 {
	probability = min(max(probability, 1e-9), 1-1e-9)
	return math.Log(probability / (1 - probability))
}

// refine replaces the solution's powers by posterior means, given how many devices are expected to be active.
func (d *engine) refine(fit fitted, expected float64) {
	// A fitted delay and frequency are the best of several tries, which the evidence must pay for.
	tries := math.Log(float64(d.MaxDelay+1) * (1 + 4*d.MaxCFO*float64(d.length)))
	common, unit := logOdds(min(max(expected, 0.5)/float64(d.devices), 0.9))-tries, d.unit()
	prior := d.refiner.prior
	for n := range fit.devices {
		prior.LogOdds[n], prior.Power[n] = common, 0
		if id := fit.id(n); d.ActivityRates != nil && d.ActivityRates[id] > 0 {
			prior.LogOdds[n] = logOdds(d.ActivityRates[id]) - tries
		}
		if d.KnownPowers != nil {
			prior.Power[n] = d.KnownPowers[fit.id(n)] / unit
		}
	}
	if d.dc != nil {
		prior.LogOdds[fit.devices], prior.Power[fit.devices] = 0, 0
	}
	fit.Refine(prior, &d.refiner.grid, d.refiner.logOdds)
}
