package noise

import (
	"math"
	"slices"
)

// Restore takes a channel that was estimated from whitened samples back to the antennas' own terms, in place. It takes
// the power and the error variance per antenna that the estimator had, and returns them as they are without whitening.
//
// Unwhiten would bring a beam's noise back with the channel. So in a beam of noise n, where the measurement has the error
// variance n·u, the estimate of least error keeps the share P/(P + n·u) of it. P is the device's usual power, or its
// gain in that beam where that stands out from the error: a strong device has all its power in its own beam.
func (c *Colour) Restore(channel []complex64, devicePower, errorVariance float64) (newPower, newVariance float64) {
	if len(c.Beams) == 0 || !(devicePower > errorVariance && errorVariance > 0) {
		return devicePower, errorVariance
	}
	kept := 1 - errorVariance/devicePower // by the estimator, of what it measured
	measured := errorVariance / kept      // u
	antennas := float64(c.live)
	errors, hidden := antennas*errorVariance, 0.0
	for j, beam := range slices.Backward(c.Beams) {
		uncertainty := beam.Noise * measured
		gain := beam.Noise * power(c.Signal(j, channel)[0]) / (kept * kept)
		prior := devicePower
		if gain > standsOut*uncertainty {
			prior = max(prior, gain)
		}
		share := prior / (prior + uncertainty)
		c.addSignal(j, channel, math.Sqrt(beam.Noise)*share/kept-1)
		errors += share*uncertainty - errorVariance
		hidden += kept - share
	}
	newVariance = max(errors/antennas, errorVariance)
	// The directions that the beams hide are taken to hold as much of the device as the others do.
	seen := max(antennas-max(hidden, 0)/kept, 1)
	newPower = c.Energy(channel) * c.level / (kept * seen)
	return max(newPower, newVariance), newVariance
}
