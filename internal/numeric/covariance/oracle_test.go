package covariance

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

// matrix is the plain arithmetic, in double precision and by the definitions, that the Models are held to.
type matrix [][]complex128

func fill(rows, cols int, entry func(i, j int) complex128) matrix {
	m := make(matrix, rows)
	for i := range m {
		m[i] = make([]complex128, cols)
		for j := range m[i] {
			m[i][j] = entry(i, j)
		}
	}
	return m
}

func gaussian(rng *rand.Rand, rows, cols int) matrix {
	return fill(rows, cols, func(_, _ int) complex128 { return complex(rng.NormFloat64(), rng.NormFloat64()) })
}

func identity(n int) matrix {
	m := fill(n, n, func(_, _ int) complex128 { return 0 })
	for i := range m {
		m[i][i] = 1
	}
	return m
}

func (m matrix) adjoint() matrix {
	return fill(len(m[0]), len(m), func(i, j int) complex128 { return cmplx.Conj(m[j][i]) })
}

func (m matrix) times(other matrix) matrix {
	return fill(len(m), len(other[0]), func(i, j int) (sum complex128) {
		for k, x := range m[i] {
			sum += x * other[k][j]
		}
		return sum
	})
}

func (m matrix) plus(scale float64, other matrix) matrix {
	return fill(len(m), len(m[0]), func(i, j int) complex128 { return m[i][j] + complex(scale, 0)*other[i][j] })
}

func (m matrix) scaleColumns(scales []float64) matrix {
	return fill(len(m), len(scales), func(i, j int) complex128 { return m[i][j] * complex(scales[j], 0) })
}

// forms is xᴴ·m·x for each column x.
func (m matrix) forms(columns matrix) []float64 {
	forms := make([]float64, len(columns[0]))
	for i, row := range m.times(columns) {
		for j, x := range row {
			forms[j] += real(cmplx.Conj(columns[i][j]) * x)
		}
	}
	return forms
}

func (m matrix) trace() (sum float64) {
	for i := range m {
		sum += real(m[i][i])
	}
	return sum
}

// inverse is Gauss-Jordan elimination, which needs no pivoting for a covariance.
func (m matrix) inverse() matrix {
	n := len(m)
	both := identity(n)
	for i := range both {
		both[i] = slices.Concat(m[i], both[i])
	}
	for pivot, top := range both {
		scale := 1 / top[pivot]
		for j := range top {
			top[j] *= scale
		}
		for i, row := range both {
			if factor := row[pivot]; i != pivot {
				for j := range row {
					row[j] -= factor * top[j]
				}
			}
		}
	}
	return fill(n, n, func(i, j int) complex128 { return both[i][n+j] })
}

// oracle holds the terms of the likelihood at some powers.
type oracle struct {
	inverse, whitened, sandwich matrix // Σ⁻¹, Σ⁻¹S and Σ⁻¹SΣ⁻¹
	d, e, slopes                []float64
}

func newOracle(atoms, weighted matrix, gamma []float64) (o oracle) {
	o.inverse = atoms.scaleColumns(gamma).times(atoms.adjoint()).plus(1, identity(len(atoms))).inverse()
	o.whitened = o.inverse.times(weighted).times(weighted.adjoint())
	o.sandwich = o.whitened.times(o.inverse)
	o.d, o.e, o.slopes = o.inverse.forms(atoms), o.sandwich.forms(atoms), o.sandwich.plus(-1, o.inverse).forms(atoms)
	return o
}
