package detect

// Every tuned number of the package stands here, and those of the noise's model in package noise. Each was tried by
// itself. Beside it are the range in which it was tried, and a test that fails when the number is turned off. The range
// is not all harmless: a comment names the values in it that fail a test or do harm.

// The false-alarm test.
const (
	// correlationExponent turns misfit into a loss of independent antennas. It is fitted to channels measured on a
	// distributed array, and its test holds it to that value. Independent channels have a misfit under 1, and lose none.
	correlationExponent = 1.7 // 1.4 to 2; TestHardCells, TestCorrelatedAntennasCountForLess
	// leastSupport is the γ‖a‖² under which an atom is not tested: its statistic would be within 0.1 % of 1.
	leastSupport = 1e-3 // 0.001 to 0.01; TestANearHintIsUsedAndKeepsTheRate fails at 1
	// firstLenience is how many times the asked rate the first test lets through. At 4, bursts raise more ghosts.
	firstLenience = 2.0 // 1 to 4; TestHardCells
	// While beams are learned, a device under doubtfulMargin times the threshold stays in the residual, provided that
	// those who passed take at most roomyShare of the rows. A higher share loses weak devices in crowds.
	doubtfulMargin = 2.0 // 1.5 to 3; TestHardCells
	roomyShare     = 0.5 // 0.5 to 0.75; TestHardCells
	// From swarmScatter on, the residual has so few directions that those who fill the rows are mostly ghosts.
	swarmScatter = 2.5 // this value alone; TestHardCells
	// sureMargin is the multiple of the threshold from which one path alone proves its device.
	sureMargin = 3.0 // 1.5 to 6; TestTopKWithDelaysRanksSureDevicesByPower
)

// The antennas' noise.
const (
	// noiseRounds bounds the alternation between the devices' powers and the noise.
	noiseRounds = 16 // 8 to 16; TestBusyCleanBlocksLoseNoDevices fails at 2
	// estimatedRange is the most energy over the noise that an estimate gives an antenna. Without any noise it would fall
	// until the test statistics are lost in rounding.
	estimatedRange = 1e8 // 1e8 and 1e12, which loses devices; TestABlockWithoutNoiseGivesItsDevicesAndChannels
	// settledLevel is the relative change under which an antenna's noise stands.
	settledLevel = 0.05 // 0.025 to 0.1; TestForeignSignalsAreNulledAndShowInTheMisfit
	// unequalAntennas is by how many standard deviations the antennas' residuals must scatter beyond chance, to count as
	// unequal noise.
	unequalAntennas = 4.0 // 0 to 8; TestChanceDoesNotMakeAntennasUnequal
	// sharedScatter is how much more the residual's directions may scatter than its antennas do. Beyond it the residual
	// is a signal that the antennas share. At 1, unequal antennas are taken for such a signal.
	sharedScatter = 1.5 // 1 to 3; TestHardCells
	// crowdedShare is the share of the rows that devices may take before too few are left for the noise.
	crowdedShare = 0.75 // 0.6 to 0.9; TestACrowdMakesTheNoiseUnreliable
	// busyShare is the share from which an uneven residual is put down to more devices. At 0.125, coloured noise is too.
	busyShare = 0.25 // 0.125 to 0.5; TestHardCells
)

// When beams are used.
const (
	// unevenSpreads is how many standard deviations make a residual uneven. At 1, TestHardCells fails for blind noise.
	unevenSpreads = 2.0 // 1 to 4; TestForeignSignalsAreNulledAndShowInTheMisfit
	// loudSNR is the block's power over its noise from which distortion is supposed before the first solution.
	loudSNR = 30.0 // 10 to 30; TestDistortionRaisesNoGhostsAndHidesNoWeakDevice
	// A block is overloaded, and is not whitened, if its strong directions exceed overloadedShare of the rows and the
	// signals fill those. They do if the devices take fullShare of them, where 1 loses devices, or if the residual is
	// overloadedResidual times the noise.
	overloadedShare    = 0.6 // 0.5 to 0.6; TestBusyCleanBlocksLoseNoDevices
	fullShare          = 0.9 // 0.8 to 1; TestBusyCleanBlocksLoseNoDevices
	overloadedResidual = 2.0 // 1.5 to 2.5; TestHardCells
)

// Hints.
const (
	// A block's noise may lie hintSpreads standard deviations of its estimate from the hint, and hintTolerance of it in
	// any case. The threshold follows the block's own residual, which makes up for so small an error.
	hintSpreads   = 3.0 // 0 to 6; TestAHintIsKeptAtAnySize
	hintTolerance = 0.1 // 0 to 0.2; TestAHintIsKeptAtAnySize
	// missedResidual is what the devices that are too weak to detect may add to the residual, as in the paper's setting.
	missedResidual = 0.08 // 0.08 to 0.16; TestANearHintIsUsedAndKeepsTheRate
)

// The audit.
const (
	// A null holds a pilot if its signals hold nulledShare of the pilot's energy beyond chance, and less than escapedShare
	// of what chance would leave of its channel lies outside. Measured on 30 rows: from 0.44 and up to 0.67 for devices
	// that send in the noise window, and up to 0.21 for a tone or a neighbour on 16 antennas.
	nulledShare, escapedShare = 0.4, 0.6 // these values alone; pipeline's TestDoubts
)
