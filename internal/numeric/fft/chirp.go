package fft

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"

// chirp is Bluestein's algorithm. Since 2ik = i² + k² − (k − i)², a transform of any size is a convolution with a
// chirp, which a longer transform of a fast size computes.
type chirp struct {
	longer *Plan
	// turns[d][i] is exp(∓πi·i²/size), and spectra[d] the transform of its conjugate.
	turns, spectra [2][]complex64
	padded         []complex64
}

func newChirp(size, count int, kernels sweep.Kernels) *chirp {
	longer := FastSize(2*size - 1)
	c := &chirp{longer: New(longer, count, kernels), padded: make([]complex64, longer*count)}
	single := New(longer, 1, kernels)
	for _, d := range []direction{forward, inverse} {
		c.spectra[d] = make([]complex64, longer)
		for i := range size {
			turn := root(i*i, 2*size, d)
			c.turns[d] = append(c.turns[d], turn)
			c.spectra[d][i] = scaled(1/float32(longer), complex(real(turn), -imag(turn)))
			c.spectra[d][(longer-i)%longer] = c.spectra[d][i]
		}
		single.Forward(c.spectra[d], c.spectra[d])
	}
	return c
}

func (c *chirp) transform(dst, src []complex64, d direction) {
	c.scaleRows(c.padded, src, c.turns[d])
	clear(c.padded[len(src):])
	c.longer.Forward(c.padded, c.padded)
	c.scaleRows(c.padded, c.padded, c.spectra[d])
	c.longer.Inverse(c.padded, c.padded)
	c.scaleRows(dst, c.padded, c.turns[d])
}

func (c *chirp) scaleRows(dst, src, weights []complex64) {
	count := c.longer.count
	for i, weight := range weights {
		for m := i * count; m < (i+1)*count; m++ {
			dst[m] = times(src[m], weight)
		}
	}
}
