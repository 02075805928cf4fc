package frontend

const (
	historyValues                   = 1 << 17
	shortestHistory, longestHistory = 128, 512
	presentDeviations               = 4
	mostLeftOver                    = 1.3
	calmDeviations                  = 2
	restingHistories                = 4
	toneDepth                       = 8
	beamMargin                      = 1.15
	factoringRounds                 = 4
	settledRatio                    = 1.5
	contradiction                   = 8
	leastOwnShare                   = 0.05
	usualWeight                     = 0.1
)
