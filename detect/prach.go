package detect

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/prach"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// listingRate is the false alarms in an occasion with which TopK and Threshold search, so that they see weak preambles too.
const listingRate = 2

// randomAccess returns the waveform of a Config for PRACH.
func (c *Config) randomAccess() (w waveform.Waveform, ok bool) {
	if link, isLink := c.Waveform.(*waveform.Link); isLink {
		w = link.Waveform()
	}
	return w, w.PRACH != ""
}

// preambleEngine takes the engine's place for PRACH, whose atoms are too many and too long for a dictionary.
type preambleEngine struct {
	*plan
	search *prach.Search
	// period is the samples of one repetition.
	period   float64
	received []complex128 // behind the pilots of a Result
}

// planPreambles needs none of the dictionary, and of the pilots only those that a DC offset is compared with.
func (p *plan) planPreambles() error {
	if p.Refine || p.CustomSolver != nil {
		return errors.New("prach has a search of its own, and takes neither refine nor a custom solver")
	}
	p.dc = p.unitDC()
	return nil
}

func newPreambleEngine(p *plan) *preambleEngine {
	w, _ := p.randomAccess()
	cell, _ := w.RandomAccess()
	rate := float64(listingRate)
	if p.Rule.kind == falseAlarmRule {
		rate = p.Rule.value
	}
	return &preambleEngine{plan: p, period: float64(w.FFT), search: prach.NewSearch(cell, p.Antennas, rate, p.dc, sweep.On(p.path))}
}

func (e *preambleEngine) detect(block Block, result *Result) error {
	if err := e.check(block); err != nil {
		return err
	}
	support := e.search.Support
	if !support.Load(block.Samples, block.Noise) {
		return ErrNotFinite
	}
	*result = Result{Devices: result.Devices[:0], Interference: result.Interference[:0], Noise: result.Noise[:0], Converged: true}
	if support.Live > 0 {
		outcome := e.search.Run(e.budget())
		if outcome.Failed {
			return ErrNumerical
		}
		result.Iterations, result.Converged, result.CutShort = outcome.Iterations, outcome.Converged, outcome.CutShort
	}
	e.reportNoise(block, result)
	if support.Live > 0 {
		e.reportPaths(result)
	}
	e.applyRule(result)
	return nil
}

// reportNoise gives the noise that was given, or else the measured one. The search goes by the latter in any case.
func (e *preambleEngine) reportNoise(block Block, result *Result) {
	support, measured := e.search.Support, 0.0
	for m := range e.Antennas {
		level := support.Noise(m)
		if measured += level; level > 0 && len(block.Noise) > 0 {
			level = block.Noise[m]
		}
		result.Noise = append(result.Noise, level)
	}
	if total := floats.Sum(result.Noise); total > 0 {
		result.NoisePower, result.Misfit = total/float64(support.Live), measured/total
	}
}

func (e *preambleEngine) reportPaths(result *Result) {
	found := e.search.Paths()
	e.received = slices.Grow(e.received[:0], len(found)*e.rows)
	var strongest float64
	for i, f := range found {
		e.received = e.search.AppendPilot(e.received, f)
		path := Path{DelaySamples: f.Delay * e.period, Power: f.Power, Pilot: slices.Clip(e.received[i*e.rows:])}
		if f.ID == prach.NoPreamble {
			result.Interference = append(result.Interference, Device{ID: f.ID, Power: f.Power, SNR: f.Power / result.NoisePower, Pilot: path.Pilot})
			continue
		}
		if i == 0 || f.ID != found[i-1].ID {
			result.Devices, strongest = appendReusingPaths(result.Devices, f.ID), -1
		}
		d := &result.Devices[len(result.Devices)-1]
		d.Paths, d.Power = append(d.Paths, path), d.Power+f.Power
		d.SNR = d.Power / result.NoisePower
		if e.Rule.kind == falseAlarmRule {
			d.Margin = max(d.Margin, f.Margin)
		}
		if f.Power > strongest {
			strongest, d.Pilot, d.CFO = f.Power, path.Pilot, f.Offset/e.period
			d.DelaySamples, d.Delay = path.DelaySamples, int(math.Round(path.DelaySamples))
		}
	}
}

func appendReusingPaths(list []Device, id int) []Device {
	list = slices.Grow(list, 1)[:len(list)+1]
	last := &list[len(list)-1]
	*last = Device{ID: id, Paths: last.Paths[:0]}
	return list
}

// applyRule keeps the strongest preambles where the rule asks for that, and makes up their number.
func (e *preambleEngine) applyRule(result *Result) {
	if e.Rule.kind == falseAlarmRule {
		return
	}
	slices.SortFunc(result.Devices, func(a, b Device) int { return cmp.Or(cmp.Compare(b.Power, a.Power), a.ID-b.ID) })
	kept := int(e.Rule.value)
	if e.Rule.kind == thresholdRule {
		kept = slices.IndexFunc(result.Devices, func(d Device) bool { return d.Power < e.Rule.value })
	}
	if kept >= 0 && kept < len(result.Devices) {
		result.Devices = result.Devices[:kept]
	}
	slices.SortFunc(result.Devices, func(a, b Device) int { return a.ID - b.ID })
	e.addPowerless(result)
}
