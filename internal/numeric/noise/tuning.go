package noise

const (
	usualDistortion     = 0.02
	mostDistortion      = 0.1
	distortionAllowance = 3.0
	settledNoise        = 2.0
	outlierMargin       = 2.0
	leastGain           = 8.0
	harmlessNoise       = 1.1
	drownedNoise        = 100.0
	powerSteps          = 3
	mostLearned         = 8
	loudestBeam         = 1e10
	standsOut           = 8.0
)
