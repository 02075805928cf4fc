// Package noise is the one model of all that is not a pilot or a symbol. The antennas' samples of one instant have the
// covariance
//
//	R = D + interference + κ·(the signal's own covariance),
//
// where the diagonal D is each antenna's noise, and κ is the share of a signal that its radio distorts. The last two terms
// have few directions, so R is kept as D and a list of beams, and costs time in proportion to the antennas.
package noise

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Beam is a direction in which samples hold more noise than their antennas do.
type Beam struct {
	// Direction is a unit vector v. The beam's signal is Y·v, once each antenna of Y is divided by the root of its noise
	// and the beams before this one are turned down.
	Direction []complex128
	// Noise is that signal's noise power, where other directions have 1.
	Noise float64
}

// Colour is R. Samples are rows x antennas, in the units of D. Reset prepares the zero value, and nothing is allocated
// once it has warmed up. It is for one goroutine.
type Colour struct {
	// Beams are turned down in this order. Their Noise may be changed, and the list may be cut short.
	Beams []Beam

	kernels sweep.Kernels
	live    int
	level   float64   // the mean of D over the antennas in use
	roots   []float64 // √(D/level), which keeps float32 in range whatever the units
	rays    []ray     // one for each beam

	along, step []complex64
	loudness    []float32
}

// ray is a beam as the vector routines take it. x·probe is the beam's signal, which arrives as signature.
type ray struct{ probe, signature []complex64 }

// Reset sets D, where 0 leaves an antenna out, and removes the beams.
func (c *Colour) Reset(kernels sweep.Kernels, levels []float64) {
	c.kernels, c.Beams = kernels, c.Beams[:0]
	c.live, c.level = 0, 0
	for _, level := range levels {
		if level > 0 {
			c.live++
			c.level += level
		}
	}
	c.level /= float64(max(c.live, 1))
	c.roots = resize(c.roots, len(levels))
	for m, level := range levels {
		c.roots[m] = 0
		if level > 0 {
			c.roots[m] = math.Sqrt(level / c.level)
		}
	}
}

// Live is the number of antennas in use.
func (c *Colour) Live() int { return c.live }

// Add appends copies of some beams.
func (c *Colour) Add(beams ...Beam) {
	for _, beam := range beams {
		j := c.grow()
		copy(c.Beams[j].Direction, beam.Direction)
		c.Beams[j].Noise = beam.Noise
		c.aim(j)
	}
}

// grow appends a beam whose direction is yet to be filled, in the memory of an earlier one.
func (c *Colour) grow() int {
	j, antennas := len(c.Beams), len(c.roots)
	c.Beams = slices.Grow(c.Beams, 1)[:j+1]
	if j == len(c.rays) {
		c.rays = append(c.rays, ray{})
	}
	c.Beams[j] = Beam{Direction: resize(c.Beams[j].Direction, antennas), Noise: 1}
	c.rays[j] = ray{resize(c.rays[j].probe, antennas), resize(c.rays[j].signature, antennas)}
	return j
}

// aim brings a ray in line with its beam.
func (c *Colour) aim(j int) {
	r := c.rays[j]
	for m, v := range c.Beams[j].Direction {
		r.probe[m], r.signature[m] = 0, 0
		if root := c.roots[m]; root > 0 {
			r.probe[m] = complex(float32(real(v)/root), float32(imag(v)/root))
			r.signature[m] = complex(float32(real(v)*root), float32(-imag(v)*root))
		}
	}
}

// Whiten turns the beams down, in place, so that the noise that remains is D.
func (c *Colour) Whiten(samples []complex64) { c.WhitenFrom(0, samples) }

// WhitenFrom is Whiten for samples in which the beams before the first are turned down already.
func (c *Colour) WhitenFrom(first int, samples []complex64) {
	for j := first; j < len(c.Beams); j++ {
		if noise := c.Beams[j].Noise; noise != 1 {
			c.Amplify(j, samples, 1/math.Sqrt(noise))
		}
	}
}

// Unwhiten undoes Whiten exactly. A channel that was estimated from whitened samples is better served by Restore.
func (c *Colour) Unwhiten(samples []complex64) {
	for j, beam := range slices.Backward(c.Beams) {
		c.Amplify(j, samples, math.Sqrt(beam.Noise))
	}
}

// Signal is what arrives in beam j at each row, in the units of the samples. It is valid until the next call of a method.
func (c *Colour) Signal(j int, samples []complex64) []complex64 {
	c.along = resize(c.along, len(samples)/len(c.roots))
	if len(c.along) > 0 {
		c.kernels.Project(c.along, samples, c.rays[j].probe)
	}
	return c.along
}

// EnergyIn is the energy of that signal, over the noise power.
func (c *Colour) EnergyIn(j int, samples []complex64) float64 {
	return energy(c.Signal(j, samples)) / c.level
}

// Amplify multiplies the samples' part in beam j by a gain.
func (c *Colour) Amplify(j int, samples []complex64, gain float64) {
	c.Signal(j, samples)
	c.addSignal(j, samples, gain-1)
}

// addSignal adds a multiple of the signal last found to the samples.
func (c *Colour) addSignal(j int, samples []complex64, weight float64) {
	if len(c.along) == 0 {
		return
	}
	c.step = resize(c.step, len(c.roots))
	scale := float32(weight)
	for m, u := range c.rays[j].signature {
		c.step[m] = complex(scale*real(u), scale*imag(u))
	}
	c.kernels.AddOuter(samples, c.along, c.step)
}

func resize[T any](values []T, length int) []T { return slices.Grow(values[:0], length)[:length] }

func power(x complex64) float64 {
	re, im := float64(real(x)), float64(imag(x))
	return re*re + im*im
}

func energy(values []complex64) (total float64) {
	for _, x := range values {
		total += power(x)
	}
	return total
}
