package fft

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"

// chirp is Bluestein's algorithm. Since 2ik = i² + k² − (k − i)², a transform of any size is a convolution with a
// chirp, which a longer transform of a fast size computes.
type chirp struct {
	longer  *Plan
	kernels sweep.Kernels
	// turns[d] is exp(∓πi·i²/size), and spectra[d] the transform of its conjugate. Both hold each value count times.
	turns, spectra [2][]complex64
	padded         []complex64
}

func newChirp(size, count int, kernels sweep.Kernels) *chirp {
	longer := FastSize(2*size - 1)
	c := &chirp{longer: New(longer, count, kernels), kernels: kernels, padded: make([]complex64, longer*count)}
	for _, d := range []direction{forward, inverse} {
		c.spectra[d] = make([]complex64, longer*count)
		for i := range size {
			turn := root(i*i, 2*size, d)
			undone := scaled(1/float32(longer), complex(real(turn), -imag(turn)))
			for m := range count {
				c.turns[d] = append(c.turns[d], turn)
				c.spectra[d][i*count+m], c.spectra[d][(longer-i)%longer*count+m] = undone, undone
			}
		}
		c.longer.Forward(c.spectra[d], c.spectra[d])
	}
	return c
}

func (c *chirp) transform(dst, src []complex64, d direction) {
	Multiply(c.padded[:len(src)], src, c.turns[d], c.kernels)
	clear(c.padded[len(src):])
	c.longer.Forward(c.padded, c.padded)
	Multiply(c.padded, c.padded, c.spectra[d], c.kernels)
	c.longer.Inverse(c.padded, c.padded)
	Multiply(dst, c.padded, c.turns[d], c.kernels)
}
