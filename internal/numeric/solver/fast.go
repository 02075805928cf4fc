package solver

import "math"

// A gain is a rise in the block's log-likelihood, in nats. Noise alone gives a silent atom half a nat, and a device
// needs five to pass a test at 1e-3. The bars were raised, on the paper's scenes, for as long as no more devices were
// missed and the powers of the active ones stayed within a few percent of the optimum.
const (
	// lastLookGain is the gain of a look under which no atom that it passed over can have come to matter.
	lastLookGain = 75
	// lastSweepGain is the gain of a sweep under which the next would gain about one.
	lastSweepGain = 10
	// entryGain is what a silent atom must promise to be tried.
	entryGain = 0.25
	// skippedGain is that of a step which is not worth an update of Σ⁻¹.
	skippedGain = 0.001
	// settledGain ends a Sweep.
	settledGain = 0.5
	// tunedAntennas is the M of those scenes. With fewer antennas the same gain is a larger error in a power, and local minima
	// are more common, so the first three bars fall as M².
	tunedAntennas = 40
	// So they do in a crowded block, with the share of the rows that the signals leave free, once that is under roomyShare.
	roomyShare = 0.4
	// From sparseShare on, an atom that falls short of entryGain when it is tried stays out, at no cost in misses.
	sparseShare = 0.5
	// From emptyShare on, the atoms hardly touch each other, and Solver.Sparse holds.
	emptyShare = 0.85
)

const (
	fastIterations = 200
	// A look admits at most these shares of the rows, and at least leastQuota atoms. In the first, strong devices still
	// make every pilot look wanted.
	firstQuota, laterQuota = 0.5, 0.75
	leastQuota             = 12
	// lastQuotas is how many quotas a look admits if that leaves no atom waiting.
	lastQuotas = 3
	// shrinkingStep is the change in γ·d that magnifies the rounding in Σ⁻¹ enough to form it anew.
	shrinkingStep = -0.95
)

// FewAntennas is the most at which Fast starts with plain steps, and plainColumns over the antennas is how many.
const (
	FewAntennas  = 8
	plainColumns = 48
)

// Fast minimizes over a working set by exact steps in one power at a time, γₙ += max((e − d)/d², −γₙ), each of which
// lowers (4). A look at the slope e − d of every atom says which should join the set. It ends when a look gains too little
// likelihood to change a decision. If rounding breaks a step, plain SCA takes over.
func (s *Solver) Fast() Outcome {
	if s.Antennas > FewAntennas || s.Sparse > 0 {
		clear(s.powers())
		if o := s.resume(Outcome{}); s.Antennas > FewAntennas || s.isSparse() {
			return o
		}
	}
	// Here the objective has local minima that greedy steps fall into and SCA's joint steps avoid.
	o := s.sca(int(plainColumns / max(s.Antennas, 2)))
	if o.Converged || o.CutShort {
		return o
	}
	return s.resume(o)
}

// Resume takes Fast's steps from the current Gamma.
func (s *Solver) Resume() Outcome { return s.resume(Outcome{}) }

func (s *Solver) resume(o Outcome) Outcome {
	s.list = s.list[:0]
	for n, power := range s.powers() {
		if power > 0 {
			s.list = append(s.list, int32(n))
		}
	}
	if !s.invert() {
		return s.fallBack(o)
	}
	for isLastLook := false; !o.Converged && s.Proceed(&o, fastIterations); {
		isComplete := isLastLook || s.look()
		gain, shrunk := s.sweep(s.leastEntry())
		isLastLook = isLastLook || isComplete && gain < s.bar(lastLookGain)
		o.Converged = isLastLook && gain < s.bar(lastSweepGain)
		if math.IsNaN(gain) || shrunk && !s.invert() {
			return s.fallBack(o)
		}
	}
	return o
}

func (s *Solver) bar(gain float64) float64 {
	share := min(s.Antennas/tunedAntennas, 1) * min(s.freeShare/roomyShare, 1)
	return gain * share * share
}

func (s *Solver) leastEntry() float64 {
	if s.freeShare < sparseShare {
		return skippedGain
	}
	return max(s.entryBar(), skippedGain)
}

func (s *Solver) isSparse() bool { return s.Sparse > 0 && s.freeShare > emptyShare }

func (s *Solver) entryBar() float64 {
	if s.isSparse() {
		return max(s.Sparse, s.bar(entryGain))
	}
	return s.bar(entryGain)
}

// Sweep takes Fast's steps over the listed atoms alone, at most so many times, and reports whether Σ could be factored.
func (s *Solver) Sweep(atoms []int32, sweeps int) bool {
	s.list = append(s.list[:0], atoms...)
	for isStale := true; sweeps > 0; sweeps-- {
		if isStale && !s.invert() {
			return false
		}
		gain, shrunk := s.sweep(skippedGain)
		if math.IsNaN(gain) {
			s.stepSafely(atoms)
			s.list = append(s.list[:0], atoms...)
		} else if gain < settledGain {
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
		s.Gamma[n] += firstStep * (bestResponse(s.Gamma[n], s.D[n], s.E[n]) - s.Gamma[n])
	}
}

func (s *Solver) fallBack(spent Outcome) Outcome {
	o := s.SCA()
	o.Iterations += spent.Iterations
	return o
}

// look puts the silent atoms that most want power at the head of the list, and reports whether all found room.
func (s *Solver) look() (isComplete bool) {
	s.Model.Slopes(nil, s.E)
	rows := float64(s.atoms.Rows())
	// An atom promises M·(slope/d)²/2, and a typical pilot has d = ‖a‖²·tr(Σ⁻¹)/rows.
	s.freeShare = s.Model.InverseTrace() / rows
	least := math.Sqrt(2*s.entryBar()/s.Antennas) * s.freeShare
	wanting, count := s.ranking[:s.atoms.Count], 0
	for _, n := range s.list {
		s.E[n] = 0 // it is in the set already
	}
	energies := s.atoms.Energy[:len(wanting)]
	for n, slope := range s.E[:len(wanting)] {
		// Written without a branch on the slope, which a processor cannot predict.
		key := slope / energies[n]
		wanting[count] = Entry(key, n)
		if key > least {
			count++
		}
	}
	share := laterQuota
	if len(s.list) == 0 {
		share = firstQuota
	}
	quota := max(int(share*rows), leastQuota)
	if wanting, isComplete = wanting[:count], count <= lastQuotas*quota; !isComplete {
		wanting = wanting.Best(quota)
	}
	wanting.Sort()
	s.list = s.list[:len(wanting)+len(s.list)]
	copy(s.list[len(wanting):], s.list)
	for place := range wanting {
		s.list[place] = wanting.Atom(place)
	}
	return isComplete
}

// sweep sets each listed power to its minimizer, and drops the atoms that end at zero. A silent one must gain more than
// leastEntry. The gain is NaN if Σ⁻¹ has lost its meaning. shrunk reports a shrinkingStep.
func (s *Solver) sweep(leastEntry float64) (gain float64, shrunk bool) {
	kept := s.list[:0]
	for _, n := range s.list {
		d, e := s.Model.Probe(int(n))
		ratio, share := e/d, s.Gamma[n]*d
		step := ratio - 1 // the change in γ·d
		delta, isLeaving := step/d, false
		if step <= -share {
			step, delta, isLeaving = -share, -s.Gamma[n], share > 0
		}
		if !(d > 0 && step > -1) {
			return math.NaN(), false
		}
		// The exact gain has ln(1 + step) for the second term.
		own := math.Abs(s.Antennas * step * (ratio/(1+step) - 2/(2+step)))
		least := skippedGain
		if share == 0 {
			least = leastEntry
		}
		if own > least || isLeaving {
			s.Model.Change(delta, d)
			s.Gamma[n] += delta
			gain += own
			shrunk = shrunk || step < shrinkingStep
		}
		if s.Gamma[n] > 0 {
			kept = append(kept, n)
		}
	}
	s.list = kept
	return gain, shrunk
}
