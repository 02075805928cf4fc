package solver

import "math"

// Prior is what Refine believes before it sees the block. Slices are indexed by atom.
type Prior struct {
	// LogOdds is ln(P(active)/P(silent)).
	LogOdds []float64
	// Power is an atom's usual power when active, or 0 where that is unknown.
	Power []float64
}

// Posterior is what Refine believes afterwards. Slices are indexed by atom.
type Posterior struct {
	// LogOdds is ln(P(active)/P(silent)).
	LogOdds []float64
	// Power is an atom's mean power if it is active.
	Power []float64
}

const (
	refineSweeps = 8
	// sweepsPerLook is how often the atoms outside the working set are looked at.
	sweepsPerLook = 4
	// faint is the posterior mean of γ·d below which an atom is taken out of Σ.
	faint = 0.01
	// settled is the change in γ·d that is not worth an update of Σ⁻¹.
	settled = 0.002
	// knownSpread is how far, as a natural logarithm, a power may be from the one that the user gave (±2 dB).
	knownSpread = 0.46
	// noticeable, over √M, is the weakest γ‖a‖² that the prior allows.
	noticeable = 3
	// The prior reaches to twice the strongest power found, but spans at least 15 dB and at most 50.
	narrowestPrior, widestPrior = 30, 1e5
	// unclaimed is the γ‖a‖² under which the solver has given an atom nothing.
	unclaimed = 1e-3
)

// Refine replaces each power by its posterior mean given the others, sweep after sweep, and writes each atom's
// posterior log-odds of being active. Unknown powers have a log-uniform prior, from the weakest that the array
// could notice to above the strongest found. It reports whether Σ could be factored.
func (s *Solver) Refine(prior Prior, grid *Grid, into Posterior) bool {
	grid.prepare(s.Antennas)
	strongest := 0.0
	for n, power := range s.powers() {
		strongest = max(strongest, power*s.atoms.Energy[n])
	}
	r := refinement{Solver: s, prior: prior, grid: grid, into: into, weakest: noticeable / math.Sqrt(s.Antennas)}
	r.width = math.Log(min(max(2*strongest/r.weakest, narrowestPrior), widestPrior))
	for sweep := range refineSweeps {
		if sweep%sweepsPerLook == 0 && !r.chooseAtoms(sweep == 0) {
			return false
		}
		for _, n := range s.list {
			d, e := s.Model.Probe(int(n))
			delta := r.posteriorMean(int(n), d, e) - s.Gamma[n]
			if math.Abs(delta*d) > settled && staysDefinite(delta, d) {
				s.Model.Change(delta, d)
				s.Gamma[n] += delta
			}
		}
	}
	return true
}

// refinement is one call of Refine.
type refinement struct {
	*Solver
	prior Prior
	grid  *Grid
	into  Posterior
	// The prior of an unknown γ‖a‖² starts at weakest, and has this width in its logarithm.
	weakest, width float64
}

// chooseAtoms lists those that have power or deserve some, and reports whether Σ could be factored.
func (r *refinement) chooseAtoms(isFirst bool) bool {
	if !r.Model.Factor(r.Gamma) {
		return false
	}
	r.Model.Measure(nil, r.D, r.E)
	r.Model.Invert()
	r.list = r.list[:0]
	for n, power := range r.powers() {
		d, e := r.D[n], r.E[n]
		if isFirst && power*r.atoms.Energy[n] < unclaimed && e < d {
			continue // the next look gives it its odds
		}
		if r.posteriorMean(n, d, e) > 0 || power*d > settled {
			r.list = append(r.list, int32(n))
		}
	}
	return true
}

// posteriorMean writes an atom's Posterior, and returns its mean power over both silence and activity.
func (r *refinement) posteriorMean(n int, d, e float64) float64 {
	power, known := r.Gamma[n], r.prior.Power[n]
	own := d / remainder(power, d)
	low, span := r.weakest/r.atoms.Energy[n], r.width
	if known > 0 {
		low, span = known*math.Exp(-knownSpread), 2*knownSpread
	}
	evidence, mean := r.grid.weigh(Ratio(power, d, e), low*own, span, known > 0)
	r.into.LogOdds[n] = r.prior.LogOdds[n] + evidence
	if mean < 0 {
		r.into.Power[n] = positive(power + (e-d)/(d*d))
		return r.into.Power[n]
	}
	r.into.Power[n] = mean / own
	if mean /= 1 + fastExp(-r.into.LogOdds[n]); mean < faint {
		return 0
	}
	return mean / own
}
