package solver

import "math"

// The settings of the paper's Algorithm 2.
const (
	scaIterations = 50
	scaTolerance  = 1e-3
	firstStep     = 0.99
	stepDecay     = 0.05
)

// SCA runs Algorithm 2 from γ = 0. Each iteration takes every atom's best response (13), which minimizes the surrogate (12),
// and moves towards it by the smoothing step (14):
//
//	γ̂ = max(γ + (√(e/d) − 1)/d, 0),  γ += η(γ̂ − γ),  η *= 1 − 0.05η.
//
// It stops by (15), when ‖γ̂ − γ‖ is under the tolerance.
//
// An atom's best response is zero while its slack, 1 − γd − √(e/d), is positive, and most atoms soon have plenty.
// Such an atom is not measured again until the slack of the measured ones has moved by as much.
func (s *Solver) SCA() Outcome { return s.sca(scaIterations) }

func (s *Solver) sca(iterations int) (o Outcome) {
	gamma := s.powers()
	clear(gamma)
	watch := watchList{s: s, everyone: true}
	clear(s.marked)
	clear(s.added)
	keep := 0.0
	for step := firstStep; !o.Converged && s.Proceed(&o, iterations); step *= 1 - stepDecay*step {
		// Most powers only shrink by 1 − η, so Σ does too, and takes in the few best responses above zero.
		if o.Failed = !s.Model.Fade(gamma, keep, s.added); o.Failed {
			break
		}
		o.Converged = watch.step(step, o.Iterations == 1) < scaTolerance*scaTolerance
		keep = 1 - step
	}
	return o
}

// watchList is the atoms that SCA measures. Solver.list holds them and marked says which they are; keys is each
// atom's slack when it was last measured, and levels the drift at which that is used up.
type watchList struct {
	s        *Solver
	everyone bool
	drift    float64 // the sum, over iterations, of the largest change in a weak atom's slack
}

const (
	// lookAhead allows for the next iteration's drift being larger than the last one's.
	lookAhead = 1.5
	// fewestWitnesses is how many weak atoms it takes to judge the drift.
	fewestWitnesses = 8
	// weakShare is the γd up to which an atom is weak, so that its slack moves as a silent one's would.
	weakShare = 0.5
	// listedShare is the share of the atoms beyond which gathering them costs more than measuring all.
	listedShare = 0.75
)

// step measures the watched atoms, moves every power, and returns the squared distance to the best responses.
func (w *watchList) step(step float64, first bool) (distance float64) {
	s, gamma := w.s, w.s.powers()
	measured := s.list
	if w.everyone {
		s.Model.Measure(nil, s.D, s.E)
		measured = s.near[:len(gamma)]
		for n := range measured {
			measured[n] = int32(n)
		}
	} else {
		s.Model.Measure(measured, s.D, s.E)
	}
	moved, witnesses := 0.0, 0
	for _, n := range measured {
		d, share := s.D[n], gamma[n]*s.D[n]
		slack := 1 - share - math.Sqrt(positive(s.E[n]/d))
		if s.marked[n] && share < weakShare {
			witnesses++
			if change := math.Abs(slack - s.keys[n]); change > moved {
				moved = change
			}
		}
		s.keys[n] = slack
		s.E[n] = positive(-slack / d) // E now holds the best response
	}
	w.drift += moved
	for _, n := range measured {
		s.levels[n] = w.drift + s.keys[n]
	}
	added := s.added[:len(gamma)]
	for n, best := range s.E[:len(gamma)] { // an atom leaves the list only with a best response of zero
		change := best - gamma[n]
		gamma[n] += step * change
		added[n] = step * best
		distance += change * change
	}
	if first || witnesses < fewestWitnesses {
		moved = math.Inf(1)
	}
	w.choose(w.drift + lookAhead*moved)
	return distance
}

// choose lists the atoms whose slack may be used up at the given drift, disturbing few places in the list.
func (w *watchList) choose(drift float64) {
	s, count := w.s, len(w.s.powers())
	list := s.list
	if w.everyone {
		list = list[:0]
		clear(s.marked)
	}
	for i := 0; i < len(list); {
		if n := list[i]; s.levels[n] > drift {
			s.marked[n] = false
			list[i] = list[len(list)-1]
			list = list[:len(list)-1]
		} else {
			i++
		}
	}
	kept := len(list)
	list = list[:count]
	for n, level := range s.levels[:count] {
		if !s.marked[n] && !(level > drift) {
			list[kept] = int32(n)
			kept++
		}
	}
	s.list = list[:kept]
	for _, n := range s.list {
		s.marked[n] = true
	}
	w.everyone = float64(kept) > listedShare*float64(count)
}
