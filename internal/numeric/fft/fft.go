// Package fft computes discrete Fourier transforms in float32, many side by side as an array's samples lie.
//
// It is Stockham's algorithm, which needs no reordering: each pass splits every transform into a few shorter ones, and
// puts those side by side too. So the rows grow wider with each pass, and a vector register holds part of one row.
package fft

import (
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

//go:generate go run -C ../kernel/gen ./fft -out ../../fft/passes_amd64.s -stubs ../../fft/passes_amd64.go -pkg fft

// Plan transforms count sequences of one size, in which x[i·count + m] is element i of sequence m. It allocates
// nothing, and serves one goroutine at a time.
type Plan struct {
	size, count int
	passes      []pass
	// chirp stands in for the passes where the size has a prime factor over 5.
	chirp   *chirp
	scratch []complex64
}

// New plans for any size and count from 1 up. Sizes that FastSize returns are several times faster than the others.
func New(size, count int, kernels sweep.Kernels) *Plan {
	p := &Plan{size: size, count: count}
	radices, ok := factor(size)
	if !ok {
		p.chirp = newChirp(size, count, kernels)
		return p
	}
	p.scratch = make([]complex64, size*count)
	for _, radix := range radices {
		p.passes = append(p.passes, newPass(radix, size/radix, count, kernels))
		size, count = size/radix, count*radix
	}
	return p
}

// FastSize is the least size from n up that has no prime factor over 5.
func FastSize(n int) int {
	for n = max(n, 1); ; n++ {
		if _, ok := factor(n); ok {
			return n
		}
	}
}

// factor puts the large radices first, so that the rows soon fill a register.
func factor(size int) (radices []int, ok bool) {
	for _, radix := range []int{8, 5, 4, 3, 2} {
		for size > 1 && size%radix == 0 {
			radices, size = append(radices, radix), size/radix
		}
	}
	return radices, size == 1
}

// Forward sets dst[k] = Σᵢ src[i]·exp(−2πi·ik/size) for each sequence. dst is src, or shares nothing with it.
func (p *Plan) Forward(dst, src []complex64) { p.transform(dst, src, forward) }

// Inverse is Forward with the other sign. Neither scales, so one after the other multiplies by the size.
func (p *Plan) Inverse(dst, src []complex64) { p.transform(dst, src, inverse) }

type direction int

const (
	forward direction = iota
	inverse
)

func (p *Plan) transform(dst, src []complex64, d direction) {
	dst, src = dst[:p.size*p.count], src[:p.size*p.count]
	if p.chirp != nil {
		p.chirp.transform(dst, src, d)
		return
	}
	// The passes write to dst and the scratch in turn, and the last of them to dst.
	to, other := dst, p.scratch
	switch {
	case len(p.passes) == 0:
		copy(dst, src)
	case len(p.passes)%2 == 0:
		to, other = other, to
	case &dst[0] == &src[0]:
		copy(p.scratch, src)
		src = p.scratch
	}
	for i := range p.passes {
		p.passes[i].run(to, src, d)
		src, to, other = to, other, to
	}
}

// Multiply sets dst[i] = a[i]·b[i], which between two transforms makes a convolution. dst may be a or b.
func Multiply(dst, a, b []complex64, kernels sweep.Kernels) {
	a, b = a[:len(dst)], b[:len(dst)]
	done := kernels.Vectorized(len(dst))
	if done > 0 {
		vector.product(dst[:done], a, b)
	}
	product(dst[done:], a[done:], b[done:])
}

// root is exp(−2πi·k/n), or its conjugate for the inverse.
func root(k, n int, d direction) complex64 {
	angle := 2 * math.Pi * float64(k%n) / float64(n)
	if d == forward {
		angle = -angle
	}
	return complex64(cmplx.Rect(1, angle))
}
