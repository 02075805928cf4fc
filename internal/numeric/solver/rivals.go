package solver

import "math"

// The settings of the paper's runs.
const (
	cwoSweeps    = 50
	cwoTolerance = 1e-3
	emIterations = 500
	emTolerance  = 1e-5
)

// CWO is coordinate-wise optimization: each power in turn takes the step that minimizes (4) exactly,
//
//	γ += max((e − d)/d², −γ),
//
// and Σ⁻¹ follows by a rank-one update. The order is random, and the same for every block.
func (s *Solver) CWO() (o Outcome) {
	gamma := s.powers()
	clear(gamma)
	s.seed.Seed(1, 2)
	order := s.list[:len(gamma)]
	for n := range order {
		order[n] = int32(n)
	}
	for !o.Converged && s.Proceed(&o, cwoSweeps) {
		if o.Failed = !s.invert(); o.Failed {
			break
		}
		s.shuffle(order)
		change, largest := 0.0, 0.0
		for _, n := range order {
			d, e := s.Model.Probe(int(n))
			if delta := max((e-d)/(d*d), -gamma[n]); delta != 0 && staysDefinite(delta, d) {
				s.Model.Change(delta, d)
				gamma[n] += delta
				change, largest = max(change, math.Abs(delta)), max(largest, gamma[n])
			}
		}
		o.Converged = change <= cwoTolerance*largest
	}
	return o
}

func (s *Solver) shuffle(order []int32) {
	for i := len(order) - 1; i > 0; i-- {
		j := (s.seed.Uint64() >> 32) * uint64(i+1) >> 32
		order[i], order[j] = order[j], order[i]
	}
}

// staysDefinite reports whether Σ is still a covariance after a change of one power. Only rounding can make it not so.
func staysDefinite(delta, d float64) bool { return d > 0 && 1+delta*d > 0 }

// EM is the expectation-maximization of M-SBL for (5): γ += γ²(e − d) for all atoms at once, from γ = 1.
func (s *Solver) EM() (o Outcome) {
	gamma := s.powers()
	for n := range gamma {
		gamma[n] = 1
	}
	for !o.Converged && s.Proceed(&o, emIterations) {
		if o.Failed = !s.Model.Factor(gamma); o.Failed {
			break
		}
		s.Model.Measure(nil, s.D, s.E)
		change, size := 0.0, 0.0
		for n, power := range gamma {
			delta := power * power * (s.E[n] - s.D[n])
			gamma[n] = positive(power + delta)
			change, size = change+delta*delta, size+power*power
		}
		o.Converged = change < emTolerance*emTolerance*size
	}
	return o
}

// Pursuit says when MP stops. A device owns Group atoms in a row; atoms after the last device's count for nothing.
type Pursuit struct {
	Devices, Group int
	// Count is the most devices to add. The next atom needs e/d of at least Ratio and a power of at least Power.
	Count        int
	Ratio, Power float64
}

// MP is covariance-learning matching pursuit. It adds the unused atom with the largest e/d, which lowers (4) the most, at
// γ = (e − d)/d², and never looks back.
func (s *Solver) MP(until Pursuit) (o Outcome) {
	gamma := s.powers()
	clear(gamma)
	clear(s.marked)
	if o.Failed = !s.invert(); o.Failed {
		return o
	}
	s.Model.Measure(nil, s.D, s.E)
	for found := 0; found < until.Count; {
		best := s.bestUnused()
		if best < 0 {
			break
		}
		d, e := s.Model.Probe(best)
		power := (e - d) / (d * d)
		if !(power > 0) || e < until.Ratio*d || power < until.Power {
			break
		}
		if !s.Proceed(&o, len(gamma)) {
			return o
		}
		gamma[best] = power
		s.Model.Change(power, d)
		s.Model.Propagate(e, s.D, s.E)
		if device := best / until.Group; device < until.Devices && !s.marked[device] {
			s.marked[device] = true
			found++
		}
	}
	o.Converged = true
	return o
}

// bestUnused is the atom without power whose e/d is the largest, or -1 if none is over 1.
func (s *Solver) bestUnused() int {
	best, bestE, bestD := -1, 1.0, 1.0
	for n, power := range s.powers() {
		d, e := s.D[n], s.E[n]
		if e*bestD > bestE*d && power == 0 && d > 0 {
			best, bestE, bestD = n, e, d
		}
	}
	return best
}
