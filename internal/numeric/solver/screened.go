package solver

import "math"

// ScreenedSCA is SCA over only the atoms to which Fast gives power, if Sparse is set and they are few. Its cost then follows
// the senders. In any other block it is SCA.
func (s *Solver) ScreenedSCA() (o Outcome) {
	gamma := s.powers()
	if s.Sparse > 0 {
		clear(gamma)
		o = s.Resume()
	}
	if !s.isSparse() || !o.Converged {
		return s.SCA()
	}
	clear(gamma)
	o = Outcome{}
	for step := firstStep; !o.Converged && s.Proceed(&o, scaIterations); step *= 1 - stepDecay*step {
		if o.Failed = !s.Model.Factor(gamma); o.Failed {
			break
		}
		s.Model.Measure(s.list, s.D, s.E)
		distance := 0.0
		for _, n := range s.list {
			change := positive(gamma[n]+(math.Sqrt(positive(s.E[n]/s.D[n]))-1)/s.D[n]) - gamma[n]
			gamma[n] += step * change
			distance += change * change
		}
		o.Converged = distance < scaTolerance*scaTolerance
	}
	return o
}
