package frame

// The tuned numbers of the timings that follow a clock.
const (
	// driftWander is the variance that the drift gains with each sample: 0.3 ppm in a million samples.
	driftWander = 1e-19
	// A mark that is so many standard deviations off is a step.
	stepDeviations = 5
	// The errors of about so many measurements show whether the loop is biased.
	biasMemory = 8
)

// Following the pilots. Surprise and evidence are in nats, and work is counted in looks at one place.
const (
	// usualDrift is the standard deviation of a drift that has not been measured.
	usualDrift = 30e-6
	// pilotError is that of a pilot's measured arrival, in the waveform's resolution.
	pilotError = 0.1
	// The extreme arrivals are remembered for about so many measurements.
	arrivalMemory = 64.0
	// earlyShare of the delays that the arrivals leave is kept before them.
	earlyShare = 1.0 / 3
	// widestDoubt bounds how far from a lead its pilots are looked for, in resolutions. Further off, they make a rival.
	widestDoubt = 8

	// With this surprise over the looks near a lead, a pilot counts as seen, and with the second its arrival is used.
	seenSurprise, timedSurprise = 2, 4
	// clearSurprise, over the looks of a period, is reached by one in 8000 repeating payloads at most.
	clearSurprise = 9
	// A lead is dropped under the first evidence, makes frames lost over the second, and locks at the third.
	hopelessEvidence, doubtEvidence, lockEvidence = -7, 9, 23
	// A lock ends after so many frames that are loud where the pilots should be, with none seen between them.
	mostUnexplained = 16

	// Every likely frame is measured while the mark has this share of one arrival's variance, or the loop this bias.
	settledDoubt, settledBias = 0.15, 0.4
	// One in so many is while the drift's standard deviation is over this.
	learnEvery, settledDrift = 6, 3e-6
	// After that one in so many is, and the others are only verified, at first on so many antennas.
	measureEvery, glanceAntennas = 64, 8
	// Of about so many frames, this share must have had pilots for a frame to be likely even if it is not loud.
	trafficMemory, busyShare = 16, 0.5
	// A run of misses that is less likely than this has whole periods searched.
	unlikelySilence = 1e-3

	// The credit starts with so many searches of a period for a file, and loud slots may overdraw it by the second.
	openingSearches, reserveSearches = 64, 12
	// Each frame adds so many looks to it with a lock, and without one this share of a period's.
	lockedIncome, searchingIncome = 0.25, 1.0 / 64
	// pilotPatience is the frames without a lock after which the user is told.
	pilotPatience = 1000

	// A slot is loud so many spreads over its usual level. Each level changes the spread by spreadRate.
	loudSpreads, spreadRate = 5, 0.004
)
