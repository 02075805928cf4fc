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
	// widestDrift is the drift's first variance, and sinceUpset the samples since the mark last strayed.
	widestDrift, sinceUpset float64
}

func newLoop(period int64, at, variance, driftDeviation float64) loop {
	widest := driftDeviation * driftDeviation
	return loop{period: float64(period), at: at, atVariance: variance, driftVariance: widest, widestDrift: widest}
}

// advance moves on by so many frames.
func (l *loop) advance(frames int64) {
	t := float64(frames) * l.period
	l.at += t * (1 + l.drift)
	l.sinceUpset += t
	l.atVariance += t * (2*l.covariance + t*l.driftVariance + t*t*driftWander/3)
	l.covariance += t * (l.driftVariance + t*driftWander/2)
	l.driftVariance += t * driftWander
}

// observe takes a measurement of this frame's mark, and reports whether that has made a step.
func (l *loop) observe(at, variance float64) (isStep bool) {
	miss := at - l.at
	deviations := miss / math.Sqrt(l.atVariance+variance)
	l.bias += (deviations - l.bias) / biasMemory
	if isStep = math.Abs(deviations) > stepDeviations; isStep || math.Abs(l.bias) > 1 {
		l.restart(at, variance)
		return isStep
	}
	total := l.atVariance + variance
	l.at += miss * l.atVariance / total
	l.drift += miss * l.covariance / total
	l.driftVariance -= l.covariance * l.covariance / total
	l.covariance *= variance / total
	l.atVariance *= variance / total
	return false
}

// restart moves a mark that has strayed. Lost samples do that and leave the drift as it was. So the drift is doubted only
// as far as a change of it could have made the miss.
func (l *loop) restart(at, variance float64) {
	if change := (at - l.at) / l.sinceUpset; math.Abs(change) < stepDeviations*math.Sqrt(l.widestDrift) {
		l.driftVariance = max(l.driftVariance, min(change*change, l.widestDrift))
	}
	l.at, l.atVariance, l.covariance, l.bias, l.sinceUpset = at, variance, 0, 0, 0
}

// lock describes a frame that starts so much after its first sample.
func (l *loop) lock(late float64) Lock {
	return Lock{Late: late, Drift: l.drift, DriftError: math.Sqrt(l.driftVariance)}
}
