package detect

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
)

// report lists the active devices, and what else the model holds.
func (d *engine) report(result *Result) {
	result.Iterations, result.Converged, result.CutShort = d.outcome.Iterations, d.outcome.Converged, d.outcome.CutShort
	result.Misfit = d.misfit
	if len(d.levels) > 0 { // whitening must not hide that the pilots explain little, as at a wrong offset
		result.Misfit *= 1 + d.beams.Foreign()
	}
	result.NoiseUnreliable = d.isBlind && d.isCrowded
	d.reportNoise(result)
	if d.finder != nil && d.received == nil {
		d.received = make([]complex128, len(d.fit.Gamma)*d.rows)
	}
	fit, unit := d.fit, d.unit()
	for first, end := 0, 0; first < len(fit.owners); first = end {
		end = fit.endOfDevice(first)
		switch {
		case fit.owners[first] == paths.NoDevice:
			d.reportOther(first, result)
		case d.active[first]:
			result.Devices = d.appendDevice(result.Devices, first, end, unit)
		case d.Refine && sum(fit.Gamma[first:end]) > 0:
			result.Interference = d.appendDevice(result.Interference, first, end, unit)
		}
	}
	d.addPowerless(result)
}

// reportNoise gives the noise that the user or the window gave, or else the estimate.
func (d *engine) reportNoise(result *Result) {
	level := d.reportedLevel()
	for _, noise := range d.noise {
		result.Noise = append(result.Noise, noise*level)
	}
	result.NoisePower = d.noisePower() * level
	if len(d.levels) == 0 {
		return
	}
	d.directions = slices.Grow(d.directions[:0], len(d.levels)*d.Antennas)
	d.reported = d.reported[:0]
	for j, noise := range d.levels {
		direction := d.directions[j*d.Antennas : (j+1)*d.Antennas]
		d.beams.Direction(j, direction)
		d.reported = append(d.reported, Beam{Direction: direction, Noise: noise / level})
	}
	result.Beams = d.reported
}

// reportedLevel is the noise that is reported, over that which the block was loaded with.
func (d *engine) reportedLevel() float64 {
	switch {
	case d.isBlind:
		return d.floor
	case d.isHinted:
		return d.floor * d.residual
	}
	return 1
}

// reportOther lists an atom of no device, unless it is weaker than the noise and so not worth a dimension.
func (d *engine) reportOther(atom int, result *Result) {
	atoms := d.fit.Atoms()
	if power := d.fit.Gamma[atom]; power*atoms.Energy[atom] > 1 {
		power *= d.noisePower() * d.floor
		other := Device{ID: paths.NoDevice, Power: power, SNR: power / result.NoisePower, Pilot: atoms.Atom(atom)}
		result.Interference = append(result.Interference, other)
	}
}

// appendDevice describes the owner of the atoms from first to end. It reuses the paths of the entry that it overwrites.
func (d *engine) appendDevice(list []Device, first, end int, unit float64) []Device {
	id, power := int(d.fit.owners[first]), sum(d.fit.Gamma[first:end])
	device := Device{ID: id, Power: power * unit, Pilot: d.pilots[id]}
	device.SNR = power * d.scale * d.scale * d.pilotPower[id] * d.floor / d.reportedLevel()
	if d.Rule.kind == falseAlarmRule {
		device.Margin = d.margins[first]
	}
	if d.Refine {
		device.Probability = probability(slices.Max(d.refiner.posterior.LogOdds[first:end]))
	}
	if d.finder != nil {
		if len(list) < cap(list) {
			device.Paths = list[:len(list)+1][len(list)].Paths
		}
		d.describePaths(&device, first, end, unit)
	}
	return append(list, device)
}

func (d *engine) describePaths(device *Device, first, end int, unit float64) {
	maxDelay, _ := d.Waveform.Bounds()
	list, strongest := device.Paths[:0], first
	for n := first; n < end; n++ {
		if d.fit.Gamma[n] > d.fit.Gamma[strongest] {
			strongest = n
		}
		pilot := d.receivedPilot(n)
		for i, x := range d.fit.Atoms().Atom(n) {
			pilot[i] = complex(real(x)/d.scale, imag(x)/d.scale)
		}
		if d.fit.Gamma[n] > 0 && maxDelay > 0 {
			list = append(list, Path{DelaySamples: d.finder.Paths[n].At[paths.Delay], Power: d.fit.Gamma[n] * unit, Pilot: pilot})
		}
	}
	at, symbol := d.finder.Paths[strongest].At, float64(d.Waveform.SamplesPerSymbol())
	device.Pilot = d.receivedPilot(strongest)
	device.CFO = at[paths.Offset] * symbol
	device.DelaySamples = at[paths.Delay]
	device.Delay = int(math.Round(at[paths.Delay] / symbol))
	device.Paths = list
}

// receivedPilot is the room for an atom's pilot in the user's units.
func (d *engine) receivedPilot(atom int) []complex128 {
	return d.received[atom*d.rows : (atom+1)*d.rows : (atom+1)*d.rows]
}

func (d *engine) reportSilence(result *Result) {
	result.Noise = append(result.Noise, d.noise...)
	result.Converged = true
	d.addPowerless(result)
}

// addPowerless makes up the number of devices that top-K or a threshold of 0 promises, from those without power.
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
		if d.finder != nil {
			pilot = d.silence
		}
		result.Devices = append(result.Devices, Device{ID: id, Pilot: pilot})
	}
	if len(result.Devices) > listed {
		slices.SortFunc(result.Devices, func(a, b Device) int { return a.ID - b.ID })
	}
}
