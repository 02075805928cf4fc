package pipeline

import "github.com/sdr-jadce/sdr-jadce/internal/base/sample"

// fadingFactor is how far a device's power may lie from what its channel shows, by fading alone.
const fadingFactor = 2

// weighPowers corrects the record's powers where the antennas' noise is uneven. The detector counts a power in each
// antenna's own noise, and converts by the mean noise. That is right where a higher noise comes from a higher gain. Where
// it does not, the channel shows which antennas the power is on, and so by which noise to convert.
func (j *job) weighPowers() {
	s := &j.solution
	if isEven(s.Noise, s.NoisePower) {
		return
	}
	for i := range j.record.Devices {
		d := &j.record.Devices[i]
		var energy, inMeanNoise float64
		for m, gain := range d.Channel {
			if s.Noise[m] > 0 {
				power := sample.Power(complex128(gain))
				energy += power
				inMeanNoise += power * s.NoisePower / s.Noise[m]
			}
		}
		if factor := energy / inMeanNoise; factor < 1.0/fadingFactor {
			d.Power *= factor
			d.ErrorVariance *= factor
			for p := range d.Paths {
				d.Paths[p].Power *= factor
			}
		}
	}
}

// isEven says that no antenna in use is quiet enough to move a power by more than fading does.
func isEven(noise []float64, mean float64) bool {
	for _, level := range noise {
		if level > 0 && level < mean/fadingFactor {
			return false
		}
	}
	return true
}
