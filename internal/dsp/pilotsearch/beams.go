package pilotsearch

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// leastLoading is the share of an antenna's power under which a beam counts as noise in any case.
const leastLoading = 0.01

// beams scores unit atoms a against a block Y by aᴴWa, with W = Y(YᴴY + D)⁻¹Yᴴ. The inverse keeps a near device or an
// interferer from drowning the others. D is the diagonal of YᴴY, times the level of a typical beam.
type beams struct {
	k              *kernel.Set[float32]
	rows, antennas int

	block, gram, loading, identity *kernel.Matrix[float32]
	factor                         *kernel.Triangle[float32]
	// small is an antennas x antennas matrix with the eigenvalues of W.
	small, scratch     *kernel.Matrix[float32]
	products, whitened *kernel.Matrix[float32]
	powers             []float64
	scores             []float32

	// Of W's eigenvalues: their mean and variance, and a bound on the largest.
	mean, variance, largest float64
}

func newBeams(k *kernel.Set[float32], rows, antennas int) *beams {
	square := func() *kernel.Matrix[float32] { return k.NewMatrix(antennas, antennas) }
	b := &beams{
		k: k, rows: rows, antennas: antennas, block: k.NewMatrix(rows, antennas), factor: k.NewTriangle(antennas),
		gram: square(), loading: square(), identity: square(), small: square(), scratch: square(),
		products: k.NewMatrix(antennas, groupAtoms), whitened: k.NewMatrix(antennas, groupAtoms),
		powers: make([]float64, kernel.PadRows(antennas)), scores: kernel.Aligned[float32](groupAtoms),
	}
	for m := range antennas {
		b.identity.Put(m, m, 1, 0)
	}
	return b
}

// load takes a block, and reports whether there is anything in it.
func (b *beams) load(symbols []complex64) bool {
	for row := range b.rows {
		b.block.PutRow(row, symbols[row*b.antennas:][:b.antennas], 1)
	}
	b.k.Gram(b.gram, b.block, b.rows, 0, nil)
	for m := range b.powers {
		if b.powers[m] = b.gram.Diagonal(m); b.powers[m] == 0 { // a dead antenna, or padding
			b.powers[m] = 1
		}
	}
	if !b.factorWith(leastLoading) {
		return false
	}
	level := b.typicalBeam()
	if !b.factorWith(level) {
		return false
	}
	for m := range b.antennas {
		b.loading.Put(m, m, float32(math.Sqrt(level*b.powers[m])), 0)
	}
	b.k.Solve(b.scratch, b.factor, b.loading, kernel.Full, b.antennas, nil)
	b.square(b.small, b.scratch)
	b.small.Combine(-1, 1, b.identity)

	n, squares := float64(b.rows), b.small.Dot(b.small)
	b.mean = b.small.Trace(b.antennas) / n
	b.variance, b.largest = squares/n-b.mean*b.mean, min(math.Sqrt(squares), 1)
	return b.variance > 1e-9
}

func (b *beams) factorWith(loading float64) bool {
	b.factor.Copy(b.gram)
	for m, power := range b.powers {
		b.factor.Add(m, m, complex(loading*power, 0))
	}
	return b.k.Cholesky(b.factor)
}

// typicalBeam is the geometric mean of the eigenvalues of what was factored, with every antenna at power 1.
func (b *beams) typicalBeam() float64 {
	determinant := 1.0
	for m := range b.antennas {
		determinant *= b.factor.Diagonal(m) * b.factor.Diagonal(m) / b.powers[m]
	}
	return math.Pow(determinant, 1/float64(b.antennas))
}

func (b *beams) square(product, of *kernel.Matrix[float32]) {
	b.k.Multiply(product, of, kernel.Full, of, b.antennas, b.antennas, b.antennas)
}

// tighten lowers the bound on the largest eigenvalue to the 8th root of tr W⁸. It can be called once for each block.
func (b *beams) tighten() {
	b.square(b.scratch, b.small)
	b.square(b.small, b.scratch)
	b.largest = min(b.largest, math.Pow(b.small.Dot(b.small), 1.0/8))
}

// score rates the first columns of a matrix of at most groupAtoms. The result is reused.
func (b *beams) score(atoms *kernel.Matrix[float32], count int) []float32 {
	b.k.Multiply(b.products, b.block, kernel.Full, atoms, b.antennas, count, b.rows)
	b.k.Solve(b.whitened, b.factor, b.products, kernel.Full, count, b.scores)
	return b.scores[:count]
}

// surprise is at most -ln of the probability that a random atom reaches a score, whatever the block holds.
//
// Of all spectra with W's mean, variance and largest eigenvalue, the one with only two levels has the longest tail.
// Between those levels its score is Beta distributed, and Chernoff bounds that by rows times a divergence.
func (b *beams) surprise(score float64) float64 {
	above := b.largest - b.mean
	share := b.variance / (b.variance + above*above) // of the eigenvalues that are at the upper level
	lowest := b.mean - b.variance/above
	x := min((score-lowest)/(b.largest-lowest), 1-1e-4)
	if !(x > share) {
		return 0
	}
	return float64(b.rows) * (share*math.Log(share/x) + (1-share)*math.Log((1-share)/(1-x)))
}
