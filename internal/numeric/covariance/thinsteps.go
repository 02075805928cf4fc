package covariance

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// steps follows changes of one power at a time. It keeps Σ⁻¹ = I − B·Q·Bᴴ, where B is W and then the atoms that have
// joined since. Row vectors stand for the conjugates of columns, as they do in the kernels.
type steps[T kernel.Float] struct {
	hasSteps bool
	// q holds the rows of Q, and heard those of BᴴC. Both grow by a row when an atom joins.
	q, heard [][]complex128
	// scaleOf is each column of B over its atom.
	scaleOf []float64
	joined  kernel.Matrix[T]
	inW     int // how many columns of B are

	// Of the atom last probed: aᴴB, aᴴB·Q, aᴴC and aᴴΣ⁻¹C.
	atom                         int
	overlaps, weights, own, kept []complex128

	vector []T
	gamma  []float64
}

func (t *thin[T]) Invert() {
	if t.hasSteps = false; t.isDense {
		t.model.Invert()
	}
}

// beginSteps copies P and WᴴC, at the first probe.
func (t *thin[T]) beginSteps() {
	t.formRest()
	s, count := &t.steps, len(t.members)
	s.hasSteps, s.inW, s.q, s.heard, s.scaleOf = true, count, s.q[:0], s.heard[:0], s.scaleOf[:0]
	for i := range count {
		s.q, s.heard = appendRow(s.q, count), appendRow(s.heard, t.rank)
		s.scaleOf = append(s.scaleOf, math.Sqrt(t.powers[i]))
		for j := range count {
			s.q[i][j] = t.p.Entry(i, j)
		}
		for j := range t.rank {
			s.heard[i][j] = t.matched.Entry(i, j)
		}
	}
	if s.vector == nil {
		t.k.Reset(&s.joined, t.rows, t.room())
		s.vector = kernel.Aligned[T](2 * (t.rows + t.k.Lanes))
	}
}

// appendRow appends so many zeros, in the memory of an earlier row if there was one.
func appendRow(rows [][]complex128, length int) [][]complex128 {
	rows = slices.Grow(rows, 1)[:len(rows)+1]
	rows[len(rows)-1] = append(rows[len(rows)-1][:0], make([]complex128, length)...)
	return rows
}

// appendProduct appends aᴴb, for the atom being probed and the first columns of b.
func (t *thin[T]) appendProduct(to []complex128, b kernel.Matrix[T], cols int) []complex128 {
	if cols == 0 {
		return to
	}
	b.Tiles = t.k.TilesFor(cols)
	t.k.RowProduct(t.vector, t.atoms.rows.At(t.atom), &b)
	for j := range cols {
		to = append(to, complex(float64(t.vector[j]), float64(t.vector[b.Tiles*t.k.Lanes+j])))
	}
	return to
}

func (t *thin[T]) Probe(atom int) (d, e float64) {
	if !t.isDense && len(t.members) >= t.room() {
		t.widen()
	}
	if t.isDense {
		return t.model.Probe(atom)
	}
	if !t.hasSteps {
		t.beginSteps()
	}
	s := &t.steps
	s.atom = atom
	s.overlaps = t.appendProduct(t.appendProduct(s.overlaps[:0], t.w, s.inW), s.joined, len(t.members)-s.inW)
	s.own = t.appendProduct(s.own[:0], *t.root, t.rank)
	s.weights = append(s.weights[:0], make([]complex128, len(s.q))...)
	for i, overlap := range s.overlaps {
		cmplxs.AddScaled(s.weights, overlap, s.q[i])
	}
	s.kept = append(s.kept[:0], s.own...)
	for i, weight := range s.weights {
		cmplxs.AddScaled(s.kept, -weight, s.heard[i])
	}
	return t.dictionary.Energy[atom] - real(cmplxs.Dot(s.overlaps, s.weights)), sample.Energy(s.kept)
}

// Change writes Σ⁻¹a as B·v, and adds v·vᴴ to Q as Sherman and Morrison have it.
func (t *thin[T]) Change(delta, d float64) {
	if t.isDense {
		t.model.Change(delta, d)
		return
	}
	s := &t.steps
	if t.places[s.atom] == 0 {
		t.join()
	}
	place := t.places[s.atom] - 1
	t.powers[place] += delta
	t.isChanged = true
	s.weights[place] -= complex(1/s.scaleOf[place], 0) // now −vᴴ
	for i, weight := range s.weights {
		cmplxs.AddScaled(s.q[i], complex(delta/(1+delta*d), 0)*cmplx.Conj(weight), s.weights)
	}
}

// join makes the atom last probed a column of B, without any power.
func (t *thin[T]) join() {
	s := &t.steps
	s.joined.PutColumn(len(t.members)-s.inW, t.dictionary.Atom(s.atom), 1)
	t.members, t.powers = append(t.members, int32(s.atom)), append(t.powers, 0)
	t.places[s.atom] = int32(len(t.members))
	for i := range s.q {
		s.q[i] = append(s.q[i], 0)
	}
	s.q, s.heard = appendRow(s.q, len(t.members)), appendRow(s.heard, t.rank)
	copy(s.heard[len(s.heard)-1], s.own)
	s.scaleOf, s.weights = append(s.scaleOf, 1), append(s.weights, 0)
}

func (t *thin[T]) Propagate(ownE float64, d, e []float64) {
	if t.isDense {
		t.model.Propagate(ownE, d, e)
		return
	}
	t.catchUp()
	t.Measure(nil, d, e)
}

// spread returns the powers, indexed by atom. The next call overwrites them.
func (t *thin[T]) spread() []float64 {
	gamma := t.zeros()
	for i, n := range t.members {
		gamma[n] = t.powers[i]
	}
	return gamma
}

// zeros has an entry for each atom, in the same memory.
func (t *thin[T]) zeros() []float64 {
	t.gamma = append(t.gamma[:0], make([]float64, len(t.dictionary.Energy))...)
	return t.gamma
}

// catchUp forms W and P anew after steps. If that fails, the next probe is not finite.
func (t *thin[T]) catchUp() {
	if t.isChanged {
		t.Factor(t.spread())
		t.Invert()
	}
}

// widen hands the present Σ to the dense model.
func (t *thin[T]) widen() {
	t.isDense, t.isChanged = true, false
	t.model.Factor(t.spread())
	t.model.Invert()
}
