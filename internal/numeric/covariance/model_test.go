package covariance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// bench is a Model with a block, and the same in plain matrices.
type bench struct {
	*testing.T
	Model
	rng             *rand.Rand
	path            *kernel.Path
	dictionary      *Dictionary
	atoms, weighted matrix
	samples         []complex64
	weights, gamma  []float64
	tolerance       float64
}

// The sizes lie beside the kernels' tiles, on both sides of each choice of the root of S, and past one gathering of atoms.
var sizes = []struct{ rows, antennas, atoms int }{
	{1, 1, 1}, {3, 2, 5}, {5, 7, 3}, {13, 1, 17}, {13, 5, 33}, {13, 10, 31}, {16, 16, 16}, {17, 42, 65}, {33, 6, 211}, {9, 70, 7},
	{97, 5, 14}, // long enough for the thin model
}

// eachModel runs a test on every size, kernel path and precision.
func eachModel(t *testing.T, test func(b *bench)) {
	precisions := []struct {
		name      string
		make      func(*Dictionary, int) Model
		tolerance float64
	}{{"single", NewSingle, 2e-4}, {"double", NewDouble, 1e-9}}
	for _, size := range sizes {
		for i, path := range kernel.Paths() {
			if i > 0 && size.rows >= LongPilot {
				break // the oracle is slow, and the thin model has no code of its own for a path
			}
			for _, precision := range precisions {
				t.Run(fmt.Sprint(size, path.Name, "/", precision.name), func(t *testing.T) {
					b := &bench{T: t, rng: rand.New(rand.NewPCG(1, 2)), path: path, tolerance: precision.tolerance}
					b.drawAtoms(size.rows, size.atoms)
					b.Model = precision.make(b.dictionary, size.antennas)
					b.loadBlock(size.antennas)
					test(b)
				})
			}
		}
	}
}

// drawAtoms gives two in three of them power.
func (b *bench) drawAtoms(rows, count int) {
	b.atoms, b.gamma = gaussian(b.rng, rows, count), make([]float64, count)
	b.dictionary = NewDictionary(b.path, rows, count)
	for n := range count {
		b.setAtom(n)
		if n%3 != 1 {
			b.gamma[n] = (0.2 + 3*b.rng.Float64()) / float64(max(rows, count))
		}
	}
}

func (b *bench) setAtom(n int) {
	var atom []complex128
	for _, row := range b.atoms {
		atom = append(atom, row[n])
	}
	b.dictionary.Set(n, atom)
}

// loadBlock has samples far from unit size, and weights that differ. Of several antennas one is out of use.
func (b *bench) loadBlock(antennas int) {
	b.samples, b.weights = nil, make([]float64, antennas)
	for m := range b.weights {
		b.weights[m] = (1 + 2*b.rng.Float64()) / 300 / math.Sqrt(float64(antennas))
	}
	if antennas > 2 {
		b.weights[1] = 0
	}
	b.weighted = fill(len(b.atoms), antennas, func(_, _ int) complex128 {
		x := complex64(complex(300*b.rng.NormFloat64(), 300*b.rng.NormFloat64()))
		b.samples = append(b.samples, x)
		return complex128(x)
	}).scaleColumns(b.weights)
	b.Load(b.samples, b.weights)
}

func (b *bench) oracle() oracle { return newOracle(b.atoms, b.weighted, b.gamma) }

func (b *bench) factor() oracle {
	if !b.Factor(b.gamma) {
		b.Fatal("Σ could not be factored")
	}
	return b.oracle()
}

// near compares on the scale of the largest value, or of 1.
func (b *bench) near(what string, got, want []float64) {
	b.Helper()
	scale := max(slices.Max(want), -slices.Min(want), 1)
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= b.tolerance*scale) {
			b.Fatalf("%s[%d] is %.10g, want %.10g", what, i, got[i], want[i])
		}
	}
}

func list(values ...float64) []float64 { return values }

// untouched marks the entries that a method has no business with.
const untouched = -7

func (b *bench) blank() []float64 { return slices.Repeat(list(untouched), len(b.gamma)) }

// only keeps the listed values, or all if the list is nil.
func (b *bench) only(atoms []int32, values []float64) []float64 {
	if atoms == nil {
		return values
	}
	kept := b.blank()
	for _, n := range atoms {
		kept[n] = values[n]
	}
	return kept
}

// lists are all atoms, and then lists that grow, shrink and change places.
func (b *bench) lists() [][]int32 {
	var order []int32
	for _, n := range b.rng.Perm(len(b.gamma)) {
		order = append(order, int32(n))
	}
	return [][]int32{nil, order[:1], order[:(len(order)+1)/2], order, order[len(order)/3:], nil}
}

func (b *bench) checkMeasure(want oracle) {
	b.Helper()
	for _, atoms := range b.lists() {
		d, e := b.blank(), b.blank()
		b.Measure(atoms, d, e)
		b.near("d", d, b.only(atoms, want.d))
		b.near("e", e, b.only(atoms, want.e))
	}
}

func (b *bench) checkSlopes(want oracle) {
	b.Helper()
	for _, atoms := range b.lists() {
		slopes := b.blank()
		b.Slopes(atoms, slopes)
		b.near("slope", slopes, b.only(atoms, want.slopes))
		b.near("tr(Σ⁻¹)", list(b.InverseTrace()), list(want.inverse.trace()))
	}
}

// withAndWithoutPowers also tries Σ = I, which takes shortcuts, and then leaves it again.
func (b *bench) withAndWithoutPowers(test func(want oracle)) {
	for _, gamma := range [][]float64{b.gamma, make([]float64, len(b.gamma)), slices.Clone(b.gamma)} {
		b.gamma = gamma
		test(b.factor())
	}
}

func TestMeasure(t *testing.T) {
	eachModel(t, func(b *bench) { b.withAndWithoutPowers(b.checkMeasure) })
}

func TestFadeGivesTheCovarianceOfThePowersThatItIsTold(t *testing.T) {
	eachModel(t, func(b *bench) {
		usual := slices.Clone(b.gamma)
		b.Fade(b.gamma, 0, slices.Repeat(list(math.Inf(1)), len(usual))) // of a block that went wrong
		for round, keep := range []float64{0, 0.7, 0.25, 0} {
			added := make([]float64, len(usual))
			for n := range added {
				added[n] = usual[(n+round)%len(usual)]
				b.gamma[n] = keep*b.gamma[n] + added[n]
			}
			if !b.Fade(b.gamma, keep, added) {
				b.Fatal("Σ could not be factored")
			}
			b.checkMeasure(b.oracle())
			b.Factor(make([]float64, len(usual))) // which the next Fade does not see
		}
	})
}

func TestDeviation(t *testing.T) {
	eachModel(t, func(b *bench) {
		b.withAndWithoutPowers(func(want oracle) {
			gap := want.whitened.plus(-1, identity(len(b.atoms)))
			b.near("deviation", list(b.Deviation()), list(gap.times(gap).trace()))
		})
	})
}

func TestResidual(t *testing.T) {
	eachModel(t, func(b *bench) {
		b.withAndWithoutPowers(func(want oracle) {
			const amplitude = 3e-4
			antennas := len(b.weights)
			samples := gaussian(b.rng, len(b.atoms), antennas)
			var given []complex64
			for _, x := range slices.Concat(samples...) {
				given = append(given, complex64(amplitude*x))
			}
			residual := make([]complex64, len(given))
			b.Invert()
			trace, traceOfSquare := b.Residual(residual, given, amplitude)
			b.near("traces", list(trace, traceOfSquare), list(want.inverse.trace(), want.inverse.times(want.inverse).trace()))
			var got, wanted []float64
			for i, x := range slices.Concat(want.inverse.times(samples)...) {
				got = append(got, float64(real(residual[i]))/amplitude, float64(imag(residual[i]))/amplitude)
				wanted = append(wanted, real(x), imag(x))
			}
			b.tolerance = max(b.tolerance, 1e-6) // of complex64
			b.near("Σ⁻¹Y", got, wanted)
		})
	})
}

// For real a, aᵀGa has the variance 2‖Re G‖² but for the diagonal, which a pilot of constant size does not scatter twice.
func TestAStrangerIsRealWhereTheAtomsAre(t *testing.T) {
	eachModel(t, func(b *bench) {
		for n := range b.gamma {
			for _, row := range b.atoms {
				row[n] = complex(real(row[n]), 0)
			}
			b.setAtom(n)
		}
		b.dictionary.NoteIfReal()
		b.Use(b.dictionary)
		want, variance := b.factor(), 0.0
		d := want.inverse.trace()
		for i, row := range want.sandwich.plus(-want.sandwich.trace()/d, want.inverse) {
			for _, g := range row {
				variance += 2 * real(g) * real(g)
			}
			variance -= real(row[i]) * real(row[i])
		}
		b.Invert()
		_, got := b.Stranger()
		b.near("variance", list(got), list(variance/(d*d)))
	})
}

func TestSlopesAndStranger(t *testing.T) {
	eachModel(t, func(b *bench) {
		b.withAndWithoutPowers(func(want oracle) {
			b.Invert()
			d := want.inverse.trace()
			b.near("tr(Σ⁻¹)", list(b.InverseTrace()), list(d))
			mean, variance := b.Stranger()
			g := want.sandwich.plus(-want.sandwich.trace()/d, want.inverse)
			b.near("mean", list(mean), list(want.sandwich.trace()/d))
			b.near("variance", list(variance), list(g.times(g).trace()/(d*d)))
			b.checkSlopes(want)
		})
	})
}

func TestChangesOfOnePowerAreFollowed(t *testing.T) {
	eachModel(t, func(b *bench) {
		b.withAndWithoutPowers(func(want oracle) {
			b.Invert()
			allD, allE := slices.Clone(want.d), slices.Clone(want.e)
			for step := range 5 {
				n := b.rng.IntN(len(b.gamma))
				d, e := b.Probe(n)
				b.near("probed d", list(d), want.d[n:n+1])
				b.near("probed e", list(e), want.e[n:n+1])
				if step == 2 {
					continue // a probe need not lead to a change
				}
				delta := 0.8/d*float64(1-step%2) - b.gamma[n]/2
				b.Change(delta, d)
				b.Propagate(e, allD, allE)
				b.gamma[n] += delta
				want = b.oracle()
				b.near("propagated d", allD, want.d)
				b.near("propagated e", allE, want.e)
			}
			b.checkSlopes(want) // the last change is still pending
			b.Change(0.3, 1)    // Invert must forget it
			b.loadBlock(len(b.weights))
		})
	})
}

func TestANewBlockNeedsNoOtherCleaning(t *testing.T) {
	eachModel(t, func(b *bench) {
		b.checkMeasure(b.factor())
		b.loadBlock(len(b.weights))
		b.checkMeasure(b.factor())
	})
}

func TestUseTakesOtherAtomsAndKeepsTheBlockAndTheFactor(t *testing.T) {
	eachModel(t, func(b *bench) {
		before := b.factor()
		b.checkMeasure(before)
		b.drawAtoms(len(b.atoms), len(b.gamma)+50)
		b.Use(b.dictionary)
		b.checkMeasure(oracle{d: before.inverse.forms(b.atoms), e: before.sandwich.forms(b.atoms)})
		b.checkMeasure(b.factor())

		// An atom that is replaced after it was listed must be read again.
		d, e, first := b.blank(), b.blank(), []int32{0}
		b.Measure(first, d, e)
		b.atoms[0][0] += 2i
		b.setAtom(0)
		b.Use(b.dictionary)
		want := b.factor()
		b.Measure(first, d, e)
		b.near("d", d, b.only(first, want.d))
		b.near("energy", b.dictionary.Energy, identity(len(b.atoms)).forms(b.atoms))
	})
}

func TestAtomsPastTheCountAreLeftOut(t *testing.T) {
	eachModel(t, func(b *bench) {
		count := (len(b.gamma) + 1) / 2
		b.dictionary.Count = count
		b.Use(b.dictionary)
		b.Factor(b.gamma)
		clear(b.gamma[count:])
		d, e := b.blank(), b.blank()
		b.Measure(nil, d, e)
		b.near("d", d, slices.Concat(b.oracle().d[:count], b.blank()[count:]))
	})
}

func TestAFaintAtomCountsAndANumberlessOneIsRefused(t *testing.T) {
	eachModel(t, func(b *bench) {
		clear(b.gamma)
		b.gamma[0] = 1e-4 / b.dictionary.Energy[0]
		b.checkMeasure(b.factor())
		if b.gamma[0] = math.Inf(1); b.Factor(b.gamma) {
			b.Error("an infinite power was factored")
		}
	})
}
