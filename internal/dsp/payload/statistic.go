package payload

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// statistic is the distribution of u·Q·uᴴ for white u and tr Q = 1: a Gamma distribution, shifted to a mean of 1, with
// the form's variance tr Q² and its third cumulant 2·tr Q³.
type statistic struct{ variance, scale float64 }

func newStatistic(traceOfSquare, traceOfCube float64) statistic {
	return statistic{variance: traceOfSquare, scale: max(traceOfCube/traceOfSquare, traceOfSquare)}
}

// whiteStatistic is that of Q = I/antennas, the mean power.
func whiteStatistic(antennas int) statistic {
	return statistic{variance: 1 / float64(antennas), scale: 1 / float64(antennas)}
}

// threshold is the level that noise exceeds at the given rate, by Wilson and Hilferty's cube.
func (s statistic) threshold(rate float64) float64 {
	shape := s.variance / (s.scale * s.scale)
	spread := 1 / (9 * shape)
	root := 1 - spread - mathext.NormalQuantile(rate)*math.Sqrt(spread)
	return 1 + s.scale*shape*(root*root*root-1)
}

// logLikelihood compares the best-fitting power with none, for a statistic of that size.
func (s statistic) logLikelihood(ratio float64) float64 {
	ratio = max(ratio, 1)
	return (ratio - 1 - math.Log(ratio)) / s.variance
}
