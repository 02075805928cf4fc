package covariance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// LongPilot is the rows from which a Σ of few atoms is worked on in their own space.
	LongPilot = 96
	// thinShare is the atoms, as a share of the rows, up to which that is the cheaper way.
	thinShare = 0.35
)

// thin is a Model whose cost follows the atoms that have power, and not the rows squared. With W = A·diag(√γ) over those
// and P = (I + WᴴW)⁻¹, Woodbury's identity is Σ⁻¹ = I − W·P·Wᴴ. Where they are too many, the dense model takes over.
type thin[T kernel.Float] struct {
	*model[T]
	isDense bool

	// members are the atoms in W, and powers their γ. places has each atom's place among them plus one, or 0.
	members, places []int32
	powers          []float64
	// isChanged says that the powers have moved on from W and P.
	isChanged bool

	w, wAdjoint, p, unit kernel.Matrix[T]
	inverter             kernel.Inverter[T]
	// rest is −Σ⁻¹C, matched is WᴴC, and channels is P·WᴴC, which equals WᴴΣ⁻¹C.
	rest, matched, channels kernel.Matrix[T]
	hasRest                 bool
	left, right, square     kernel.Matrix[T] // scratch

	steps[T]
}

// orThin gives a model the thin way too, if its pilots are long and its antennas few.
func (m *model[T]) orThin() Model {
	if m.rows < LongPilot || m.shape != kernel.Full {
		return m
	}
	return &thin[T]{model: m}
}

func (t *thin[T]) room() int { return int(thinShare * float64(t.rows)) }

func (t *thin[T]) Use(atoms *Dictionary) {
	t.model.Use(atoms)
	t.forgetPlaces()
}

// forgetPlaces lets W stand for atoms that the dictionary may no longer hold.
func (t *thin[T]) forgetPlaces() {
	t.places = slices.Grow(t.places[:0], len(t.dictionary.Energy))[:len(t.dictionary.Energy)]
	clear(t.places)
}

func (t *thin[T]) Load(samples []complex64, weights []float64) {
	t.model.Load(samples, weights)
	t.hasRest = false
}

func (t *thin[T]) Factor(gamma []float64) bool {
	t.members, t.powers = t.members[:0], t.powers[:0]
	for n, energy := range t.dictionary.Energy[:t.dictionary.Count] {
		if gamma[n]*energy > negligible {
			t.members, t.powers = append(t.members, int32(n)), append(t.powers, gamma[n])
		}
	}
	if t.isDense, t.isChanged = len(t.members) > t.room(), false; t.isDense {
		return t.model.Factor(gamma)
	}
	k, count := t.k, len(t.members)
	t.hasRest = false
	t.forgetPlaces()
	k.Reset(&t.w, t.rows, count)
	k.Reset(&t.wAdjoint, count, t.rows)
	for i, n := range t.members {
		t.places[n] = int32(i + 1)
		t.w.PutColumn(i, t.dictionary.Atom(int(n)), math.Sqrt(t.powers[i]))
		t.wAdjoint.PutConjugateRow(i, t.dictionary.Atom(int(n)), math.Sqrt(t.powers[i]))
	}
	k.ResetIdentity(&t.unit, count)
	k.Gram(t.inverter.Begin(k, max(count, 1)), &t.w, t.rows, 1, &t.unit)
	return t.inverter.Invert(&t.p)
}

func (t *thin[T]) Fade(gamma []float64, _ float64, _ []float64) bool { return t.Factor(gamma) }

// size is the columns of W. Without any atom it has one of zeros.
func (t *thin[T]) size() int { return max(len(t.members), 1) }

// multiply sizes dst, and sets it to aᴴb.
func (t *thin[T]) multiply(dst, a, b *kernel.Matrix[T], rows, cols, depth int) *kernel.Matrix[T] {
	t.k.Reset(dst, rows, cols)
	t.k.Multiply(dst, a, kernel.Full, b, rows, cols, depth)
	return dst
}

// cancel sets matched to Wᴴx, channels to P times that, and rest to −Σ⁻¹x.
func (t *thin[T]) cancel(rest, matched, channels, x *kernel.Matrix[T], cols int) {
	t.multiply(matched, &t.w, x, t.size(), cols, t.rows)
	t.multiply(channels, &t.p, matched, t.size(), cols, t.size())
	t.k.Reset(rest, t.rows, cols)
	t.k.MultiplyAdd(rest, &t.wAdjoint, channels, t.rows, cols, t.size(), -1, x)
}

func (t *thin[T]) formRest() {
	if !t.hasRest {
		t.cancel(&t.rest, &t.matched, &t.channels, t.root, t.rank)
		t.hasRest = true
	}
}

func (t *thin[T]) Measure(atoms []int32, d, e []float64) {
	if t.isDense {
		t.model.Measure(atoms, d, e)
		return
	}
	t.formRest()
	columns, count := t.columns(atoms)
	t.k.Measure(nil, t.second, nil, &t.rest, kernel.Full, t.rank, columns, nil, count)
	t.k.Forms(t.first, &t.p, t.multiply(&t.left, &t.w, columns, t.size(), count, t.rows), count)
	for slot := range count {
		n := slot
		if atoms != nil {
			n = int(atoms[slot])
		}
		d[n], e[n] = t.dictionary.Energy[n]-float64(t.first[slot]), float64(t.second[slot])
		// A strong atom would lose its d in that difference, and has it from P itself.
		if i := int(t.places[n]) - 1; i >= 0 && t.p.Diagonal(i) < 0.5 {
			d[n], e[n] = (1-t.p.Diagonal(i))/t.powers[i], rowEnergy(&t.channels, i, t.rank)/t.powers[i]
		}
	}
}

func rowEnergy[T kernel.Float](m *kernel.Matrix[T], row, cols int) (energy float64) {
	for col := range cols {
		re, im := m.At(row, col)
		energy += float64(re*re + im*im)
	}
	return energy
}

// norm is ‖m‖² for a Hermitian m.
func norm[T kernel.Float](m *kernel.Matrix[T], n int) float64 { return m.HermitianDistance(m, 0, n) }

// restGram is CᴴΣ⁻²C.
func (t *thin[T]) restGram() *kernel.Matrix[T] {
	t.formRest()
	return t.multiply(&t.square, &t.rest, &t.rest, t.rank, t.rank, t.rows)
}

// Deviation uses that CᴴΣ⁻¹C is CᴴΣ⁻²C and the Gram matrix of the channels.
func (t *thin[T]) Deviation() float64 {
	if t.isDense {
		return t.model.Deviation()
	}
	whitened := t.restGram()
	t.k.MultiplyAdd(whitened, &t.channels, &t.channels, t.rank, t.rank, t.size(), 1, whitened)
	return max(float64(t.rows)-2*whitened.Trace(t.rank)+norm(whitened, t.rank), 0)
}

func (t *thin[T]) InverseTrace() float64 {
	if t.isDense {
		return t.model.InverseTrace()
	}
	return float64(t.rows-t.size()) + t.p.Trace(t.size())
}

func (t *thin[T]) traceOfSquare() float64 { return float64(t.rows-t.size()) + norm(&t.p, t.size()) }

func (t *thin[T]) Slopes(atoms []int32, slopes []float64) {
	if t.catchUp(); t.isDense {
		t.model.Slopes(atoms, slopes)
		return
	}
	d := t.zeros()
	t.Measure(atoms, d, slopes)
	for _, n := range atoms {
		slopes[n] -= d[n]
	}
	if atoms == nil {
		floats.Sub(slopes[:t.dictionary.Count], d[:t.dictionary.Count])
	}
}

func (t *thin[T]) Gradient(into []complex64) bool {
	t.catchUp()
	return t.isDense && t.model.Gradient(into)
}

// Stranger expands the dense model's ‖G‖². Real pilots need G's own entries, and so the dense model.
func (t *thin[T]) Stranger() (mean, variance float64) {
	if !t.isDense && t.dictionary.isReal {
		t.widen()
	}
	if t.isDense {
		return t.model.Stranger()
	}
	gram, d := t.restGram(), t.InverseTrace()
	energy := gram.Trace(t.rank)
	t.multiply(&t.left, &t.p, &t.channels, t.size(), t.rank, t.size())
	cubed := energy - t.multiply(&t.right, &t.channels, &t.left, t.rank, t.rank, t.size()).Trace(t.rank) // tr(CᴴΣ⁻³C)
	mean = energy / d
	return mean, (norm(gram, t.rank) - 2*mean*cubed + mean*mean*t.traceOfSquare()) / (d * d)
}

func (t *thin[T]) Residual(into, samples []complex64, amplitude float64) (trace, traceOfSquare float64) {
	if t.isDense {
		return t.model.Residual(into, samples, amplitude)
	}
	t.putResidualsSamples(samples, amplitude)
	t.cancel(t.residual, &t.left, &t.right, t.samples, t.antennas)
	t.takeResidual(into, -amplitude)
	return t.InverseTrace(), t.traceOfSquare()
}
