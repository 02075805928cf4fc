// Package lowrank evaluates the likelihood of a block whose Σ = A·diag(γ)·Aᴴ + I has few atoms, and whose atoms come and
// go during a search. By Woodbury's identity, with P = (diag(γ)⁻¹ + AᴴA)⁻¹, the channels are H = P·AᴴY, and Σ⁻¹Y is the
// residual Y − AH. So nothing of rows x rows is formed, and any atom's e is its correlation with that residual.
package lowrank

import (
	"math"
	"math/cmplx"
	"slices"
	"unsafe"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// leastResidual is the share of an antenna's energy under which float32 leaves only rounding.
	leastResidual = 1e-11
	// leastRidge is the 1/(γ‖a‖²) that keeps P within what AᴴA in float32 can bear.
	leastRidge = 1e-6
)

// Support is the atoms that have power, their channels, and what they leave of a block. Each antenna's noise is
// estimated from that residual, and energies are in its units, summed over the antennas. It allocates only to grow.
type Support struct {
	kernels        sweep.Kernels
	rows, antennas int
	// stride is the rows and the zeros that fill the last vector.
	stride int

	// Live counts the antennas in use. Weights is the inverse of each one's noise, and 0 for the others.
	Live    int
	Weights []float64
	// units turn an antenna's powers back into those of the block. Here it has unit power, whatever its range.
	units    []float64
	residual []complex64 // antenna after antenna

	members []member
	atoms   []complex64 // one after another
	inverse triangle

	probe, sums, steps []complex64
}

// member is an atom of the Support.
type member struct {
	channel []complex128
	// overlaps is the atom's row of AᴴA, unless it isStale.
	overlaps []complex128
	isStale  bool
	// ridge is 1/γ, and variance the atom's entry on the diagonal of P.
	ridge, variance float64
	pull            []complex128 // the slope of the posterior in its channel
}

// New makes a Support for blocks of one size.
func New(rows, antennas int, kernels sweep.Kernels) *Support {
	stride := (rows + 3) &^ 3
	return &Support{
		kernels: kernels, rows: rows, antennas: antennas, stride: stride,
		Weights: make([]float64, antennas), units: make([]float64, antennas),
		residual: make([]complex64, antennas*stride), probe: make([]complex64, stride), steps: make([]complex64, antennas),
	}
}

// Load starts on a block of rows x antennas without any atom, and reports whether it is finite. It leaves out the
// antennas that are all zero, and those that have a 0 in isUsed, which may be empty.
func (s *Support) Load(samples []complex64, isUsed []float64) (isFinite bool) {
	s.members, s.atoms, s.Live = s.members[:0], s.atoms[:0], 0
	for m := range s.antennas {
		row, energy := s.Residual(m), 0.0
		for i := range row {
			row[i] = samples[i*s.antennas+m]
			energy += sample.Power(complex128(row[i]))
		}
		if !(energy <= math.MaxFloat64) {
			return false
		}
		s.units[m], s.Weights[m] = 0, 0
		if energy == 0 || len(isUsed) > 0 && isUsed[m] == 0 {
			clear(row)
			continue
		}
		s.Live++
		s.units[m], s.Weights[m] = energy/float64(s.rows), 1
		scale := float32(min(1/math.Sqrt(s.units[m]), math.MaxFloat32))
		for i, x := range row {
			row[i] = complex(scale*real(x), scale*imag(x))
		}
	}
	return true
}

// Len counts the atoms.
func (s *Support) Len() int { return len(s.members) }

// Freedom is the rows less the atoms.
func (s *Support) Freedom() float64 { return float64(s.rows - len(s.members)) }

// Residual is one antenna's Σ⁻¹y. The caller must not change it.
func (s *Support) Residual(antenna int) []complex64 { return s.residual[antenna*s.stride:][:s.rows] }

// Atom is valid until the next change.
func (s *Support) Atom(k int) []complex64 { return s.atoms[k*s.stride:][:s.rows] }

// Noise is an antenna's noise power in the block's units, and 0 if it is left out.
func (s *Support) Noise(antenna int) float64 {
	if s.Weights[antenna] == 0 {
		return 0
	}
	return s.units[antenna] / s.Weights[antenna]
}

// project returns aᴴx for each x of a stack. The result is valid until the next call.
func (s *Support) project(atom, stack []complex64) []complex64 {
	conjugate(s.probe[:s.rows], atom)
	s.sums = slices.Grow(s.sums[:0], len(stack)/s.stride)[:len(stack)/s.stride]
	s.kernels.Project(s.sums, stack, s.probe)
	return s.sums
}

// conjugate flips the sign bits as integers, four at a time, which is several times faster than Go's own negation.
func conjugate(dst, src []complex64) {
	to, from := bitsOf(dst), bitsOf(src[:len(dst)])
	sign := bitsOf([]complex64{complex(0, float32(math.Copysign(0, -1)))})[0]
	for ; len(to) >= 4 && len(from) >= 4; to, from = to[4:], from[4:] {
		to[0], to[1], to[2], to[3] = from[0]^sign, from[1]^sign, from[2]^sign, from[3]^sign
	}
	for i := range to {
		to[i] = from[i] ^ sign
	}
}

func bitsOf(values []complex64) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(values))), len(values))
}

// Correlate returns aᴴΣ⁻¹y for each antenna. The result is valid until the next call of any method.
func (s *Support) Correlate(atom []complex64) []complex64 { return s.project(atom, s.residual) }

// MeasureNoise sets the Weights from the residual. It returns the mean squared correlation between an antenna's
// residual and the next one's, which is 1/Freedom for noise.
func (s *Support) MeasureNoise() (coherence float64) {
	previous, overlap := -1, 0.0
	for m, unit := range s.units {
		if unit == 0 {
			continue
		}
		next := m + 1
		for next < s.antennas && s.units[next] == 0 {
			next++
		}
		sums := s.project(s.Residual(m), s.residual[m*s.stride:min(next+1, s.antennas)*s.stride])
		s.Weights[m] = s.Freedom() / max(float64(real(sums[0])), leastResidual*float64(s.rows))
		if previous >= 0 {
			coherence += overlap * s.Weights[previous] * s.Weights[m]
		}
		previous, overlap = m, sample.Power(complex128(sums[len(sums)-1]))
	}
	return coherence / (s.Freedom() * s.Freedom() * float64(max(s.Live-1, 1)))
}

// Add takes an atom in, with the channel that fits the residual best. The others keep theirs until Refit. An atom
// must have about unit power in each row.
func (s *Support) Add(atom []complex64) {
	k := len(s.members)
	s.members = slices.Grow(s.members, 1)[:k+1]
	s.atoms = append(append(s.atoms, atom[:s.rows]...), s.probe[s.rows:]...)
	added := &s.members[k]
	added.channel, added.isStale, added.variance = added.channel[:0], true, 0
	for _, sum := range s.Correlate(atom) {
		added.channel = append(added.channel, complex128(sum)*complex(1/float64(s.rows), 0))
	}
	s.cancel(k, added.channel, 1)
}

// Replace moves an atom, which keeps its channel until Refit.
func (s *Support) Replace(k int, atom []complex64) {
	s.cancel(k, s.members[k].channel, -1)
	copy(s.Atom(k), atom)
	s.cancel(k, s.members[k].channel, 1)
	s.members[k].isStale = true
}

// Remove gives an atom's signal back to the residual. The last atom takes its place.
func (s *Support) Remove(k int) {
	last := len(s.members) - 1
	s.cancel(k, s.members[k].channel, -1)
	copy(s.Atom(k), s.Atom(last))
	s.members[k], s.members[last] = s.members[last], s.members[k]
	s.members[k].isStale = true
	s.members, s.atoms = s.members[:last], s.atoms[:last*s.stride]
}

// cancel takes sign·aₖ·channel from the residual.
func (s *Support) cancel(k int, channel []complex128, sign float64) {
	for m, gain := range channel {
		s.steps[m] = complex64(complex(-sign*real(gain), -sign*imag(gain)))
	}
	s.kernels.AddOuter(s.residual, s.steps, s.atoms[k*s.stride:][:s.stride])
}

// Energy is what an atom carries, as if it were alone.
func (s *Support) Energy(k int) (energy float64) {
	for m, gain := range s.members[k].channel {
		energy += s.Weights[m] * sample.Power(gain)
	}
	return energy * float64(s.rows)
}

// Slope is half the rise of the log-likelihood as an atom changes by the given derivative, and keeps its channel.
func (s *Support) Slope(k int, derivative []complex64) (slope float64) {
	for m, sum := range s.Correlate(derivative) {
		slope += s.Weights[m] * real(cmplx.Conj(s.members[k].channel[m])*complex128(sum))
	}
	return slope
}
