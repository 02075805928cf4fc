package noise

import "math"

// A source is one instant's worth of samples s, one for each antenna, that stands for a signal with the covariance ssᴴ.
// Unlike a Beam, it does not depend on D.

// Clear removes the beams, and keeps D.
func (c *Colour) Clear() { c.Beams = c.Beams[:0] }

// AppendSource appends the source that would give beam j so much noise, where other directions have 1. It is in the terms
// of samples whose earlier beams are turned down, which makes no difference among the beams of one Learn.
func (c *Colour) AppendSource(sources []complex64, j int, noise float64) []complex64 {
	amplitude := float32(math.Sqrt(max(noise-1, 0) * c.level))
	for _, u := range c.rays[j].signature {
		sources = append(sources, complex(amplitude*real(u), amplitude*imag(u)))
	}
	return sources
}

// AddSource adds a source's covariance to R, as one more beam. It overwrites the source.
func (c *Colour) AddSource(source []complex64) {
	c.Whiten(source)
	j := c.grow()
	c.point(j, source)
	c.Beams[j].Noise = min(1+c.EnergyIn(j, source), loudestBeam)
}

// Share is how much of an antenna's noise lies in the beams. For each beam, the antennas' shares add up to 1.
func (c *Colour) Share(antenna int) (total float64) {
	for _, beam := range c.Beams {
		v := beam.Direction[antenna]
		total += real(v)*real(v) + imag(v)*imag(v)
	}
	return total
}
