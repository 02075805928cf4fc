package prach

const (
	earlyShare, leastEarly, mostEarly = 1.0 / 16, 0.5, 3
	oversampling                      = 1.2
	searchedHz                        = 2000.0
	chanceSpreads                     = 4.0
	mostRounds, mostLooks             = 16, 32
	mostPaths                         = 192
	distortionPeak                    = 3e-5
	peakShare                         = 0.85
	batchShare                        = 0.1
	echoReach                         = 2.0
	leastDistance                     = 0.3
	mostSteps                         = 6
	repolishGrowth                    = 2.0
	usualOffset                       = 0.25
	leastCurvature                    = 0.02
	longestStep                       = 0.3
	mostOffset                        = 0.55
	leastGain                         = 2.0
	aliasShare                        = 0.003
	aliasReach                        = 1.5
)
