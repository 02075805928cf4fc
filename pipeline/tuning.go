package pipeline

// The tuned numbers of the doubts and the advice stand here. They were set between the values that healthy and broken
// cells showed, on pilots of 30 symbols and 1 to 64 antennas, and were not varied. TestDoubts holds them in place.

// One frame's fit.
const (
	// unexplainedShare of the power is about twice what cheap transmitters' distortion and timing errors leave.
	unexplainedShare = 0.15
	// poorMisfit is the limit where the misfit is all there is to go by. Correlated antennas pass it too, but explain their power.
	poorMisfit = 1.5
	// residualSpreads is by how many standard deviations a residual must exceed the noise.
	residualSpreads = 4
	// hopelessResidual is over the 3 that real radios have left. Crowds that are not found leave up to 1000.
	hopelessResidual = 6
	// faintResidual is under what the allowance for distortion mostly leaves of the noise.
	faintResidual = 0.45
	// countedTwice is the share by which the explained power may exceed the block's. Devices in the window reach 1.
	countedTwice = 0.25
	// A crowd that is taken for noise leaves a scatter of 1.1 to 1.8, and a few devices that only just pass. White noise
	// has up to 1.1, or 1.3 on two antennas. A few signals that fit no pilot have 1.4 to 2.5.
	crowdScatter, strangeScatter = 1.1, 1.4
	fewestOfCrowd                = 2.5
	// sureOfFull is the share of the devices that must be sure, where they fill more rows than there are.
	sureOfFull = 0.8
)

// What is remembered from frame to frame.
const (
	// troubledShare of the last judgedFrames, which is two of them, makes a symptom one that recurs.
	troubledShare = 0.1
	// burstMemory is for how many frames a burst beside devices excuses one without them.
	burstMemory = 256
	// An estimate of the noise has jumped at noiseJump times the usual, which follows it within some jumpMemory frames.
	noiseJump, jumpMemory = 3, 8
	// The array is examined in each of the first frames, in one of every few after them, and in all while it seems wrong.
	firstExamined, copiesEvery, splitEvery = 8, 4, 32
	// splitMemory is about how many looks the antennas' frequencies are averaged over.
	splitMemory = 16
	// harmlessTurn is the RMS phase error over a burst, in radians, up to which antennas count as tuned alike.
	harmlessTurn = 0.01
)

// The advice.
const (
	// A symptom is averaged over about this many frames, and trouble is reported twice in that time.
	judgedFrames = 16
	// A doubt gets its remedy once more than recurring frames have had it, of about the last recalledFrames.
	// The unexplained power is averaged over as many.
	recurring, recalledFrames = 3.5, 128
	// At least quietFrames in a row without a clear device are worth a look, once the traffic so far leaves them less than
	// quietChance. Before any traffic, it takes firstQuietFrames.
	quietFrames, firstQuietFrames = 8, 48
	quietChance                   = 1e-6
)
