package detect

const (
	correlationExponent = 1.7
	leastSupport        = 1e-3
	firstLenience       = 2.0
	doubtfulMargin      = 2.0
	roomyShare          = 0.5
	sureMargin          = 3.0
	missedShare         = 0.1
	noiseRounds         = 16
	settledLevel        = 0.05
	unequalAntennas     = 4.0
	sharedScatter       = 1.5
	crowdedShare        = 0.75
	busyShare           = 0.25
	unevenSpreads       = 2.0
	loudSNR             = 30.0
	fullShare = 0.9
	overloadedShare     = 0.6
	overloadedResidual  = 2.0
	hintSpreads         = 3.0
	hintTolerance       = 0.1
	missedResidual      = 0.08
)
