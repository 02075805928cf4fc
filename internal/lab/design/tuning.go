package design

// TestADesignKeepsItsPromiseAndIsNearlyTheShortest notices a search that is too lax or too strict. Only the values
// here were tried.
const (
	// windowSymbols is the noise window. It can be short, since the receiver learns the noise over many frames.
	windowSymbols = 16
	// twinRisk is the chance of two devices with the same pilot, at the shortest length that is tried.
	twinRisk = 0.01
	// longestPilot ends the search, unless the crowd needs more. Past it, the payload is what fails.
	longestPilot = 256
	// lengthTolerance is how near the search goes to a length that failed. Trials cannot tell closer ones apart.
	lengthTolerance = 1.06

	// A long trial would see so many lost messages, and so many frames that lose all, at the loss that is asked for.
	lossesToSee, badFramesToSee = 100, 10
	// shortPerLong short trials are as long as a long one.
	shortPerLong = 4
	// aim is the share of the loss that a short trial may reach, which leaves room for the long one's interval.
	aim = 0.5
)

// stretches are the multiples of the length that the short trials found, in the order in which they are confirmed.
var stretches = []float64{1, 1.12, 1.35}

// The cost of a frame, fitted to the processor time of trials on a core with AVX-512.
const (
	simulatingSeconds, detectingSeconds, decodingSeconds = 3e-9, 2e-9, 10e-9
	// searchFactor is what delays and frequency offsets multiply the decoding by.
	searchFactor = 4
)

// Seconds of one core, by that cost, which keep a search within a minute of two.
const (
	longTrialSeconds = 10
	// After refiningSeconds the search settles for what it has, and after searchSeconds it gives up.
	refiningSeconds, searchSeconds = 35, 55
)
