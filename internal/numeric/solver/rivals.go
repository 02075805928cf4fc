package solver

import "math"

// The settings of the paper's runs.
const (
	cwoSweeps    = 50
	cwoTolerance = 1e-3
	emIterations = 500
	emTolerance  = 1e-5
)

// CWO is coordinate-wise optimization over every atom. The order is random, and the same for every block.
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
		for i := len(order) - 1; i > 0; i-- {
			j := (s.seed.Uint64() >> 32) * uint64(i+1) >> 32
			order[i], order[j] = order[j], order[i]
		}
		change, largest := 0.0, 0.0
		for _, n := range order {
			d, e := s.Model.Probe(int(n))
			if delta := max((e-d)/(d*d), -gamma[n]); delta != 0 && d > 0 && 1+delta*d > 0 {
				s.Model.Change(delta, d)
				gamma[n] += delta
				change, largest = max(change, math.Abs(delta)), max(largest, gamma[n])
			}
		}
		o.Converged = change <= cwoTolerance*largest
	}
	return o
}

// EM is the expectation-maximization of M-SBL, from γ = 1.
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

// MP is covariance-learning matching pursuit: it adds the unused atom with the largest e/d, and never looks back.
func (s *Solver) MP(until Pursuit) (o Outcome) {
	gamma := s.powers()
	clear(gamma)
	clear(s.marked)
	if o.Failed = !s.invert(); o.Failed {
		return o
	}
	s.Model.Measure(nil, s.D, s.E)
	for found := 0; found < until.Count; {
		best, bestE, bestD := -1, 1.0, 1.0
		for n, d := range s.D[:len(gamma)] {
			if s.E[n]*bestD > bestE*d && gamma[n] == 0 && d > 0 {
				best, bestE, bestD = n, s.E[n], d
			}
		}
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
