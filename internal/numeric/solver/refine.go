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
	// certain is the log-likelihood ratio beyond which the prior no longer matters.
	certain = 40
	// noticeable, over √M, is the weakest γ‖a‖² that the prior allows.
	noticeable = 3
)

// Refine replaces each power by its posterior mean given the others, sweep after sweep, and writes each atom's
// posterior log-odds of being active. Unknown powers have a log-uniform prior, from the weakest that the array
// could notice to above the strongest found. It reports whether Σ could be factored.
func (s *Solver) Refine(prior Prior, grid *Grid, into Posterior) bool {
	gamma, logOdds := s.powers(), into.LogOdds
	grid.prepare(s.Antennas)
	strongest := 0.0
	for n, power := range gamma {
		strongest = max(strongest, power*s.atoms.Energy[n])
	}
	weakest := noticeable / math.Sqrt(s.Antennas)
	width := math.Log(min(max(2*strongest/weakest, 30), 1e5))
	posterior := func(n int, d, e float64) float64 {
		remaining := max(1-gamma[n]*d, 1e-6)
		own, ratio := d/remaining, positive(e/(d*remaining))
		low, span := weakest/s.atoms.Energy[n], width
		if prior.Power[n] > 0 {
			low, span = prior.Power[n]*math.Exp(-knownSpread), 2*knownSpread
		}
		evidence, mean := grid.weigh(ratio, low*own, span, prior.Power[n] > 0)
		logOdds[n] = prior.LogOdds[n] + evidence
		if mean < 0 {
			into.Power[n] = positive(gamma[n] + (e-d)/(d*d))
			return into.Power[n]
		}
		into.Power[n] = mean / own
		if mean /= 1 + fastExp(-logOdds[n]); mean < faint {
			return 0
		}
		return mean / own
	}

	for sweep := range refineSweeps {
		if sweep%sweepsPerLook == 0 {
			if !s.Model.Factor(gamma) {
				return false
			}
			s.Model.Measure(nil, s.D, s.E)
			s.Model.Invert()
			s.list = s.list[:0]
			for n, power := range gamma {
				if power*s.atoms.Energy[n] < 1e-3 && s.E[n] < s.D[n] && sweep == 0 {
					continue // it has no claim yet, and the next look gives it its odds
				}
				if posterior(n, s.D[n], s.E[n]) > 0 || power*s.D[n] > settled {
					s.list = append(s.list, int32(n))
				}
			}
		}
		for _, n := range s.list {
			d, e := s.Model.Probe(int(n))
			if delta := posterior(int(n), d, e) - gamma[n]; math.Abs(delta*d) > settled && d > 0 && 1+delta*d > 0 {
				s.Model.Change(delta, d)
				gamma[n] += delta
			}
		}
	}
	return true
}

// Grid tabulates the likelihood of one atom over u = x·s, where x is its power and s its d without itself. The
// log-likelihood ratio to silence is M·(r·u/(1 + u) − ln(1 + u)) for a test statistic r.
type Grid struct {
	antennas, spacing float64
	points            []gridPoint
}

type gridPoint struct{ u, gain, cost float64 }

// The grid covers ln u from gridStart to gridEnd.
const gridStart, gridEnd = -14.0, 16.0

func (g *Grid) prepare(antennas float64) {
	if g.antennas == antennas {
		return
	}
	g.antennas, g.spacing, g.points = antennas, min(0.4, 2.5/math.Sqrt(antennas)), g.points[:0]
	for at := gridStart + g.spacing/2; at < gridEnd; at += g.spacing {
		u := math.Exp(at)
		g.points = append(g.points, gridPoint{u, antennas * u / (1 + u), antennas * math.Log1p(u)})
	}
}

// weigh returns the log of the likelihood ratio averaged over ln u in [ln low, ln low + span], and the posterior
// mean of u. The mean is negative for an atom so strong that its maximum-likelihood power should stand.
func (g *Grid) weigh(ratio, low, span float64, known bool) (evidence, mean float64) {
	if ratio > 2 && (!known || ratio > 1e3) {
		if peak := g.antennas * (ratio - 1 - math.Log(ratio)); peak > certain {
			return peak, -1
		}
	}
	last := float64(len(g.points)) - 1e-9
	from := min(positive((math.Log(low)-gridStart)/g.spacing), last-1)
	to := min(from+span/g.spacing, last)
	points := g.points[int(from) : int(to)+1]
	peak := math.Inf(-1)
	for i, p := range points { // the likelihood has one peak, and soon after it nothing more counts
		if level := ratio*p.gain - p.cost; level > peak {
			peak = level
		} else if level < peak-9 {
			points = points[:i]
			break
		}
	}
	total := 0.0
	for i, p := range points {
		cell := float64(int(from) + i)
		weight := fastExp(ratio*p.gain - p.cost - peak)
		if cell < from {
			weight *= cell + 1 - from
		}
		if cell+1 > to {
			weight *= to - cell
		}
		total += weight
		mean += weight * p.u
	}
	total += 1e-300
	return peak + math.Log(total/(to-from)), mean / total
}

// fastExp is eˣ to a relative error of 2e-4, saturating outside ±600.
func fastExp(x float64) float64 {
	if x < -600 {
		return 0
	} else if x > 600 {
		x = 600
	}
	x = x*math.Log2E + 1023
	whole := int64(x)
	f := x - float64(whole)
	return math.Float64frombits(uint64(whole)<<52) * (1 + f*(0.695976+f*(0.224940+f*0.079084)))
}
