package frame

import "github.com/sdr-jadce/sdr-jadce/internal/dsp/frontend"

// Interference is what the noise windows have shown of other people's signals: how strong they are, and from which
// directions they come. The zero value is none. One goroutine may use it at a time.
//
// A block's samples still hold the interference. To be rid of it, Suppress it in them, detect and estimate as usual,
// and Restore each channel. A pipeline does so by itself.
type Interference struct {
	// Power is its mean power per antenna in this frame's noise window, in the units of Block.Noise. It is 0 where
	// none was heard, as in the frames after an interferer has gone, whose direction is still suppressed.
	Power float64
	nulls frontend.Nulls
}

// Directions is how many directions Suppress acts on. With none, Suppress and Restore change nothing.
func (i *Interference) Directions() int { return i.nulls.Len() }

// Suppress whitens rows x antennas of the block's samples, in place. What they hold of noise and interference then
// has the powers in Block.Noise, and is independent from antenna to antenna.
func (i *Interference) Suppress(samples []complex64) { i.nulls.Suppress(samples) }

// Restore takes a channel that was estimated from suppressed samples back to the antennas' own terms, in place. It
// takes the device's power and the estimate's error variance, and returns them likewise.
func (i *Interference) Restore(channel []complex64, power, errorVariance float64) (newPower, newErrorVariance float64) {
	if i.Directions() == 0 {
		return power, errorVariance
	}
	return i.nulls.Restore(channel, power, errorVariance)
}
