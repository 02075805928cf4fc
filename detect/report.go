package detect

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
)

// reporter puts a decision into the users' units.
type reporter struct {
	*decision
	received []complex128 // behind the pilots of a Result
	beams    []Beam       // behind its Beams
}

// report lists the active devices, and what else the model holds.
func (r *reporter) report(result *Result) {
	result.Iterations, result.Converged, result.CutShort = r.outcome.Iterations, r.outcome.Converged, r.outcome.CutShort
	r.reportNoise(result)
	if r.finder != nil && r.received == nil {
		r.received = make([]complex128, len(r.solution.Gamma)*r.rows)
	}
	for first, end := range r.spans() {
		switch {
		case r.owners[first] == paths.NoDevice:
			r.reportOther(first, result)
		case r.active[first]:
			result.Devices = r.appendDevice(result.Devices, first, end, result.NoisePower)
		case r.Refine && floats.Sum(r.solution.Gamma[first:end]) > 0:
			result.Interference = r.appendDevice(result.Interference, first, end, result.NoisePower)
		}
	}
	r.addPowerless(result)
}

// reportNoise gives the noise that the user or the window gave, or else the estimate.
func (r *reporter) reportNoise(result *Result) {
	b, excess := r.block, 1.0
	if b.source == hinted {
		excess = b.excess
	}
	for _, level := range b.levels {
		result.Noise = append(result.Noise, level*excess)
	}
	result.NoisePower = b.noisePower() * excess
	result.NoiseUnreliable = b.source == estimated && b.isCrowded
	result.Misfit = r.test.misfit * max(1+b.model.Foreign, r.test.mean) // whitening must not hide that the pilots explain little
	if b.hasBeams() {
		r.beams = r.beams[:0]
		for _, beam := range b.model.Orthogonal() {
			r.beams = append(r.beams, Beam(beam))
		}
		result.Beams = r.beams
	}
}

// reportOther lists an atom of no device, unless it is weaker than the noise and so not worth a dimension.
func (r *reporter) reportOther(atom int, result *Result) {
	atoms := r.solution.Atoms()
	if power := r.solution.Gamma[atom]; power*atoms.Energy[atom] > 1 {
		power *= r.block.noisePower()
		other := Device{ID: paths.NoDevice, Power: power, SNR: power / result.NoisePower, Pilot: atoms.Atom(atom)}
		result.Interference = append(result.Interference, other)
	}
}

// appendDevice describes the owner of the atoms from first to end. It reuses the paths of the entry that it overwrites.
func (r *reporter) appendDevice(list []Device, first, end int, noisePower float64) []Device {
	unit := r.block.unit()
	id, power := int(r.owners[first]), floats.Sum(r.solution.Gamma[first:end])
	device := Device{ID: id, Power: power * unit, Pilot: r.pilots[id]}
	device.SNR = device.Power * r.pilotPower[id] / noisePower
	if r.Rule.kind == falseAlarmRule {
		device.Margin = r.test.margins[first]
	}
	if r.Refine {
		device.Probability = probability(slices.Max(r.refiner.posterior.LogOdds[first:end]))
	}
	if r.finder != nil {
		if len(list) < cap(list) {
			device.Paths = list[:len(list)+1][len(list)].Paths
		}
		r.describePaths(&device, first, end, unit)
	}
	return append(list, device)
}

func (r *reporter) describePaths(device *Device, first, end int, unit float64) {
	maxDelay, _ := r.Waveform.Bounds()
	list, strongest := device.Paths[:0], first
	for n := first; n < end; n++ {
		if r.solution.Gamma[n] > r.solution.Gamma[strongest] {
			strongest = n
		}
		pilot := r.receivedPilot(n)
		for i, x := range r.solution.Atoms().Atom(n) {
			pilot[i] = complex(real(x)/r.scale, imag(x)/r.scale)
		}
		if r.solution.Gamma[n] > 0 && maxDelay > 0 {
			list = append(list, Path{DelaySamples: r.finder.Paths[n].At[paths.Delay], Power: r.solution.Gamma[n] * unit, Pilot: pilot})
		}
	}
	at, symbol := r.finder.Paths[strongest].At, float64(r.Waveform.SamplesPerSymbol())
	device.Pilot = r.receivedPilot(strongest)
	device.CFO = at[paths.Offset] * symbol
	device.DelaySamples = at[paths.Delay]
	device.Delay = int(math.Round(at[paths.Delay] / symbol))
	device.Paths = list
}

// receivedPilot is the room for an atom's pilot in the user's units.
func (r *reporter) receivedPilot(atom int) []complex128 {
	return r.received[atom*r.rows : (atom+1)*r.rows : (atom+1)*r.rows]
}

func (r *reporter) reportSilence(result *Result) {
	result.Noise = append(result.Noise, r.block.levels...)
	result.Converged = true
	r.addPowerless(result)
}

// addPowerless makes up the number of devices that top-K or a threshold of 0 promises, from those without power.
func (p *plan) addPowerless(result *Result) {
	wanted, listed := 0, len(result.Devices)
	if p.Rule.kind == topKRule {
		wanted = int(p.Rule.value)
	} else if p.Rule == Threshold(0) {
		wanted = p.devices
	}
	for id, next := 0, 0; len(result.Devices) < wanted; id++ {
		if next < listed && result.Devices[next].ID == id {
			next++
			continue
		}
		pilot := p.silence
		if p.space != nil && p.space.IsFixed() {
			pilot = p.pilots[id]
		}
		result.Devices = append(result.Devices, Device{ID: id, Pilot: pilot})
	}
	if len(result.Devices) > listed {
		slices.SortFunc(result.Devices, func(a, b Device) int { return a.ID - b.ID })
	}
}
