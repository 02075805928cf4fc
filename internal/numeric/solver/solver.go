// Package solver minimizes ℓ(γ) = tr(Σ⁻¹S) + ln|Σ| over the powers γ ≥ 0, in units of the noise power. That is problem (5)
// of the paper, with ℓ from (4) and Σ = A·diag(γ)·Aᴴ + I from (3).
//
// Every method is written in dₙ = aₙᴴbₙ and eₙ = bₙᴴSbₙ, with the paper's bₙ = Σ⁻¹aₙ. The slope of ℓ in γₙ is dₙ − eₙ.
package solver

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
)

// Budget bounds the work on one block. Its zero value sets no bound.
type Budget struct {
	Iterations int
	Deadline   time.Time
}

// IsLate reports whether the deadline has passed.
func (b Budget) IsLate() bool { return !b.Deadline.IsZero() && time.Now().After(b.Deadline) }

// Outcome says how a solver ended.
type Outcome struct {
	Iterations int
	Converged  bool
	// CutShort is set when the budget ended it, and not the solver's own limit.
	CutShort bool
	// Failed is set when Σ could not be factored. The powers then mean nothing.
	Failed bool
}

// Solver is the working memory of every method, for one dictionary. It allocates nothing per block.
type Solver struct {
	// Model holds the block, and must be using the Solver's dictionary.
	Model covariance.Model
	// Antennas is the number of independent columns in the block.
	Antennas float64
	Budget   Budget
	// Sparse, if above 0, is the gain in nats under which Fast leaves a silent atom out while most rows are free. The
	// small powers that fit the noise would otherwise be half of all atoms.
	Sparse float64
	// Gamma is the result. D and E are scratch that callers may use between runs.
	Gamma, D, E []float64

	atoms        *covariance.Dictionary
	keys, levels []float64
	added        []float64 // η·γ̂ of SCA's last step
	list, near   []int32
	marked       []bool
	ranking      Ranking
	seed         rand.PCG
	freeShare    float64 // tr(Σ⁻¹)/rows at Fast's last look
}

// New makes a Solver.
func New(atoms *covariance.Dictionary) *Solver {
	n := len(atoms.Energy)
	return &Solver{
		atoms:   atoms,
		Gamma:   make([]float64, n),
		D:       make([]float64, n),
		E:       make([]float64, n),
		keys:    make([]float64, n),
		levels:  make([]float64, n),
		added:   make([]float64, n),
		list:    make([]int32, 0, n),
		near:    make([]int32, 0, n),
		marked:  make([]bool, n),
		ranking: make(Ranking, n),
	}
}

// Atoms is the Solver's dictionary.
func (s *Solver) Atoms() *covariance.Dictionary { return s.atoms }

// powers is the part of Gamma that is in use.
func (s *Solver) powers() []float64 { return s.Gamma[:s.atoms.Count] }

// Proceed counts one more iteration, unless the limit or the budget forbids it. The first is always allowed.
func (s *Solver) Proceed(o *Outcome, limit int) bool {
	if o.Iterations >= limit {
		return false
	}
	isSpent := s.Budget.Iterations > 0 && o.Iterations >= s.Budget.Iterations
	if o.Iterations > 0 && (isSpent || s.Budget.IsLate()) {
		o.CutShort = true
		return false
	}
	o.Iterations++
	return true
}

// invert brings the explicit Σ⁻¹ in line with Gamma.
func (s *Solver) invert() bool {
	ok := s.Model.Factor(s.Gamma)
	s.Model.Invert()
	return ok
}

// positive is max(x, 0), and 0 for NaN, without a branch.
func positive(x float64) float64 {
	const infinity = 0x7FF0 << 48 // as bits, NaN and every negative number lie above it
	bits := math.Float64bits(x)
	if bits > infinity {
		bits = 0
	}
	return math.Float64frombits(bits)
}

// leastRemainder is the 1 − γd under which float32 has only rounding left. It limits a Ratio to about a million.
const leastRemainder = 1e-6

// remainder is 1 − γd. Dividing b by it takes the atom itself out of Σ, which gives the paper's cₙ of (11).
func remainder(gamma, d float64) float64 { return max(1-gamma*d, leastRemainder) }

// Ratio is the test statistic of an atom: its e/d once it is itself taken out of Σ.
func Ratio(gamma, d, e float64) float64 { return positive(e / (d * remainder(gamma, d))) }
