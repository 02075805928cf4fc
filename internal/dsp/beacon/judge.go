package beacon

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mathext"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// judgedAntennas bounds the cost of judging how independent the antennas are.
const judgedAntennas = 64

// judge is the memory of IsBeacon.
type judge struct {
	k               *kernel.Set[float32]
	residuals, gram *kernel.Matrix[float32]
}

func (c *Correlator) newJudge(path *kernel.Path) judge {
	k, judged := path.Single, min(c.antennas, judgedAntennas)
	return judge{k: k, residuals: k.NewMatrix(len(c.beacon), judged), gram: k.NewMatrix(judged, judged)}
}

// IsBeacon reports whether other signals would look as much like the beacon as the start of the samples does with less
// than the given probability. A few strong devices make the antennas alike, and then they count as fewer.
func (c *Correlator) IsBeacon(samples []complex64, offset, probability float64) bool {
	score := min(c.Scores(samples[:len(c.beacon)*c.antennas], offset)[0], 1-1e-9)
	if math.Pow(1-score, c.freedom-1) < probability {
		return true // even as one antenna
	}
	all := float64(c.antennas)
	if score*c.freedom < 1 || mathext.GammaIncRegComp(all, all*c.freedom*score) > probability {
		return false
	}
	independent := c.independentAntennas(samples)
	return mathext.GammaIncRegComp(independent, independent*c.freedom*score) < probability
}

// residual is what one antenna has beside DC and the beacon to which the weights are tuned, at unit length. It reports
// false if that is nothing.
func (c *Correlator) residual(rest []complex128, heard func(i int) complex128) bool {
	var mean, along complex128
	for i, weight := range c.weights {
		rest[i] = heard(i)
		mean, along = mean+rest[i], along+rest[i]*complex128(weight)
	}
	mean /= complex(float64(len(rest)), 0)
	energy := 0.0
	for i, weight := range c.weights {
		rest[i] -= mean + along*cmplx.Conj(complex128(weight))
		energy += sample.Power(rest[i])
	}
	cmplxs.ScaleReal(1/math.Sqrt(energy), rest)
	return energy > 1e-9*sample.Power(mean)
}

// independentAntennas is 1/‖G‖², where G is the mean outer product of the antennas' residuals.
func (c *Correlator) independentAntennas(samples []complex64) float64 {
	j, live := &c.judge, 0
	rest := make([]complex128, len(c.beacon))
	for m := 0; m < c.antennas && live < judgedAntennas; m++ {
		if c.residual(rest, func(i int) complex128 { return complex128(samples[i*c.antennas+m]) }) {
			j.residuals.PutColumn(live, rest, 1)
			live++
		}
	}
	j.k.Multiply(j.gram, j.residuals, kernel.Full, j.residuals, live, live, len(rest))
	total := 1e-9
	for i := range live * live {
		total += sample.Power(j.gram.Entry(i/live, i%live))
	}
	return max(float64(live*live)/total, 1)
}

// Repeats reports whether two likely beacons come with the same other signal. A payload that is sent again and again
// does, and then the second look at it is no further evidence.
func (c *Correlator) Repeats(first, second []complex64, offset float64) bool {
	const byChance = 6 // times the mean likeness of unrelated signals, which they pass once in 400
	likeness := sample.Power(cmplxs.Dot(c.company(first, offset), c.company(second, offset)))
	return !(likeness < min(byChance/c.freedom, 0.3))
}

// company is the residual of the beam that points at the beacon with which the samples start.
func (c *Correlator) company(samples []complex64, offset float64) []complex128 {
	c.Scores(samples[:len(c.beacon)*c.antennas], offset)
	rest := make([]complex128, len(c.beacon))
	c.residual(rest, func(i int) (beam complex128) {
		for m, channel := range c.products {
			beam += complex128(samples[i*c.antennas+m]) * cmplx.Conj(complex128(channel)) * complex(c.scales[m], 0)
		}
		return beam
	})
	return rest
}
