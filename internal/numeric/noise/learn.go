package noise

import (
	"math"
	"slices"
)

// Edge is the most power that white noise of power 1 gives any direction, in a sample of so many independent rows.
// It is the edge of Marchenko and Pastur's law.
func Edge(dimensions, rows float64) float64 {
	root := 1 + math.Sqrt(dimensions/rows)
	return root * root
}

// Energy is that of all samples, with each antenna in units of its noise.
func (c *Colour) Energy(samples []complex64) (total float64) {
	for _, loudness := range c.measureRows(samples) {
		total += float64(loudness)
	}
	return total
}

func (c *Colour) measureRows(samples []complex64) []float32 {
	c.step = resize(c.step, len(c.roots))
	for m, root := range c.roots {
		c.step[m] = 0
		if root > 0 {
			scale := float32(1 / (root * root * c.level))
			c.step[m] = complex(scale, scale)
		}
	}
	c.loudness = resize(c.loudness, len(samples)/len(c.roots))
	if len(c.loudness) > 0 {
		c.kernels.Levels(c.loudness, samples, c.step)
	}
	return c.loudness
}

// Peel appends the direction in which the samples have the most energy, as a beam with a Noise of 1, and takes it out
// of them. It returns that energy, over the noise power. The power method starts from the loudest row.
func (c *Colour) Peel(samples []complex64) float64 {
	j, antennas := c.grow(), len(c.roots)
	loudness := c.measureRows(samples)
	loudest := max(slices.Index(loudness, slices.Max(loudness)), 0)
	c.point(j, samples[loudest*antennas:][:antennas])
	for range powerSteps {
		signal := c.Signal(j, samples)
		scale := float32(1 / math.Sqrt(max(energy(signal), math.SmallestNonzeroFloat32)))
		for i, x := range signal {
			signal[i] = complex(scale*real(x), -scale*imag(x))
		}
		c.kernels.Combine(c.step, samples, signal)
		c.point(j, c.step)
	}
	found := c.EnergyIn(j, samples)
	c.addSignal(j, samples, -1)
	return found
}

// point turns beam j to where a signature comes from.
func (c *Colour) point(j int, signature []complex64) {
	direction, size := c.Beams[j].Direction, 0.0
	for m, root := range c.roots {
		direction[m] = 0
		if root > 0 {
			re, im := float64(real(signature[m]))/root, float64(imag(signature[m]))/root
			direction[m] = complex(re, -im)
			size += re*re + im*im
		}
	}
	scale := 1 / math.Sqrt(max(size, math.SmallestNonzeroFloat64))
	for m, v := range direction {
		direction[m] = complex(scale*real(v), scale*imag(v))
	}
	c.aim(j)
}

// Learn appends the beams that stand out in whitened samples which hold nothing but noise, and returns how many. It
// overwrites the samples. freedom is how many independent rows they are worth, and a beam must pass the Edge by the
// factor margin. Noise that is louder than D in every direction makes no beam.
func (c *Colour) Learn(samples []complex64, freedom, margin float64) int {
	first, live := len(c.Beams), float64(c.live)
	most := min(int(min(live, freedom)/2), mostLearned)
	bar := margin * Edge(live, freedom)
	left := c.Energy(samples)
	for len(c.Beams)-first < most && left > bar*freedom {
		found := c.Peel(samples)
		c.Beams[len(c.Beams)-1].Noise = found / freedom
		if left -= found; !(found > bar*freedom) {
			break
		}
	}
	left = c.Energy(samples)
	for len(c.Beams) > first {
		count, last := float64(len(c.Beams)-first), c.Beams[len(c.Beams)-1].Noise
		level := max(left/((freedom-count)*(live-count)), 1)
		if last > bar*level {
			for j := first; j < len(c.Beams); j++ {
				c.Beams[j].Noise = min(c.Beams[j].Noise/level, loudestBeam)
			}
			break
		}
		left += last * freedom
		c.Beams = c.Beams[:len(c.Beams)-1]
	}
	return len(c.Beams) - first
}
