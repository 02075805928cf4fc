package frame

import "math"

// loop follows a sender's clock. It is a Kalman filter of where a frame's mark lies, and of how fast the marks drift.
// The mark is the beacon, or the mean arrival of the pilots.
type loop struct {
	period    float64
	at, drift float64
	// The covariance of their errors.
	atVariance, covariance, driftVariance float64
	// bias is the recent mean of the errors, in standard deviations.
	bias float64
}

func newLoop(period int64, at, variance, driftDeviation float64) loop {
	return loop{period: float64(period), at: at, atVariance: variance, driftVariance: driftDeviation * driftDeviation}
}

// advance moves on by so many frames.
func (l *loop) advance(frames int64) {
	t := float64(frames) * l.period
	l.at += t * (1 + l.drift)
	l.atVariance += t * (2*l.covariance + t*l.driftVariance + t*t*driftWander/3)
	l.covariance += t * (l.driftVariance + t*driftWander/2)
	l.driftVariance += t * driftWander
}

// observe takes a measurement of this frame's mark, and reports whether that has made a step.
func (l *loop) observe(at, variance float64) (isStep bool) {
	miss := at - l.at
	deviations := miss / math.Sqrt(l.atVariance+variance)
	if math.Abs(deviations) > stepDeviations { // samples were lost, which says nothing of the drift
		l.at, l.atVariance, l.covariance = at, variance, 0
		l.driftVariance *= loosening // unless it happens again and again
		return true
	}
	if l.bias += (deviations - l.bias) / biasMemory; math.Abs(l.bias) > 1 { // the drift has changed
		l.atVariance, l.covariance, l.driftVariance = loosening*l.atVariance, loosening*l.covariance, loosening*l.driftVariance
		l.bias /= 2
	}
	total := l.atVariance + variance
	l.at += miss * l.atVariance / total
	l.drift += miss * l.covariance / total
	l.driftVariance -= l.covariance * l.covariance / total
	l.covariance *= variance / total
	l.atVariance *= variance / total
	return false
}

// lock describes a frame that starts so much after its first sample.
func (l *loop) lock(late float64) Lock {
	return Lock{Late: late, Drift: l.drift, DriftError: math.Sqrt(l.driftVariance)}
}
