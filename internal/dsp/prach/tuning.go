package prach

// The tuned numbers of the search. Each was chosen by the reasoning beside it, and only this value was tried unless a range
// is given. The tests that fail without one are named.

// The look at a root.
const (
	// oversampling of the lags leaves a peak between two of them over half of its energy.
	oversampling = 1.2
	// searchedHz is the offset up to which repetitions are added up in step. TestAnOffsetThatCancelsTheRepetitionsIsFound
	searchedHz = 2000.0
	// peakShare of the threshold allows for the error of a peak's interpolation.
	peakShare = 0.85
	// batchShare of the highest peak is over its side lobes. Lower peaks wait for the next round.
	batchShare = 0.1
	// chanceSpreads is by how many standard deviations a residual must differ from white noise. TestNoiseKeepsTheRate
	chanceSpreads = 4.0
)

// Whose a path is.
const (
	// A window opens early by a share of its length, within bounds in lags. TestEveryFormatGivesThePreambleAndItsDelay
	earlyShare, leastEarly, mostEarly = 1.0 / 16, 0.5, 3
	// echoReach is the lags within which two paths are one sender's. TestStrongEchoesOffFrequencyRaiseNoGhost
	echoReach = 2.0
	// leastDistance keeps two atoms apart that float32 could not tell from each other.
	leastDistance = 0.3
	// distortionPeak is 45 dB down. A real phone's highest peaks lie about 55 dB under its own.
	distortionPeak = 3e-5
	// aliasShare is what phase noise may put one subcarrier off, within aliasReach lags. TestPhaseNoiseRaisesNoGhost
	aliasShare, aliasReach = 0.003, 1.5
	// lobeShare, over the distance squared, is a tenth of a path's side lobes.
	lobeShare = 0.01
)

// The fit of lags and offsets.
const (
	// leastGain, in nats, is what a step must promise. Noise alone promises 1.
	leastGain = 2.0
	// A sender is fitted again once it stands so many times further out of the residual.
	repolishGrowth = 2.0
	// usualOffset is the prior's standard deviation, and mostOffset that from which an offset is taken for an alias.
	usualOffset, mostOffset = 0.25, 0.55 // 0.55 and 0.6
	// leastCurvature bounds the step on a root that cannot tell an offset from a delay.
	leastCurvature = 0.02
	// longestStep is in lags, or in cycles over all repetitions.
	longestStep = 0.3
	mostSteps   = 6
)

// The end of a search.
const (
	mostRounds, mostPaths = 32, 192
	// A residual whose repetitions add up to crowdLevel times its power, beside crowdPreambles, holds more of them.
	// Beside fewer it holds their faint echoes. TestPRACHSweep
	crowdLevel, crowdPreambles = 2.0, 5
)
