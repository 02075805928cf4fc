package inspect

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/eigen"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// leastLoading is added to a covariance's diagonal, as a share of its mean, so that float32 can factor it.
const leastLoading = 1e-4

// covariance is the mean of x xᴴ over some instants x of the antennas.
type covariance struct {
	antennas int
	// entries go row by row.
	entries []complex128
}

// outerSum is the sum of x xᴴ over the instants of some windows, and their number.
func outerSum(windows [][]complex64, antennas int) (sum []complex128, instants int) {
	sum = make([]complex128, antennas*antennas)
	for _, window := range windows {
		for instant := range slices.Chunk(window, antennas) {
			for i, x := range instant {
				for j, y := range instant {
					sum[i*antennas+j] += complex128(x) * cmplx.Conj(complex128(y))
				}
			}
			instants++
		}
	}
	return sum, instants
}

// newCovariance leans towards white noise the more, the fewer the instants are.
func newCovariance(windows [][]complex64, antennas int) *covariance {
	entries, instants := outerSum(windows, antennas)
	count := float64(max(instants, 1))
	mean := 0.0
	for i := range entries {
		entries[i] /= complex(count, 0)
		if i%(antennas+1) == 0 {
			mean += real(entries[i]) / float64(antennas)
		}
	}
	loading := mean * max(math.Pow(2*float64(antennas)/count, 2), leastLoading)
	if mean == 0 {
		loading = 1
	}
	for m := range antennas {
		entries[m*antennas+m] += complex(loading, 0)
	}
	return &covariance{antennas: antennas, entries: entries}
}

// ownNoise is the power of each antenna that the others cannot predict, 1/(C⁻¹)ₘₘ. It leaves out what they all hear.
func (c *covariance) ownNoise() []float64 {
	solver := eigen.New(c.antennas)
	solver.Decompose(c.entries, c.antennas)
	noise := make([]float64, c.antennas)
	vector := make([]complex128, c.antennas)
	for j, value := range solver.Values {
		solver.Vector(j, vector)
		for m, x := range vector {
			noise[m] += energy(x) / value
		}
	}
	for m := range noise {
		noise[m] = 1 / noise[m]
	}
	return noise
}

// whitener evens out the antennas, and nulls what is there even in the quietest moments.
type whitener struct {
	kernels  *kernel.Set[float32]
	antennas int
	// matrix is the mean of YᴴY over the rows of a block Y, and factor its Cholesky factor.
	matrix *kernel.Matrix[float32]
	factor *kernel.Triangle[float32]
	// adjoint is Yᴴ for the last block, and whitened is factor⁻ᴴ Yᴴ.
	adjoint, whitened *kernel.Matrix[float32]
	powers            []float32
}

// newWhitener is for blocks of up to so many rows.
func newWhitener(c *covariance, rows int, isConjugated bool) *whitener {
	k := kernel.Paths()[0].Single
	w := &whitener{
		kernels: k, antennas: c.antennas,
		matrix: k.NewMatrix(c.antennas, c.antennas), factor: k.NewTriangle(c.antennas),
		adjoint: k.NewMatrix(c.antennas, rows), whitened: k.NewMatrix(c.antennas, rows),
		powers: kernel.Aligned[float32](rows + k.Lanes),
	}
	for i, x := range c.entries {
		if !isConjugated {
			x = cmplx.Conj(x)
		}
		w.matrix.Put(i/c.antennas, i%c.antennas, float32(real(x)), float32(imag(x)))
	}
	for pad := c.antennas; pad < w.matrix.Rows; pad++ {
		w.matrix.Put(pad, pad, 1, 0)
	}
	w.factor.Copy(w.matrix)
	k.Cholesky(w.factor) // the loading has made it positive definite
	return w
}

// whiten takes a block, and returns the power of each row over all antennas. It is valid until the next call.
func (w *whitener) whiten(block []complex64) []float32 {
	rows := len(block) / w.antennas
	for row := range rows {
		for m, x := range block[row*w.antennas:][:w.antennas] {
			w.adjoint.Put(m, row, real(x), -imag(x))
		}
	}
	w.kernels.Solve(w.whitened, w.factor, w.adjoint, kernel.Full, rows, w.powers)
	return w.powers[:rows]
}

// whitenInPlace overwrites the block with its whitened form.
func (w *whitener) whitenInPlace(block []complex64) {
	w.whiten(block)
	for i := range block {
		re, im := w.whitened.At(i%w.antennas, i/w.antennas)
		block[i] = complex(re, -im)
	}
}

// envelope is the whitened power of each instant, per antenna.
func (c *covariance) envelope(samples []complex64) []float64 {
	const chunk = 256
	w := newWhitener(c, chunk, false)
	powers := make([]float64, 0, len(samples)/c.antennas)
	for block := range slices.Chunk(samples, chunk*c.antennas) {
		for _, power := range w.whiten(block) {
			powers = append(powers, float64(power)/float64(c.antennas))
		}
	}
	return powers
}
