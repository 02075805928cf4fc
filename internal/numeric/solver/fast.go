package solver

import "math"

// A gain is a rise in the block's log-likelihood, in nats. Its own sampling spread is several nats, so gains well
// below one decide nothing.
const (
	fastIterations = 200
	finalGain      = 0.5   // of a whole sweep
	skippedGain    = 0.002 // of one step
)

// Fast minimizes over a working set by exact steps in one power at a time, each of which descends. Between sweeps
// the slope of every atom says which should join. It ends when a round gains too little likelihood to change a
// decision. If rounding breaks a step, plain SCA takes over.
func (s *Solver) Fast() Outcome {
	if s.Antennas > FewAntennas {
		clear(s.powers())
		return s.resume(Outcome{})
	}
	// Here the objective has local minima that greedy steps fall into and SCA's joint steps avoid.
	o := s.sca(int(48 / max(s.Antennas, 2)))
	if o.Converged || o.CutShort {
		return o
	}
	return s.resume(o)
}

// FewAntennas is the most at which Fast starts with plain steps.
const FewAntennas = 8

// Resume takes Fast's steps from the current Gamma.
func (s *Solver) Resume() Outcome { return s.resume(Outcome{}) }

func (s *Solver) resume(o Outcome) Outcome {
	gamma := s.powers()
	s.list = s.list[:0]
	for n, power := range gamma {
		if power > 0 {
			s.list = append(s.list, int32(n))
		}
	}
	if !s.invert() {
		return s.fallBack(o)
	}
	for !o.Converged && s.Proceed(&o, fastIterations) {
		s.Model.Slopes(nil, s.E)
		complete := s.enlist()
		gain, shrunk := s.sweep()
		o.Converged = complete && gain < finalGain
		// Once the set is nearly right, a second sweep is cheaper than another look at every atom.
		if complete && gain >= finalGain && s.Proceed(&o, fastIterations) {
			var again bool
			gain, again = s.sweep()
			shrunk = shrunk || again
		}
		if math.IsNaN(gain) || shrunk && !s.invert() {
			return s.fallBack(o)
		}
	}
	return o
}

// Sweep takes Fast's steps over the listed atoms alone, at most so many times, and reports whether Σ could be factored.
func (s *Solver) Sweep(atoms []int32, sweeps int) bool {
	s.list = append(s.list[:0], atoms...)
	for isStale := true; sweeps > 0; sweeps-- {
		if isStale && !s.invert() {
			return false
		}
		gain, shrunk := s.sweep()
		if math.IsNaN(gain) {
			s.stepSafely(atoms)
			s.list = append(s.list[:0], atoms...)
		} else if gain < finalGain {
			break
		}
		isStale = shrunk || math.IsNaN(gain)
	}
	return true
}

// stepSafely takes a step of SCA, which needs no explicit Σ⁻¹ and so survives where rounding has broken a sweep.
func (s *Solver) stepSafely(atoms []int32) {
	if !s.Model.Factor(s.Gamma) {
		return
	}
	s.Model.Measure(nil, s.D, s.E)
	for _, n := range atoms {
		best := positive(s.Gamma[n] + (math.Sqrt(positive(s.E[n]/s.D[n]))-1)/s.D[n])
		s.Gamma[n] += firstStep * (best - s.Gamma[n])
	}
}

func (s *Solver) fallBack(spent Outcome) Outcome {
	o := s.SCA()
	o.Iterations += spent.Iterations
	return o
}

// enlist puts the silent atoms that most want power at the head of the list, and reports whether all found room.
func (s *Solver) enlist() (complete bool) {
	wanting, count := s.ranking[:s.atoms.Count], 0
	for n, slope := range s.E[:len(wanting)] {
		if slope > 0 && s.Gamma[n] == 0 {
			wanting[count] = Entry(slope/s.atoms.Energy[n], n)
			count++
		}
	}
	quota := max(3*s.atoms.Rows()/4, 12)
	if wanting, complete = wanting[:count], count <= 2*quota; !complete {
		wanting = wanting.Best(quota)
	}
	wanting.Sort()
	s.list = s.list[:len(wanting)+len(s.list)]
	copy(s.list[len(wanting):], s.list)
	for place := range wanting {
		s.list[place] = wanting.Atom(place)
	}
	return complete
}

// sweep sets each listed power to its minimizer, and drops the atoms that end at zero. The gain is NaN if Σ⁻¹ has
// lost its meaning. shrunk reports a step that magnified the rounding in Σ⁻¹ enough to form it anew.
func (s *Solver) sweep() (gain float64, shrunk bool) {
	kept := s.list[:0]
	for _, n := range s.list {
		d, e := s.Model.Probe(int(n))
		ratio, share := e/d, s.Gamma[n]*d
		step := ratio - 1 // the change in γ·d
		if step < -share {
			step = -share
		}
		if !(d > 0 && step > -1) {
			return math.NaN(), false
		}
		// The exact gain has ln(1 + step) for the second term.
		if own := s.Antennas * step * (ratio/(1+step) - 2/(2+step)); math.Abs(own) > skippedGain || step == -share && share > 0 {
			delta := step / d
			if step == -share {
				delta = -s.Gamma[n]
			}
			s.Model.Change(delta, d)
			s.Gamma[n] += delta
			gain += math.Abs(own)
			shrunk = shrunk || step < -0.95
		}
		if s.Gamma[n] > 0 {
			kept = append(kept, n)
		}
	}
	s.list = kept
	return gain, shrunk
}
