// Package eigen decomposes small Hermitian matrices without allocating. gonum has no complex eigensolver, and its
// real one on a matrix of twice the size costs about ten times as much.
package eigen

import (
	"math"
	"math/cmplx"
)

// sweepsPerValue bounds the QL iteration, which needs two or three.
const sweepsPerValue = 50

// Solver is the working memory for matrices up to a size.
type Solver struct {
	// Values are the eigenvalues of the last matrix, largest first.
	Values []float64

	size        int
	reflectors  []complex128 // row i holds the Householder vector that cleared row i
	phases      []complex128 // of the diagonal matrix that makes the tridiagonal one real
	product     []complex128
	diagonal    []float64
	offDiagonal []float64 // entry i joins rows i and i+1
	rotations   []float64 // row j is an eigenvector of the real tridiagonal matrix
	order       []int
}

// New makes a Solver for matrices of up to capacity rows.
func New(capacity int) *Solver {
	return &Solver{
		Values:      make([]float64, capacity),
		reflectors:  make([]complex128, capacity*capacity),
		phases:      make([]complex128, capacity),
		product:     make([]complex128, capacity),
		diagonal:    make([]float64, capacity),
		offDiagonal: make([]float64, capacity),
		rotations:   make([]float64, capacity*capacity),
		order:       make([]int, capacity),
	}
}

// Decompose takes a size x size Hermitian matrix, row after row, and reads only its lower triangle. It reports
// whether the iteration converged, which it does for any finite matrix.
func (s *Solver) Decompose(matrix []complex128, size int) bool {
	s.size = size
	s.Values = s.Values[:size]
	copy(s.reflectors, matrix[:size*size])
	s.tridiagonalize()
	if !s.diagonalize() {
		return false
	}
	for j := range size {
		place := j
		for ; place > 0 && s.Values[place-1] < s.diagonal[j]; place-- {
			s.Values[place] = s.Values[place-1]
			s.order[place] = s.order[place-1]
		}
		s.Values[place] = s.diagonal[j]
		s.order[place] = j
	}
	return true
}

// Vector writes the unit eigenvector of Values[j].
func (s *Solver) Vector(j int, into []complex128) {
	for i, x := range s.rotations[s.order[j]*s.size:][:s.size] {
		into[i] = scaled(s.phases[i], x)
	}
	for i := 2; i < s.size; i++ {
		reflector := s.reflectors[i*s.size:][:i]
		head := into[:len(reflector)]
		var overlap complex128
		for k, u := range reflector {
			overlap += cmplx.Conj(u) * head[k]
		}
		for k, u := range reflector {
			head[k] -= overlap * u
		}
	}
}

func scaled(x complex128, by float64) complex128 { return complex(real(x)*by, imag(x)*by) }

func square(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// polar splits x into its magnitude and a unit phase.
func polar(x complex128) (float64, complex128) {
	magnitude := math.Sqrt(square(x))
	if magnitude == 0 {
		return 0, 1
	}
	return magnitude, scaled(x, 1/magnitude)
}

// tridiagonalize clears the rows from the last one up, each by a reflection I − uuᴴ.
func (s *Solver) tridiagonalize() {
	for i := s.size - 1; i >= 0; i-- {
		s.diagonal[i] = real(s.reflectors[i*s.size+i])
		if i == 1 {
			s.phases[1] = s.reflectors[s.size]
		} else if i > 1 {
			s.phases[i] = s.clearRow(i)
		}
	}
	for i := range s.size { // phases holds the entries below the diagonal so far
		s.offDiagonal[i] = 0
		if i == 0 {
			s.phases[0] = 1
			continue
		}
		magnitude, phase := polar(s.phases[i])
		s.offDiagonal[i-1] = magnitude
		s.phases[i] = s.phases[i-1] * phase
	}
}

// clearRow replaces row i by its reflector, reflects the rows above, and returns the one entry that is left.
func (s *Solver) clearRow(i int) complex128 {
	u := s.reflectors[i*s.size:][:i]
	energy := 0.0
	for _, x := range u {
		energy += square(x)
	}
	if energy < 1e-290 {
		clear(u)
		return 0
	}
	norm := math.Sqrt(energy)
	last, phase := polar(u[i-1])
	u[i-1] += scaled(phase, norm)
	scale := 1 / math.Sqrt(energy+norm*last)
	for k, x := range u {
		u[k] = scaled(cmplx.Conj(x), scale)
	}
	s.reflect(u)
	return scaled(phase, -norm)
}

// reflect takes uqᴴ + quᴴ from the leading block A, with q = Au − (uᴴAu/2)·u.
func (s *Solver) reflect(u []complex128) {
	q := s.product[:len(u)]
	for r, own := range u {
		row := s.reflectors[r*s.size:][:r]
		sum := scaled(own, real(s.reflectors[r*s.size+r]))
		for c, x := range row {
			sum += x * u[c]
			q[c] += cmplx.Conj(x) * own
		}
		q[r] = sum
	}
	form := 0.0
	for k, x := range u {
		form += real(x)*real(q[k]) + imag(x)*imag(q[k])
	}
	for k, x := range u {
		q[k] -= scaled(x, form/2)
	}
	for r, own := range u {
		row := s.reflectors[r*s.size:][:r+1]
		ownQ := q[r]
		for c := range row {
			row[c] -= own*cmplx.Conj(q[c]) + ownQ*cmplx.Conj(u[c])
		}
	}
}

// diagonalize is the QL iteration with implicit shifts.
func (s *Solver) diagonalize() bool {
	clear(s.rotations[:s.size*s.size])
	largest := 0.0
	for i := range s.size {
		s.rotations[i*s.size+i] = 1
		largest = max(largest, math.Abs(s.diagonal[i])+s.offDiagonal[i])
	}
	negligible := 0x1p-52 * largest
	for first := range s.size {
		for sweeps := 0; ; sweeps++ {
			last := first
			for last < s.size-1 && !(math.Abs(s.offDiagonal[last]) <= negligible) {
				last++
			}
			if last == first {
				break
			}
			if sweeps == sweepsPerValue {
				return false
			}
			s.sweep(first, last)
		}
	}
	return largest <= math.MaxFloat64
}

// sweep chases Wilkinson's shift from row last up to row first, by plane rotations.
func (s *Solver) sweep(first, last int) {
	d, e := s.diagonal, s.offDiagonal
	gap := (d[first+1] - d[first]) / (2 * e[first])
	pivot := d[last] - d[first] + e[first]/(gap+math.Copysign(math.Sqrt(gap*gap+1), gap))
	sin, cos, moved := 1.0, 1.0, 0.0
	for i := last - 1; i >= first; i-- {
		bulge, beside := sin*e[i], cos*e[i]
		radius := math.Sqrt(bulge*bulge + pivot*pivot)
		e[i+1] = radius
		if radius == 0 { // the matrix has split here
			d[i+1] -= moved
			e[last] = 0
			return
		}
		sin, cos = bulge/radius, pivot/radius
		below := d[i+1] - moved
		mixed := (d[i]-below)*sin + 2*cos*beside
		moved = sin * mixed
		d[i+1] = below + moved
		pivot = cos*mixed - beside
		upper := s.rotations[i*s.size:][:s.size]
		lower := s.rotations[(i+1)*s.size:][:len(upper)]
		for k, x := range upper {
			upper[k], lower[k] = cos*x-sin*lower[k], sin*x+cos*lower[k]
		}
	}
	d[first] -= moved
	e[first] = pivot
	e[last] = 0
}
