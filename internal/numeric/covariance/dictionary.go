package covariance

import (
	"math"
	"slices"
	"sync"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// Dictionary is a list of atoms, the columns of A. Any number of Models may share one that no longer changes.
type Dictionary struct {
	// Count is the number of atoms in use. It may be lowered from the capacity.
	Count int
	// Energy is each atom's squared norm.
	Energy []float64

	rows   int
	isReal bool
	path   *kernel.Path
	values []complex128
	single tiledAtoms[float32]
	double tiledAtoms[float64]
}

// tiledAtoms is the dictionary as the kernels read it, built when its precision is first needed.
type tiledAtoms[T kernel.Float] struct {
	once    sync.Once
	columns *kernel.Matrix[T]
	rows    *kernel.Vectors[T] // conjugated
}

// NewDictionary makes count zero atoms.
func NewDictionary(path *kernel.Path, rows, count int) *Dictionary {
	return &Dictionary{
		Count: count, Energy: make([]float64, count), rows: rows, path: path, values: make([]complex128, rows*count),
	}
}

// Rows is the length of an atom.
func (d *Dictionary) Rows() int { return d.rows }

// Atom returns one atom, which the caller must not change.
func (d *Dictionary) Atom(n int) []complex128 {
	return d.values[n*d.rows : (n+1)*d.rows : (n+1)*d.rows]
}

// Set replaces one atom. A Model that uses the dictionary must be told with Use.
func (d *Dictionary) Set(n int, atom []complex128) {
	copy(d.Atom(n), atom)
	d.Energy[n] = sample.Energy(atom)
	if d.single.rows != nil {
		d.single.set(n, atom)
	}
	if d.double.rows != nil {
		d.double.set(n, atom)
	}
}

// NoteIfReal lets a Model know if all the atoms are real, as BPSK pilots are, so that it takes a stranger's to be real too.
func (d *Dictionary) NoteIfReal() {
	const rounding = 1e-6 // of atoms with about unit power
	d.isReal = !slices.ContainsFunc(d.values, func(x complex128) bool { return math.Abs(imag(x)) > rounding })
}

func (a *tiledAtoms[T]) set(n int, atom []complex128) {
	re, im := a.rows.Parts(n)
	for i, x := range atom {
		re[i], im[i] = T(real(x)), T(-imag(x))
	}
	a.columns.PutConjugateColumn(n, re[:len(atom)], im)
}

func (a *tiledAtoms[T]) built(k *kernel.Set[T], d *Dictionary) *tiledAtoms[T] {
	a.once.Do(func() {
		a.columns, a.rows = k.NewMatrix(d.rows, len(d.Energy)), k.NewVectors(len(d.Energy), d.rows)
		for n := range d.Energy {
			a.set(n, d.Atom(n))
		}
	})
	return a
}
