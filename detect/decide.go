package detect

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// decision is the working memory of the rules. Slices are indexed by the atoms of a fitted solution.
type decision struct {
	active          []bool
	misfit          float64 // of the solution last assessed
	scatter         float64 // of the last test's statistics, over what white noise gives
	margins, pruned []float64
	support         []int32
	ranking         solver.Ranking
	thresholds      map[thresholdKey]float64
}

func newDecision(atoms int) decision {
	return decision{
		active: make([]bool, atoms), margins: make([]float64, atoms), pruned: make([]float64, atoms),
		support: make([]int32, 0, atoms), ranking: make(solver.Ranking, atoms), thresholds: map[thresholdKey]float64{},
	}
}

// decide sets active. It follows assess.
func (d *engine) decide(fit fitted) {
	expected := d.Rule.value
	if d.Rule.kind == falseAlarmRule {
		expected = d.test(fit, d.Rule.value)
	} else if d.Rule.kind == thresholdRule && d.Refine {
		expected = d.test(fit, defaultFalseAlarm)
	}
	keys := fit.Gamma
	if d.Refine {
		d.refine(fit, expected)
		keys = d.refiner.logOdds
	}
	switch d.Rule.kind {
	case topKRule:
		clear(d.active)
		ranking := d.ranking[:fit.devices]
		for n := range ranking {
			ranking[n] = solver.Entry(keys[n], n)
		}
		for place := range ranking.Best(int(d.Rule.value)) {
			d.active[ranking.Atom(place)] = true
		}
	case thresholdRule:
		unit := d.unit()
		for n, power := range fit.Gamma[:fit.devices] {
			d.active[n] = power*unit >= d.Rule.value
		}
	}
}

// assess factors the model for a solution, and sets misfit. Sampling alone gives the whitened S a squared distance
// from I of rows²/M, which is the unit.
func (d *engine) assess(fit fitted) {
	d.misfit = 0
	if fit.Model.Factor(fit.Gamma) {
		d.misfit = fit.Model.Deviation() * fit.Antennas / float64(d.rows*d.rows)
	}
}

// report lists the active devices, and the interference.
func (d *engine) report(fit fitted, result *Result) {
	result.Noise, result.NoisePower = append(result.Noise, d.noise...), d.noisePower()
	unit := d.unit()
	for n, power := range fit.Gamma[:fit.devices] {
		if d.active[n] {
			result.Devices = append(result.Devices, d.device(fit, n, unit))
		} else if d.Refine && power > 0 {
			result.Interference = append(result.Interference, d.device(fit, n, unit))
		}
	}
	if d.dc != nil && fit.Gamma[fit.devices]*float64(d.rows) > 1 { // weaker than the noise, it is not worth a dimension
		power := fit.Gamma[fit.devices]
		result.Interference = append(result.Interference, Device{ID: -1, Power: power * result.NoisePower, SNR: power, Pilot: d.dc})
	}
	if d.fitter != nil {
		d.addPowerless(result)
	}
}

func (d *engine) device(fit fitted, atom int, unit float64) Device {
	id, power := fit.id(atom), fit.Gamma[atom]
	device := Device{ID: id, Power: power * unit, SNR: power * d.scale * d.scale * d.pilotPower[id], Pilot: d.pilots[id]}
	if d.Rule.kind == falseAlarmRule {
		device.Margin = d.margins[atom]
	}
	if d.Refine {
		device.Probability = 1 / (1 + math.Exp(-d.refiner.logOdds[atom]))
	}
	if f := d.fitter; f != nil {
		device.CFO, device.Delay, device.Pilot = f.cfos[atom], f.delays[atom], f.pilot(atom)
	}
	return device
}

func (d *engine) reportSilence(result *Result) {
	result.Noise, result.Converged = append(result.Noise, d.noise...), true
	d.addPowerless(result)
}

// addPowerless makes up the number of devices that top-K or a threshold of 0 promises, from those without an atom.
func (d *engine) addPowerless(result *Result) {
	wanted, listed := 0, len(result.Devices)
	if d.Rule.kind == topKRule {
		wanted = int(d.Rule.value)
	} else if d.Rule == Threshold(0) {
		wanted = d.devices
	}
	for id, next := 0, 0; len(result.Devices) < wanted; id++ {
		if next < listed && result.Devices[next].ID == id {
			next++
			continue
		}
		pilot := d.pilots[id]
		if d.fitter != nil {
			pilot = d.fitter.pilot(-1)
		}
		result.Devices = append(result.Devices, Device{ID: id, Pilot: pilot})
	}
	slices.SortFunc(result.Devices, func(a, b Device) int { return a.ID - b.ID })
}
