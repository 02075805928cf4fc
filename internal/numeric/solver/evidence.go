package solver

import "math"

// Grid tabulates the likelihood of one atom over u = x·s, where x is its power and s its d without itself. The
// log-likelihood ratio to silence is M·(r·u/(1 + u) − ln(1 + u)) for a test statistic r.
type Grid struct {
	antennas, spacing float64
	points            []gridPoint
}

type gridPoint struct{ u, gain, cost float64 }

const (
	// The grid covers ln u from gridStart to gridEnd. Its spacing is peakWidth/√M, about that of the likelihood's peak,
	// and at most widestSpacing.
	gridStart, gridEnd       = -14.0, 16.0
	peakWidth, widestSpacing = 2.5, 0.4
	// certain is the log-likelihood ratio beyond which the prior no longer matters. That takes a statistic of at least
	// strongRatio, and against a power that the user gave, one of overruleRatio.
	certain                    = 40
	strongRatio, overruleRatio = 2, 1e3
	// negligibleLevel is how far under its peak the log-likelihood no longer adds to a sum.
	negligibleLevel = 9
)

func (g *Grid) prepare(antennas float64) {
	if g.antennas == antennas {
		return
	}
	g.antennas = antennas
	g.spacing = min(widestSpacing, peakWidth/math.Sqrt(antennas))
	g.points = g.points[:0]
	for at := gridStart + g.spacing/2; at < gridEnd; at += g.spacing {
		u := math.Exp(at)
		g.points = append(g.points, gridPoint{u, antennas * u / (1 + u), antennas * math.Log1p(u)})
	}
}

// weigh returns the log of the likelihood ratio averaged over ln u in [ln low, ln low + span], and the posterior
// mean of u. The mean is negative for an atom so strong that its maximum-likelihood power should stand.
func (g *Grid) weigh(ratio, low, span float64, known bool) (evidence, mean float64) {
	if ratio > strongRatio && (!known || ratio > overruleRatio) {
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
		} else if level < peak-negligibleLevel {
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
