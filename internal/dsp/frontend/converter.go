package frontend

import (
	"math"
	"slices"
)

// converter finds the step in which the samples were rounded. The sample type does not say it: 8 bits may arrive
// within 16, or as floats.
type converter struct {
	step float32 // the least change of I or Q so far, or 0
}

// watch takes a silent window as it arrived, and each antenna's known noise.
func (c *converter) watch(window []complex64, noise []float64) {
	const negligible = 0.1 // a floor of this share of the noise adds half a per cent to it
	if c.step > 0 && c.floor() < negligible*slices.Min(noise) {
		return
	}
	for i := len(noise); i < len(window); i++ {
		change := window[i] - window[i-len(noise)]
		for _, part := range [2]float32{Magnitude(real(change)), Magnitude(imag(change))} {
			if part > 0 && (part < c.step || c.step == 0) {
				c.step = part
			}
		}
	}
}

// floor is the rounding noise step²/6, and half as much again for noise that only just moves the converter.
func (c *converter) floor() float64 { return float64(c.step) * float64(c.step) / 4 }

// underSignals is the noise that a signal meets, given the power of a silent window. Noise under one step hardly moves
// the converter, but a signal does, and is then rounded. For Gaussian noise from a sixth of a step, this is within 1 dB.
func (c *converter) underSignals(silent float64) float64 { return math.Hypot(silent, c.floor()) }
