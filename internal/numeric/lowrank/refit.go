package lowrank

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// Refit takes a step of EM in every power, and then solves for all the channels together. It solves for their change,
// from the residual, so that repeating it removes its own rounding. It reports whether P could be formed.
func (s *Support) Refit() bool {
	s.updateOverlaps()
	for k := range s.members {
		m := &s.members[k]
		power := s.Energy(k)/float64(s.rows*s.Live) + m.variance
		m.ridge = min(max(1/power, leastRidge*float64(s.rows)), float64(s.rows))
		m.pull = m.pull[:0]
		for antenna, sum := range s.Correlate(s.Atom(k)) {
			m.pull = append(m.pull, complex128(sum)-complex(m.ridge, 0)*m.channel[antenna])
		}
	}
	if !s.inverse.factor(s.members) {
		return false
	}
	s.inverse.solve(s.members)
	for k := range s.members {
		m := &s.members[k]
		s.cancel(k, m.pull, 1)
		for antenna, step := range m.pull {
			m.channel[antenna] += step
		}
	}
	return true
}

func (s *Support) updateOverlaps() {
	count := len(s.members)
	for k := range s.members {
		m := &s.members[k]
		m.overlaps = slices.Grow(m.overlaps, max(count-len(m.overlaps), 0))[:count]
	}
	for k := range s.members {
		if !s.members[k].isStale {
			continue
		}
		s.members[k].isStale = false
		for j, sum := range s.project(s.Atom(k), s.atoms) {
			s.members[k].overlaps[j], s.members[j].overlaps[k] = complex128(sum), cmplx.Conj(complex128(sum))
		}
	}
}

// Evidence is an atom's M·e/d once it is itself taken out of Σ, which for noise is Gamma(M, 1). It follows Refit.
func (s *Support) Evidence(k int) float64 {
	m := &s.members[k]
	d := max(1/m.variance-m.ridge, leastRidge)
	return s.Energy(k) / (float64(s.rows) * m.variance * m.variance * d)
}

// Power is the mean power, in the block's units, of the sum of some atoms' signals. It follows Refit.
func (s *Support) Power(atoms ...int) (power float64) {
	for _, k := range atoms {
		for _, j := range atoms {
			a, b := &s.members[k], &s.members[j]
			for m, unit := range s.units {
				power += unit * real(cmplx.Conj(a.channel[m])*a.overlaps[j]*b.channel[m])
			}
		}
	}
	return max(power, 0) / float64(s.rows*s.Live)
}

// triangle is the lower Cholesky factor T of P⁻¹, row after row.
type triangle struct {
	values, column []complex128
}

func (t *triangle) row(i int) []complex128 { return t.values[i*(i+1)/2:][:i+1] }

// factor also sets each member's variance. The diagonal holds reciprocals.
func (t *triangle) factor(members []member) bool {
	n := len(members)
	t.values, t.column = slices.Grow(t.values[:0], n*(n+1)/2)[:n*(n+1)/2], slices.Grow(t.column[:0], n)[:n]
	for i := range members {
		row := t.row(i)
		for j := range i {
			sum, above := members[i].overlaps[j], t.row(j)
			for k, x := range above[:j] {
				sum -= row[k] * cmplx.Conj(x)
			}
			row[j] = sum * above[j]
		}
		pivot := real(members[i].overlaps[i]) + members[i].ridge - sample.Energy(row[:i])
		if !(pivot > 0) {
			return false
		}
		row[i] = complex(1/math.Sqrt(pivot), 0)
	}
	for k := range members { // Pₖₖ is the energy of column k of T⁻¹
		t.column[k] = t.row(k)[k]
		for i := k + 1; i < n; i++ {
			var sum complex128
			for j, x := range t.row(i)[k:i] {
				sum -= x * t.column[k+j]
			}
			t.column[i] = sum * t.row(i)[i]
		}
		members[k].variance = sample.Energy(t.column[k:])
	}
	return true
}

// solve multiplies the members' pulls by P.
func (t *triangle) solve(members []member) {
	for i := range members {
		for j, x := range t.row(i)[:i] {
			cmplxs.AddScaled(members[i].pull, -x, members[j].pull)
		}
		cmplxs.Scale(t.row(i)[i], members[i].pull)
	}
	for i := range slices.Backward(members) {
		cmplxs.Scale(t.row(i)[i], members[i].pull)
		for j, x := range t.row(i)[:i] {
			cmplxs.AddScaled(members[j].pull, -cmplx.Conj(x), members[i].pull)
		}
	}
}
