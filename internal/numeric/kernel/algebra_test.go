package kernel

import (
	"fmt"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

type dense [][]complex128

func random(rng *rand.Rand, rows, cols int, shape Shape) dense {
	m := make(dense, rows)
	for i := range m {
		m[i] = make([]complex128, cols)
		for j := range m[i] {
			if shape == Full || j <= i {
				m[i][j] = complex128(complex64(complex(rng.NormFloat64(), rng.NormFloat64())))
			}
		}
	}
	return m
}

// adjointTimes is aᴴb in double precision.
func adjointTimes(a, b dense) dense {
	out := make(dense, len(a[0]))
	for i := range out {
		out[i] = make([]complex128, len(b[0]))
		for j := range out[i] {
			for k := range a {
				out[i][j] += cmplx.Conj(a[k][i]) * b[k][j]
			}
		}
	}
	return out
}

// harness holds one path to the reference, with guard values around every matrix.
type harness[T Float] struct {
	*testing.T
	k         *Set[T]
	tolerance float64
}

const guard = 12345

func (h harness[T]) matrix(rows, cols int, from dense) *Matrix[T] {
	m := h.k.NewMatrix(rows, cols)
	whole := make([]T, len(m.data)+2*cacheLine)
	for i := range cacheLine {
		whole[i], whole[len(whole)-1-i] = guard, guard
	}
	m.data = whole[cacheLine : len(whole)-cacheLine]
	h.Cleanup(func() {
		for i := range cacheLine {
			if whole[i] != guard || whole[len(whole)-1-i] != guard {
				h.Fatal("a kernel wrote outside its matrix")
			}
		}
	})
	for i, row := range from {
		for j, x := range row {
			m.Put(i, j, T(real(x)), T(imag(x)))
		}
	}
	return m
}

func (h harness[T]) near(what string, re, im T, want complex128, scale int) {
	h.Helper()
	if got := complex(float64(re), float64(im)); !(cmplx.Abs(got-want) <= h.tolerance*(cmplx.Abs(want)+float64(scale))) {
		h.Fatalf("%s: %v, want %v", what, got, want)
	}
}

func (h harness[T]) read(m *Matrix[T], rows, cols int, upper bool) dense {
	out := make(dense, rows)
	for i := range out {
		out[i] = make([]complex128, cols)
		for j := range out[i] {
			if re, im := m.At(i, j); !upper || j >= i {
				out[i][j] = complex(float64(re), float64(im))
			}
		}
	}
	return out
}

func (h harness[T]) same(what string, got, want dense, scale int) {
	h.Helper()
	for i := range want {
		for j := range want[i] {
			h.near(fmt.Sprint(what, i, j), T(real(got[i][j])), T(imag(got[i][j])), want[i][j], scale)
		}
	}
}

func (h harness[T]) run(n, cols int, shape Shape) {
	k, rng := h.k, rand.New(rand.NewPCG(uint64(n), uint64(cols)))
	rank := n
	if shape == Full {
		rank = n/2 + 1
	}
	b, f, tall := random(rng, n, cols, Full), random(rng, n, rank, shape), random(rng, 2*n+1, n, Full)
	tiledB, tiledF, product := h.matrix(n, cols, b), h.matrix(n, rank, f), h.matrix(rank, cols, nil)
	k.Multiply(product, tiledF, shape, tiledB, rank, cols, n)
	h.same("multiply", h.read(product, rank, cols, false), adjointTimes(f, b), n)

	vectors, gathered := k.NewVectors(len(tall), n), h.matrix(len(tall), n, nil)
	indices, scales := make([]int32, len(tall)), make([]T, len(tall))
	for i, row := range tall {
		indices[i], scales[i] = int32(len(tall)-1-i), 0.5
		re, im := vectors.Parts(int(indices[i]))
		for j, x := range row {
			re[j], im[j] = T(2*real(x)), T(2*imag(x))
		}
	}
	k.Gather(gathered, vectors, indices, scales)
	h.same("gather", h.read(gathered, len(tall), n, false), tall, 0)

	r, sigma := k.NewTriangle(n), adjointTimes(tall, tall)
	folded := h.matrix(n, n, nil)
	k.FoldedGram(folded, gathered, len(tall), 0, nil)
	k.FoldedGram(folded, gathered, len(tall), -0.25, folded)
	folded.Unfold()
	for i := range n {
		for j := i; j < n; j++ {
			re, im := folded.At(i, j)
			h.near("folded Gram", re, im, 0.75*sigma[i][j], n)
		}
	}
	r.Matrix = h.matrix(n, n, nil)
	for i := range r.Rows {
		r.Put(i, i, 1, 0)
	}
	for i := range sigma {
		sigma[i][i] += 3
	}
	k.Gram(r.Matrix, gathered, len(tall), 3, r.Matrix)
	d, e := make([]T, tiledB.Tiles*k.Lanes), make([]T, tiledB.Tiles*k.Lanes)
	k.Forms(d, r.Matrix, tiledB, cols)
	for j, row := range adjointTimes(b, adjointTimes(sigma, b)) {
		h.near("form", d[j], 0, row[j], n)
	}
	if !k.Cholesky(r) {
		h.Fatal("a positive definite matrix was refused")
	}
	factor := h.read(r.Matrix, n, n, true)
	h.same("cholesky", adjointTimes(factor, factor), sigma, 4*n)

	tiledZ, solvedF := h.matrix(n, cols, nil), h.matrix(n, rank, nil)
	k.Solve(solvedF, r, tiledF, shape, rank, nil)
	h.same("shaped solve", adjointTimes(factor, h.read(solvedF, n, rank, false)), f, n)
	k.Solve(tiledZ, r, tiledB, Full, cols, nil)
	z := h.read(tiledZ, n, cols, false)
	h.same("solve", adjointTimes(factor, z), b, n)
	k.Measure(d, e, r, tiledF, shape, rank, tiledB, h.matrix(n, 1, nil), cols)
	wantD, wantE := adjointTimes(z, z), adjointTimes(adjointTimes(f, z), adjointTimes(f, z))
	for j := range cols {
		h.near("d", d[j], 0, wantD[j][j], 0)
		h.near("e", e[j], 0, wantE[j][j], 1)
	}
	h.step(sigma, f, shape, vectors, tall)
}

func (h harness[T]) step(sigma, root dense, shape Shape, vectors *Vectors[T], rows dense) {
	n, rank := len(sigma), len(root[0])
	u, x, atom := rows[len(rows)-1], rows[len(rows)-2], make(dense, n) // vectors 0 and 1 are twice these
	for i := range atom {
		atom[i] = []complex128{2 * cmplx.Conj(x[i])}
	}
	inverse, p, again := h.matrix(n, n, sigma), h.k.NewVectors(1, n), h.k.NewVectors(1, n)
	for _, weight := range []float64{0, 0.0625} {
		for i := range sigma {
			for j := range sigma {
				sigma[i][j] -= complex(4*weight, 0) * cmplx.Conj(u[i]) * u[j]
			}
		}
		d, e := h.k.Step(p.At(0), inverse, T(weight), vectors.At(0), vectors.At(1), h.matrix(n, rank, root), shape, rank)
		h.same("update", h.read(inverse, n, n, false), sigma, n)
		b := adjointTimes(sigma, atom)
		h.near("step d", d, 0, adjointTimes(atom, b)[0][0], n)
		h.near("step e", e, 0, adjointTimes(adjointTimes(root, b), adjointTimes(root, b))[0][0], n)
		h.k.RowProduct(again.At(0), vectors.At(1), inverse)
		for _, got := range []*Vectors[T]{p, again} {
			re, im := got.Parts(0)
			for i := range n {
				h.near("row product", re[i], im[i], cmplx.Conj(b[i][0]), 8*n)
			}
		}
	}
}

func TestEveryPathMatchesTheReference(t *testing.T) {
	for _, path := range Paths() {
		for _, size := range [][2]int{{1, 1}, {2, 3}, {4, 16}, {7, 17}, {16, 5}, {17, 33}, {30, 47}, {53, 9}} {
			for _, shape := range []Shape{Full, Lower} {
				t.Run(fmt.Sprint(path.Name, size, shape), func(t *testing.T) {
					harness[float32]{t, path.Single, 5e-6}.run(size[0], size[1], shape)
					harness[float64]{t, path.Double, 1e-13}.run(size[0], size[1], shape)
				})
			}
		}
	}
}

func TestCholeskyRefusesAnIndefiniteMatrix(t *testing.T) {
	for _, path := range Paths() {
		for _, pivot := range []float32{-1, 0} {
			r := path.Single.NewTriangle(20)
			for i := range 20 {
				r.Put(i, i, 1, 0)
			}
			r.Put(5, 5, pivot, 0)
			if path.Single.Cholesky(r) {
				t.Errorf("%s accepted a pivot of %v", path.Name, pivot)
			}
		}
	}
}

func TestSelect(t *testing.T) {
	t.Setenv(EnvironmentVariable, "portable")
	if path, err := Select(""); err != nil || path.Name != "portable" {
		t.Errorf("the environment was not followed: %v, %v", path, err)
	}
	if _, err := Select("neon9"); err == nil {
		t.Error("an unknown path was accepted")
	}
}

func reportFlops(b *testing.B, flops int) {
	b.ReportMetric(float64(flops)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}

func BenchmarkPeak(b *testing.B) {
	for _, path := range Paths()[:len(Paths())-1] {
		b.Run(path.Name, func(b *testing.B) {
			for b.Loop() {
				path.Single.peak(10000)
			}
			reportFlops(b, 10000*12*2*path.Single.Lanes)
		})
	}
}

// BenchmarkMeasure counts only the flops that two triangular products need, not those spent on padding.
func BenchmarkMeasure(b *testing.B) {
	for _, path := range Paths() {
		for _, size := range [][2]int{{30, 300}, {100, 3000}} {
			k, n, cols := path.Single, size[0], size[1]
			b.Run(fmt.Sprintf("%s/L=%d", path.Name, n), func(b *testing.B) {
				rng := rand.New(rand.NewPCG(1, 1))
				fill := func(cols int, shape Shape) *Matrix[float32] {
					m := k.NewMatrix(n, cols)
					for i, row := range random(rng, n, cols, shape) {
						for j, x := range row {
							m.Put(i, j, float32(real(x)), float32(imag(x)))
						}
					}
					return m
				}
				atoms, f, r, z := fill(cols, Full), fill(n, Lower), k.NewTriangle(n), k.NewMatrix(n, 1)
				for i := range r.Rows {
					r.Put(i, i, 1, 0)
				}
				k.Gram(r.Matrix, f, n, 1, r.Matrix)
				k.Cholesky(r)
				d, e := make([]float32, cols+k.Lanes), make([]float32, cols+k.Lanes)
				for b.Loop() {
					k.Measure(d, e, r, f, Lower, n, atoms, z, cols)
				}
				reportFlops(b, 8*n*(n+1)*cols)
			})
		}
	}
}

func BenchmarkStep(b *testing.B) {
	for _, path := range Paths() {
		b.Run(path.Name, func(b *testing.B) {
			k, n := path.Single, 30
			inverse, root, vectors := k.NewMatrix(n, n), k.NewMatrix(n, n), k.NewVectors(3, n)
			for b.Loop() {
				k.Step(vectors.At(0), inverse, 1, vectors.At(1), vectors.At(2), root, Lower, n)
			}
			reportFlops(b, 20*n*n)
		})
	}
}
