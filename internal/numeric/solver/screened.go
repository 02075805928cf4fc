package solver

import "math"

const (
	// screenedShare is the least share of the rows that the signals must leave free for Algorithm 2 to converge. In a more
	// crowded block its result depends on its whole path, and no shortcut reaches that.
	screenedShare = 0.45
	// resumedStep is the first η. From so near the optimum, a smaller one only takes more iterations.
	resumedStep = 0.9
	// nearSlack is the slack under which a silent atom may come to want power before the next look.
	nearSlack = 0.01
)

// ScreenedSCA ends where SCA does, to the precision of its stopping rule. SCA spends most of its time in its first
// iterations, which swing between all atoms and none. So Fast says which atoms matter, and SCA's steps go on from there.
func (s *Solver) ScreenedSCA() Outcome {
	hasOneMinimum := s.Antennas > FewAntennas
	if !hasOneMinimum && s.Sparse == 0 {
		return s.SCA()
	}
	clear(s.powers())
	switch o := s.Resume(); {
	case o.Converged && s.isSparse(): // a look would cost more than all the steps
		return s.stepListed(false)
	case o.Converged && hasOneMinimum && s.freeShare >= screenedShare:
		return s.ResumeSCA()
	}
	return s.SCA()
}

// ResumeSCA takes the steps of Algorithm 2 from the current Gamma, on the atoms that have power or nearly want some. It
// looks at all of them first, and again before it stops.
func (s *Solver) ResumeSCA() Outcome { return s.stepListed(true) }

func (s *Solver) stepListed(looks bool) (o Outcome) {
	gamma, isLooking, lastDistance := s.powers(), looks, 0.0
	for step := resumedStep; !o.Converged && s.Proceed(&o, scaIterations); step *= 1 - stepDecay*step {
		if o.Failed = !s.Model.Factor(gamma); o.Failed {
			break
		}
		if isLooking {
			s.listNear()
		} else {
			s.Model.Measure(s.list, s.D, s.E)
		}
		distance := 0.0
		for _, n := range s.list {
			change := bestResponse(gamma[n], s.D[n], s.E[n]) - gamma[n]
			gamma[n] += step * change
			distance += change * change
		}
		isSettled := distance < scaTolerance*scaTolerance
		o.Converged = isSettled && (isLooking || !looks || len(s.list) == len(gamma))
		// The distance shrinks by a steady factor, so the last look can be the step that settles.
		isLooking = isSettled || looks && distance*distance < scaTolerance*scaTolerance*lastDistance
		lastDistance = distance
	}
	return o
}

// listNear measures every atom.
func (s *Solver) listNear() {
	s.Model.Measure(nil, s.D, s.E)
	s.list = s.list[:0]
	for n, power := range s.powers() {
		if power > 0 || s.E[n] > (1-2*nearSlack)*s.D[n] {
			s.list = append(s.list, int32(n))
		}
	}
}

// bestResponse is the paper's (13).
func bestResponse(power, d, e float64) float64 {
	return positive(power + (math.Sqrt(positive(e/d))-1)/d)
}
