// Package covariance evaluates the likelihood of one block under Σ = A·diag(γ)·Aᴴ + I.
//
// With S the sample covariance, every solver is built from dₙ = aₙᴴΣ⁻¹aₙ and eₙ = aₙᴴΣ⁻¹SΣ⁻¹aₙ. A Model gives them
// in two ways: for many atoms at once from a Cholesky factor, and one atom at a time from an explicit Σ⁻¹ that
// follows each change of a power. For long pilots and few atoms it does both in the atoms' own space.
package covariance

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"

// Model is the working memory for one block at a time. Slices of γ, d and e are indexed by atom.
type Model interface {
	// Use selects the dictionary. It keeps the block.
	Use(atoms *Dictionary)
	// Load takes a block, antenna by antenna within each row, so that S = Σₘ weights[m]²·yₘyₘᴴ.
	Load(samples []complex64, weights []float64)

	// Factor sets Σ from the powers, leaving out those too small to matter, and reports whether it could.
	Factor(gamma []float64) bool
	// Fade is Factor(gamma) for powers that are keep times those of the last Fade, plus added. Its cost follows the atoms in
	// added. The first Fade of a block or dictionary keeps 0.
	Fade(gamma []float64, keep float64, added []float64) bool
	// Measure writes d and e of the listed atoms, or of all if the list is nil. It follows Factor.
	Measure(atoms []int32, d, e []float64)
	// Deviation is ‖Σ^(-1/2)·S·Σ^(-1/2) − I‖². It follows Factor.
	Deviation() float64

	// Invert forms Σ⁻¹, which the methods below work on. It follows Factor.
	Invert()
	// InverseTrace is tr(Σ⁻¹). It follows Invert or Slopes directly.
	InverseTrace() float64
	// Probe returns d and e of one atom.
	Probe(atom int) (d, e float64)
	// Change adds delta to the power of the atom just probed, whose d is given.
	Change(delta, d float64)
	// Propagate corrects d and e of every atom for the Change just made to an atom whose e was ownE.
	Propagate(ownE float64, d, e []float64)
	// Slopes writes e − d of the listed atoms, or of all if the list is nil, at half the cost of Measure.
	Slopes(atoms []int32, slopes []float64)
	// Gradient writes the upper triangle of G = Σ⁻¹SΣ⁻¹ − Σ⁻¹, row after row, unless that would cost more than Slopes.
	Gradient(into []complex64) bool
	// Stranger returns the mean and variance of e/d for a pilot drawn at random. It follows Invert directly.
	Stranger() (mean, variance float64)
	// Residual writes Σ⁻¹Y for any samples Y of about the given amplitude, and returns tr(Σ⁻¹) and tr(Σ⁻²). It follows Invert directly.
	Residual(into, samples []complex64, amplitude float64) (trace, traceOfSquare float64)
}

// The largest tr(S), in units of the noise power, at which each way of working keeps its accuracy.
const (
	SingleFactorRange  = 1e5
	SingleInverseRange = 2e4
	DoubleRange        = 1e12
)

// negligible is the γ‖a‖² below which an atom is left out of Σ.
const negligible = 2e-5

// gatherRows bounds the atoms that enter Σ in one product, so that they stay in the first-level cache.
const gatherRows = 64

// NewSingle makes a float32 Model for blocks with the dictionary's rows and the given antennas.
func NewSingle(atoms *Dictionary, antennas int) Model {
	k := atoms.path.Single
	return newModel(k, atoms, antennas, 0x1p-23, func(d *Dictionary) *tiledAtoms[float32] { return d.single.built(k, d) })
}

// NewDouble makes a float64 Model.
func NewDouble(atoms *Dictionary, antennas int) Model {
	k := atoms.path.Double
	return newModel(k, atoms, antennas, 0x1p-52, func(d *Dictionary) *tiledAtoms[float64] { return d.double.built(k, d) })
}

type model[T kernel.Float] struct {
	k              *kernel.Set[T]
	rows, antennas int
	epsilon        float64
	tile           func(*Dictionary) *tiledAtoms[T]
	dictionary     *Dictionary
	atoms          *tiledAtoms[T]

	adjoint *kernel.Matrix[T] // Yᴴ
	root    *kernel.Matrix[T] // C, with CCᴴ = S
	shape   kernel.Shape
	rank    int

	identity, gathered, scratch *kernel.Matrix[T]
	sigma                       *kernel.Triangle[T]
	faded                       *kernel.Matrix[T] // Σ at the last Fade
	isIdentity                  bool
	whitened                    *kernel.Matrix[T] // R⁻ᴴC
	whitenedEnergy              []T
	isWhitened                  bool
	indices                     []int32
	scales, first, second       []T

	selected *kernel.Matrix[T] // columns of the atoms in slots
	slots    []int32

	explicit[T]
}

func newModel[T kernel.Float](k *kernel.Set[T], atoms *Dictionary, antennas int, epsilon float64,
	tile func(*Dictionary) *tiledAtoms[T],
) Model {
	rows := atoms.rows
	m := &model[T]{k: k, rows: rows, antennas: antennas, epsilon: epsilon, tile: tile, shape: kernel.Lower, rank: rows}
	if 3*antennas <= 2*rows { // Y itself is then the cheaper square root of S
		m.shape, m.rank = kernel.Full, antennas
	} else {
		m.adjoint = k.NewMatrix(antennas, rows)
	}
	m.root, m.whitened = k.NewMatrix(rows, m.rank), k.NewMatrix(rows, m.rank)
	m.identity, m.gathered, m.scratch = k.NewMatrix(rows, rows), k.NewMatrix(gatherRows, rows), k.NewMatrix(rows, 1)
	for i := range m.identity.Rows {
		m.identity.Put(i, i, 1, 0)
	}
	m.sigma = k.NewTriangle(rows)
	m.indices, m.scales = make([]int32, gatherRows), make([]T, gatherRows)
	m.whitenedEnergy = make([]T, m.rank+k.Lanes)
	m.explicit = newExplicit(k, rows, m.rank)
	m.Use(atoms)
	return m.orThin()
}

func (m *model[T]) Use(atoms *Dictionary) {
	m.dictionary, m.atoms, m.slots = atoms, m.tile(atoms), m.slots[:0]
	if size := max(len(atoms.Energy), m.rows, m.antennas) + m.k.Lanes; len(m.first) < size || cap(m.slots) < len(atoms.Energy) {
		m.first, m.second = kernel.Aligned[T](size), kernel.Aligned[T](size)
		m.selected, m.slots = m.k.NewMatrix(m.rows, len(atoms.Energy)), make([]int32, 0, len(atoms.Energy))
	}
}

func (m *model[T]) Load(samples []complex64, weights []float64) {
	m.isWhitened = false
	if m.shape == kernel.Full {
		m.putSamples(samples, weights)
		return
	}
	for row := range m.rows {
		m.adjoint.PutScaledConjugates(row, samples[row*m.antennas:(row+1)*m.antennas], weights)
	}
	// S is singular with fewer antennas than rows; a ridge at the level of its rounding lets it be factored.
	for ridge := 2 * m.epsilon; ridge < 1; ridge *= 8 {
		m.k.Gram(m.sigma.Matrix, m.adjoint, m.antennas, 0, nil)
		for i := range m.sigma.Rows {
			power, _ := m.sigma.At(i, i)
			m.sigma.Put(i, i, power+power*T(ridge)+1e-12, 0)
		}
		if (m.antennas > m.rows || ridge > 8*m.epsilon) && m.k.Cholesky(m.sigma) {
			break
		}
	}
	m.root.PutAdjointOfUpper(m.sigma.Matrix, m.rows)
}

func (m *model[T]) putSamples(samples []complex64, weights []float64) {
	for row := range m.rows {
		for antenna, x := range samples[row*m.antennas : (row+1)*m.antennas] {
			m.root.Put(row, antenna, T(weights[antenna]*float64(real(x))), T(weights[antenna]*float64(imag(x))))
		}
	}
}
