package noise

import "math"

// LearnAlong appends a beam for a signal whose waveform shows in apart, and whose direction shows in whole. Both are
// whitened samples of the same instants, and apart is overwritten. It reports whether the strongest waveform in apart
// passes the Edge by the factor margin.
func (c *Colour) LearnAlong(apart, whole []complex64, margin float64) bool {
	j, live, rows := len(c.Beams), float64(c.live), float64(len(apart)/len(c.roots))
	strongest := c.Peel(apart) / rows
	level := max(c.Energy(apart)/(rows*(live-1)), 1)
	if !(strongest > level*margin*Edge(live, rows)) {
		c.Beams = c.Beams[:j]
		return false
	}
	waveform := c.along // as Peel left it
	scale := float32(1 / math.Sqrt(energy(waveform)))
	for i, x := range waveform {
		waveform[i] = complex(scale*real(x), -scale*imag(x))
	}
	c.kernels.Combine(c.step, whole, waveform)
	c.point(j, c.step)
	c.Beams[j].Noise = min(max(c.EnergyIn(j, c.step)/rows, strongest)/level, loudestBeam)
	return true
}
