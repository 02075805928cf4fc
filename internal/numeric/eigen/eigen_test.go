package eigen

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

// withSpectrum builds Σ values[j]·vⱼvⱼᴴ, where the vⱼ are the columns of a DFT matrix with random phases on its rows.
func withSpectrum(values []float64, rng *rand.Rand) []complex128 {
	size := len(values)
	phases := make([]float64, size)
	for i := range phases {
		phases[i] = 2 * math.Pi * rng.Float64()
	}
	matrix := make([]complex128, size*size)
	for i := range matrix {
		r, c := i/size, i%size
		for j, value := range values {
			turn := 2 * math.Pi * float64(j*(r-c)) / float64(size)
			matrix[i] += cmplx.Rect(value/float64(size), turn+phases[r]-phases[c])
		}
	}
	return matrix
}

func TestKnownSpectraComeBackWithOrthonormalVectors(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	solver := New(9)
	for _, values := range [][]float64{
		{3}, {2, -1}, {0, 0, 0}, {1, 1, 1, 1}, {1e9, 5, 4, 4, 1, 0, 0}, {9, 8, 7, 6, 5, 4, 3, 2, 1},
	} {
		size, matrix := len(values), withSpectrum(values, rng)
		if !solver.Decompose(matrix, size) {
			t.Fatalf("%v did not converge", values)
		}
		tolerance := 1e-13 * values[0]
		vectors := make([][]complex128, size)
		for j, want := range values {
			vectors[j] = make([]complex128, size)
			solver.Vector(j, vectors[j])
			for r := range size {
				rest := complex(-want, 0) * vectors[j][r]
				for c, x := range vectors[j] {
					rest += matrix[r*size+c] * x
				}
				if cmplx.Abs(rest) > tolerance || math.Abs(solver.Values[j]-want) > tolerance {
					t.Fatalf("%v: value %d is %v, and its vector is off by %v", values, j, solver.Values[j], rest)
				}
			}
			for k, other := range vectors[:j+1] {
				var overlap complex128
				for i, x := range other {
					overlap += cmplx.Conj(x) * vectors[j][i]
				}
				if k == j {
					overlap--
				}
				if cmplx.Abs(overlap) > 1e-12 {
					t.Fatalf("%v: vectors %d and %d are not orthonormal", values, k, j)
				}
			}
		}
	}
}

func TestNaNIsReported(t *testing.T) {
	if New(2).Decompose([]complex128{1, 0, cmplx.NaN(), 1}, 2) {
		t.Error("a matrix with NaN was decomposed")
	}
}

func BenchmarkDecompose(b *testing.B) {
	for _, size := range []int{8, 16, 32} {
		rng, values := rand.New(rand.NewPCG(1, 2)), make([]float64, size)
		for j := range values {
			values[j] = rng.ExpFloat64()
		}
		matrix, solver := withSpectrum(values, rng), New(size)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				solver.Decompose(matrix, size)
			}
		})
	}
}
