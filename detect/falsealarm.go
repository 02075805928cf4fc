package detect

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// correlationExponent turns misfit into a loss of independent antennas. It is fitted, to channels measured on a
// distributed array; independent channels give a misfit under 1 and are not affected.
const correlationExponent = 1.7

// test applies the false-alarm rule. It follows assess, leaves the powers of those who pass in pruned, and returns an
// estimate of how many devices are active.
//
// The solver has fitted part of the noise with small powers, which would hide weak devices, so a first test prunes
// them. The weak devices that go with them raise every statistic, so the second takes its threshold from the block.
func (d *engine) test(fit fitted, rate float64) (expected float64) {
	atoms := fit.Atoms()
	clear(d.active)
	clear(d.pruned)
	d.support = d.support[:0]
	for n, power := range fit.Gamma[:atoms.Count] {
		if power*atoms.Energy[n] > 1e-3 {
			d.support = append(d.support, int32(n))
		}
	}
	fit.Model.Measure(d.support, fit.D, fit.E)
	lenient := d.threshold(2*rate, d.live)
	for _, n := range d.support {
		if solver.Ratio(fit.Gamma[n], fit.D[n], fit.E[n]) >= lenient {
			d.pruned[n] = fit.Gamma[n]
		}
	}
	if !fit.Model.Factor(d.pruned) {
		return 0
	}
	threshold := d.blockThreshold(fit, rate)
	fit.Model.Measure(d.support, fit.D, fit.E)
	passed := 0
	for _, n := range d.support {
		d.margins[n] = solver.Ratio(d.pruned[n], fit.D[n], fit.E[n]) / threshold
		d.active[n], d.pruned[n] = d.margins[n] >= 1, 0
		if d.active[n] {
			d.pruned[n] = fit.Gamma[n]
			passed++
		}
	}
	return 1.1 * (float64(passed) - rate*float64(d.devices-passed)) // a tenth more for those that the test misses
}

// blockThreshold fits a Gamma distribution to the statistic that a pilot from outside the cell would get.
func (d *engine) blockThreshold(fit fitted, rate float64) float64 {
	fit.Model.Invert()
	mean, variance := fit.Model.Stranger()
	d.scatter = 0
	if !(mean > 1e-9 && variance > 0) {
		return d.threshold(rate, d.live)
	}
	live := float64(d.live)
	d.scatter = live * variance / (mean * mean)
	excess := d.misfit - d.misfitSpread()/2
	antennas := max(min(mean*mean/variance, live/math.Pow(max(excess, 1), correlationExponent)), 1)
	whole := int(antennas)
	low, high := d.threshold(rate, whole), d.threshold(rate, whole+1)
	return mean * (low + (high-low)*(antennas-float64(whole)))
}

// misfitSpread is the standard deviation of misfit when the model holds.
func (d *engine) misfitSpread() float64 {
	return math.Sqrt(2+8*float64(d.rows)/float64(d.live)) / float64(d.rows)
}

type thresholdKey struct {
	rate     float64
	antennas int
}

// threshold is the level that a silent device's statistic r exceeds at the given rate. M·r is Gamma(M, 1) at each
// delay and frequency, and Rice's formula counts its excursions over the range of frequencies.
func (d *engine) threshold(rate float64, antennas int) float64 {
	key := thresholdKey{rate, antennas}
	if known, ok := d.thresholds[key]; ok {
		return known
	}
	m, length := float64(antennas), float64(d.length)
	crossings := 4 * math.Pi * d.MaxCFO * math.Sqrt((length*length-1)/(12*math.Pi))
	logGamma, _ := math.Lgamma(m)
	low, high := m-1, 2*m+100
	for range 30 {
		t := (low + high) / 2
		tail := mathext.GammaIncRegComp(m, t) + crossings*math.Exp((m-0.5)*math.Log(t)-t-logGamma)
		if tail*float64(d.MaxDelay+1) > rate {
			low = t
		} else {
			high = t
		}
	}
	d.thresholds[key] = high / m
	return high / m
}
