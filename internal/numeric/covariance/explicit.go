package covariance

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"

// explicit is Σ⁻¹ as a matrix. A change of one power is a rank-one update, which waits for the next probe so that
// both take one pass over the matrix.
type explicit[T kernel.Float] struct {
	inverse, inverseRoot, product, gradient *kernel.Matrix[T]
	probed, spare                           []T // aᴴΣ⁻¹ of the atom last probed, and room for the next
	pending                                 T   // Σ⁻¹ still has to lose pending·probedᴴ·probed
	unchanged                               bool

	covariance    *kernel.Matrix[T] // S
	hasCovariance bool
	short, long   *kernel.Vectors[T]

	samples, residual *kernel.Matrix[T] // Y and Σ⁻¹Y
}

func newExplicit[T kernel.Float](k *kernel.Set[T], rows, rank int) explicit[T] {
	vectors := k.NewVectors(4, rows)
	return explicit[T]{
		inverse: k.NewMatrix(rows, rows), inverseRoot: k.NewMatrix(rows, rows), product: k.NewMatrix(rank, rows),
		gradient: k.NewMatrix(rows, rows), probed: vectors.At(2), spare: vectors.At(3), short: vectors,
	}
}

func (m *model[T]) Invert() {
	m.pending, m.unchanged, m.hasCovariance = 0, m.isIdentity, false
	if m.isIdentity {
		m.inverse.Copy(m.identity)
		return
	}
	m.k.Solve(m.inverseRoot, m.sigma, m.identity, kernel.Lower, m.rows, nil)
	m.k.Multiply(m.inverse, m.inverseRoot, kernel.Lower, m.inverseRoot, m.rows, m.rows, m.rows)
}

func (m *model[T]) InverseTrace() float64 { return m.inverse.Trace(m.rows) }

func (m *model[T]) Probe(atom int) (float64, float64) {
	d, e := m.k.Step(m.spare, m.inverse, m.pending, m.probed, m.atoms.rows.At(atom), m.root, m.shape, m.rank)
	m.probed, m.spare, m.pending = m.spare, m.probed, 0
	return float64(d), float64(e)
}

func (m *model[T]) Change(delta, d float64) {
	m.pending, m.unchanged = T(delta/(1+delta*d)), false
}

func (m *model[T]) Slopes(atoms []int32, slopes []float64) {
	columns, count := m.columns(atoms)
	if m.unchanged && atoms == nil {
		m.k.Measure(nil, m.first, nil, m.root, m.shape, m.rank, columns, nil, count)
		energies := m.dictionary.Energy[:count]
		for n, e := range m.first[:count] {
			slopes[n] = float64(e) - energies[n]
		}
		return
	}
	m.formGradient()
	m.k.Forms(m.first, m.gradient, columns, count)
	scatter(slopes, m.first[:count], atoms)
}

func (m *model[T]) formGradient() {
	if m.pending != 0 {
		m.Probe(0)
	}
	m.k.Multiply(m.product, m.root, m.shape, m.inverse, m.rank, m.rows, m.rows)
	m.k.FoldedGram(m.gradient, m.product, m.rank, -1, m.inverse)
	m.gradient.Unfold()
}

func (m *model[T]) Gradient(into []complex64) bool {
	m.formGradient()
	for row := range m.rows {
		m.gradient.Row(row, into[row*m.rows:][:m.rows], 1)
	}
	return true
}

// Stranger uses that aᴴGa has mean tr(G) and variance ‖G‖² over random a, with G = Σ⁻¹SΣ⁻¹ − mean·Σ⁻¹.
func (m *model[T]) Stranger() (mean, variance float64) {
	m.k.Multiply(m.product, m.root, m.shape, m.inverse, m.rank, m.rows, m.rows)
	m.k.Gram(m.gradient, m.product, m.rank, 0, nil)
	d := m.inverse.Trace(m.rows)
	mean = m.gradient.Trace(m.rows) / d
	if m.dictionary.isReal {
		return mean, m.realVariance(mean) / (d * d)
	}
	return mean, m.gradient.HermitianDistance(m.inverse, T(mean), m.rows) / (d * d)
}

// realVariance is that of aᵀGa for real a, to which G's entries above and below the diagonal add in step.
func (m *model[T]) realVariance(mean float64) (variance float64) {
	for col := range m.rows {
		for row := range col {
			g := 2 * (real(m.gradient.Entry(row, col)) - mean*real(m.inverse.Entry(row, col)))
			variance += g * g
		}
		g := m.gradient.Diagonal(col) - mean*m.inverse.Diagonal(col)
		variance += g * g
	}
	return variance
}

func (m *model[T]) Residual(into, samples []complex64, amplitude float64) (trace, traceOfSquare float64) {
	m.putResidualsSamples(samples, amplitude)
	m.k.Multiply(m.residual, m.inverse, kernel.Full, m.samples, m.rows, m.antennas, m.rows)
	m.takeResidual(into, amplitude)
	return m.inverse.Trace(m.rows), m.inverse.HermitianDistance(m.inverse, 0, m.rows)
}

func (m *model[T]) putResidualsSamples(samples []complex64, amplitude float64) {
	if m.samples == nil {
		m.samples, m.residual = m.k.NewMatrix(m.rows, m.antennas), m.k.NewMatrix(m.rows, m.antennas)
	}
	for row := range m.rows {
		m.samples.PutRow(row, samples[row*m.antennas:][:m.antennas], 1/amplitude)
	}
}

func (m *model[T]) takeResidual(into []complex64, amplitude float64) {
	for row := range m.rows {
		m.residual.Row(row, into[row*m.antennas:][:m.antennas], amplitude)
	}
}

// Propagate uses that, with b = Σ⁻¹a, cₙ = bᴴaₙ and wₙ = bᴴSΣ⁻¹aₙ, taking β·bbᴴ from Σ⁻¹ lowers dₙ by β|cₙ|² and eₙ
// by 2β·Re(conj(cₙ)wₙ) − β²|cₙ|²e.
func (m *model[T]) Propagate(ownE float64, d, e []float64) {
	if !m.hasCovariance {
		m.formCovariance()
	}
	columns := m.atoms.columns
	if m.long == nil || len(m.long.At(0)) != 2*columns.Tiles*m.k.Lanes {
		m.long = m.k.NewVectors(2, len(m.dictionary.Energy))
	}
	m.k.RowProduct(m.long.At(0), m.probed, columns)
	m.k.RowProduct(m.short.At(0), m.probed, m.covariance)
	m.k.RowProduct(m.short.At(1), m.short.At(0), m.inverse)
	m.k.RowProduct(m.long.At(1), m.short.At(1), columns)
	cRe, cIm := m.long.Parts(0)
	wRe, wIm := m.long.Parts(1)
	beta := float64(m.pending)
	for n := range m.dictionary.Count {
		square := beta * float64(cRe[n]*cRe[n]+cIm[n]*cIm[n])
		d[n] -= square
		e[n] += beta * (square*ownE - 2*float64(cRe[n]*wRe[n]+cIm[n]*wIm[n]))
	}
}

func (m *model[T]) formCovariance() {
	if m.covariance == nil {
		m.covariance = m.k.NewMatrix(m.rows, m.rows)
	}
	m.k.Multiply(m.product, m.root, m.shape, m.identity, m.rank, m.rows, m.rows)
	m.k.Multiply(m.covariance, m.product, kernel.Full, m.product, m.rows, m.rows, m.rank)
	m.hasCovariance = true
}
