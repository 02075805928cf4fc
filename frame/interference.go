package frame

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"

// Beam is a direction in which samples hold more noise than their antennas do.
type Beam = noise.Beam

// Interference is what the noise windows have shown of other people's signals: how strong they are, and from which
// directions they come. The zero value is none. One goroutine may use it at a time.
//
// A block's samples still hold the interference. Give its Beams to the detector, as a pipeline does. Or Suppress it in
// the samples, detect and estimate as usual, and Restore each channel.
type Interference struct {
	// Power is its mean power per antenna in this frame's noise window, in the units of Block.Noise. It is 0 where
	// none was heard, as in the frames after an interferer has gone, whose direction is still suppressed.
	Power float64
	nulls noise.Colour
}

// Beams are its directions, for detect.Block, with each antenna in units of its Block.Noise. They are read-only, and
// valid until the block is filled again.
func (i *Interference) Beams() []Beam { return i.nulls.Beams }

// Directions is how many directions Suppress acts on. With none, Suppress and Restore change nothing.
func (i *Interference) Directions() int { return len(i.nulls.Beams) }

// Suppress whitens rows x antennas of the block's samples, in place. What they hold of noise and interference then
// has the powers in Block.Noise, and is independent from antenna to antenna.
func (i *Interference) Suppress(samples []complex64) { i.nulls.Whiten(samples) }

// Restore takes a channel that was estimated from suppressed samples back to the antennas' own terms, in place. It
// takes the device's power and the estimate's error variance, and returns them likewise.
func (i *Interference) Restore(channel []complex64, power, errorVariance float64) (newPower, newErrorVariance float64) {
	return i.nulls.Restore(channel, power, errorVariance)
}
