package beams

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// inflation multiplies the detected powers so that Σ⁻¹ projects their pilots away.
	inflation = 100.0
	// leastFreedom is how many dimensions the pilots must leave for the noise to be measured.
	leastFreedom = 3.0
	// noisyMargin is how far past the spread of white noise a beam's residual must lie.
	noisyMargin = 1.1
	// raisedFloor is how many standard deviations the quiet directions must lie over the noise that was given.
	raisedFloor = 4
	// batch is how many atoms enter one product.
	batch = 32
)

// Signals is some atoms of a dictionary, with their powers over the Floor in the whitened block.
type Signals struct {
	Atoms  *covariance.Dictionary
	List   []int32
	Powers []float64 // indexed by atom
}

// residual is the working memory for what the signals leave of the block.
type residual struct {
	identity, adjoints, root, projector *matrix
	left, columns, outputs              *matrix
	sigma                               *kernel.Triangle[float64]
	energies                            []float64
	freedom                             float64 // the dimensions that the signals leave
	projected, strongParts, noisyParts  *matrix
}

func newResidual(k *kernel.Set[float64], rows, antennas int) residual {
	size := min(rows, antennas)
	r := residual{
		identity:    k.NewMatrix(rows, rows),
		adjoints:    k.NewMatrix(batch, rows),
		root:        k.NewMatrix(rows, rows),
		projector:   k.NewMatrix(rows, rows),
		left:        k.NewMatrix(rows, size),
		projected:   k.NewMatrix(rows, batch),
		strongParts: k.NewMatrix(size, batch),
		noisyParts:  k.NewMatrix(size, batch),
		columns:     k.NewMatrix(rows, batch),
		outputs:     k.NewMatrix(batch, size),
		sigma:       k.NewTriangle(rows),
		energies:    kernel.Aligned[float64](max(rows, antennas, batch) + k.Lanes),
	}
	for i := range r.identity.Rows {
		r.identity.Put(i, i, 1, 0)
	}
	return r
}

// factor sets Σ = I + scale·Σₙ γₙaₙaₙᴴ.
func (s *Set) factor(signals Signals, scale float64) bool {
	base := s.identity
	for list := signals.List; ; base = s.sigma.Matrix {
		count := min(len(list), batch)
		for i, n := range list[:count] {
			s.adjoints.PutConjugateRow(i, signals.Atoms.Atom(int(n)), math.Sqrt(scale*signals.Powers[n]))
		}
		s.k.Gram(s.sigma.Matrix, s.adjoints, count, 1, base)
		if list = list[count:]; len(list) == 0 {
			return s.k.Cholesky(s.sigma)
		}
	}
}

// projectedEnergy is ‖P·x‖² over the first cols columns of x.
func (s *Set) projectedEnergy(x *matrix, cols int) (total float64) {
	s.k.Measure(nil, s.energies, nil, s.projector, kernel.Full, s.rows, x, nil, cols)
	for _, energy := range s.energies[:cols] {
		total += energy
	}
	return total
}

// Learn sets Noise and Floor from what the signals leave, and reports whether they left enough to tell. With P the
// projector off the signals, the noisy beams are the eigenvectors of (PZ)ᴴPZ that stand out from white noise. isBlind
// lets the Floor fall below the noise that Form was given.
func (s *Set) Learn(signals Signals, isBlind bool) bool {
	if !s.factor(signals, inflation) {
		return false
	}
	s.k.Solve(s.root, s.sigma, s.identity, kernel.Lower, s.rows, nil)
	s.k.Multiply(s.projector, s.root, kernel.Lower, s.root, s.rows, s.rows, s.rows)
	freedom := s.projectedEnergy(s.identity, s.rows)
	if !(freedom >= leastFreedom) {
		return false
	}
	s.freedom = freedom
	strong := len(s.powers)
	s.k.Multiply(s.left, s.projector, kernel.Full, s.signals, s.rows, strong, s.rows)
	s.k.Gram(s.gram, s.left, s.rows, 0, nil)
	if !s.decompose(strong) {
		return false
	}
	s.separate(s.projectedEnergy(s.block, s.antennas)/freedom, freedom, isBlind)
	return true
}

// separate takes beams as noisy, loudest first, for as long as they stand out from those that remain. total is the
// residual power of all antennas together.
func (s *Set) separate(total, freedom float64, isBlind bool) {
	strong, levels := len(s.powers), s.eigen.Values
	quiet := total
	for j := range levels {
		levels[j] /= freedom
		quiet -= levels[j]
	}
	// The weak beams show the floor best, since distortion may fill every strong one alike.
	floor := 1.0
	if weak := float64(s.live - strong); weak > 0 {
		floor = max(quiet/weak, 1e-9)
		if !isBlind && floor < 1+raisedFloor/math.Sqrt(weak*freedom) {
			floor = 1
		}
	} else if isBlind {
		floor = max(levels[min(strong, int(freedom))-1], 1e-9)
	}
	s.Noise = s.Noise[:0]
	for j, level := range levels {
		if level < floor*noisyMargin*spread(float64(strong-j), freedom) {
			break
		}
		s.Noise = append(s.Noise, level)
		s.eigen.Vector(j, s.vector)
		s.mix.PutColumn(j, s.vector[:strong], 1)
		total -= level
	}
	if rest := s.live - len(s.Noise); isBlind && rest > 0 {
		floor = max(total/float64(rest), 1e-9)
	}
	s.Floor = floor
}

// explainingRate is how often a silent device's pilot seems to explain the noisy beams.
const explainingRate = 1e-5

// AppendExplaining appends the candidates that lie almost wholly within what is left in the noisy beams. It follows
// Learn. The share of a silent device's pilot in k such beams is Beta(k, freedom − k), whatever their power.
func (s *Set) AppendExplaining(list []int32, atoms *covariance.Dictionary, candidates []int32) []int32 {
	noisy := len(s.Noise)
	if noisy == 0 || float64(noisy)+1 > s.freedom {
		return list
	}
	for part := range slices.Chunk(candidates, batch) {
		for i, n := range part {
			s.columns.PutColumn(i, atoms.Atom(int(n)), 1)
		}
		s.k.Multiply(s.projected, s.projector, kernel.Full, s.columns, s.rows, len(part), s.rows)
		s.k.Multiply(s.strongParts, s.left, kernel.Full, s.projected, len(s.powers), len(part), s.rows)
		s.k.Multiply(s.noisyParts, s.mix, kernel.Full, s.strongParts, noisy, len(part), len(s.powers))
		for i, n := range part {
			var inside, whole float64
			for j, noise := range s.Noise {
				inside += sample.Power(complex(s.noisyParts.At(j, i))) / (noise * s.freedom)
			}
			for row := range s.rows {
				whole += sample.Power(complex(s.projected.At(row, i)))
			}
			outside := min(max(1-inside/whole, 0), 1)
			if whole > 0 && mathext.RegIncBeta(s.freedom-float64(noisy), float64(noisy), outside) < explainingRate {
				list = append(list, n)
			}
		}
	}
	return list
}
