package payload

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// block is a frame in the receiver's units: the antennas in use, with white noise of power 1.
type block struct {
	kernels        sweep.Kernels
	antennas       int
	pilot, payload []complex64 // rows x antennas
	colour         noise.Colour
	inUse          []int
	weights        []float32 // that even out the noise of those in use
	ones           []float64
	direction      []complex128
}

func (b *block) load(f *Frame, beams []Beam) {
	b.inUse, b.weights, b.ones = b.inUse[:0], b.weights[:0], b.ones[:0]
	for m, level := range f.Noise {
		if level > 0 {
			b.inUse = append(b.inUse, m)
			b.weights = append(b.weights, float32(1/math.Sqrt(level)))
			b.ones = append(b.ones, 1)
		}
	}
	b.antennas = len(b.inUse)
	if b.antennas == 0 {
		return
	}
	b.pilot = b.even(b.pilot, f.Pilot, len(f.Noise))
	b.payload = b.even(b.payload, f.Payload, len(f.Noise))
	b.colour.Reset(b.kernels, b.ones)
	for _, beam := range beams {
		b.direction = b.direction[:0]
		for _, m := range b.inUse {
			b.direction = append(b.direction, beam.Direction[m])
		}
		b.colour.Add(Beam{Direction: b.direction, Noise: beam.Noise})
	}
	b.whitenFrom(0)
}

func (b *block) even(dst, samples []complex64, antennas int) []complex64 {
	size := len(samples) / antennas * b.antennas
	dst = slices.Grow(dst[:0], size)[:size]
	weights := b.weights[:len(b.inUse)]
	for rest := dst; len(samples) > 0; rest, samples = rest[b.antennas:], samples[antennas:] {
		row := rest[:len(weights)]
		for i, m := range b.inUse {
			row[i] = complex(weights[i]*real(samples[m]), weights[i]*imag(samples[m]))
		}
	}
	return dst
}

// whitenFrom turns down the beams from the first on, and reports whether there are any.
func (b *block) whitenFrom(first int) bool {
	b.colour.WhitenFrom(first, b.pilot)
	b.colour.WhitenFrom(first, b.payload)
	return first < len(b.colour.Beams)
}

// quieten turns down the beams in which a fit has left far more than noise: a burst of interference, or the distortion
// of a strong device. The residual, which it overwrites, is worth freedom rows. It reports whether the block changed.
func (b *block) quieten(residual []complex64, freedom float64) bool {
	known := len(b.colour.Beams)
	b.colour.Learn(residual, freedom, loudBeam)
	return b.whitenFrom(known)
}

// restore writes a channel of the block, which it overwrites, in the frame's units and times scale. It takes the
// channel's error variance, and returns that and its power as they are without whitening, over the noise.
func (b *block) restore(dst, channel []complex64, spread, scale float64) (snr, errorVariance float64) {
	snr, errorVariance = b.colour.Restore(channel, energy(channel)/float64(b.antennas)+spread, spread)
	clear(dst)
	for i, m := range b.inUse {
		gain := float32(scale) / b.weights[i]
		dst[m] = complex(gain*real(channel[i]), gain*imag(channel[i]))
	}
	return snr, errorVariance
}

func conj(x complex64) complex64 { return complex(real(x), -imag(x)) }

func energy(values []complex64) (total float64) {
	for _, x := range values {
		total += power(complex128(x))
	}
	return total
}
