package noise

// Every tuned number of the package stands here. Each was tried by itself. Beside it are the range in which it was tried,
// and a test that fails when the number is turned off. The tests here expect exact values, and so also fail at many
// values that do no harm.

// Distortion.
const (
	// usualDistortion is the κ that is supposed before a residual has been seen: a cheap radio's, at -17 dB.
	usualDistortion = 0.02 // 0.015 to 0.03; TestSupposeDistortsTheStrongDirectionsAlone
	// mostDistortion is the largest κ. What lies beyond it is foreign, and a direction under its inverse is not strong.
	mostDistortion = 0.1 // 0.05 to 0.2; TestSupposeDistortsTheStrongDirectionsAlone
	// distortionAllowance is how many times the fitted κ an earlier, higher one may remain.
	distortionAllowance = 3.0 // 1.5 to 5; TestRefitFollowsTheDistortion
	// settledNoise is the factor by which a new κ must change the strongest beam's noise, to be worth a new solution.
	// At 1.5, detect's TestForeignSignalsAreNulledAndShowInTheMisfit fails.
	settledNoise = 2.0 // 1.5 to 3; TestRefitFollowsTheDistortion
	// harmlessNoise is the noise under which a beam is not worth turning down.
	harmlessNoise = 1.1 // 1.1 to 1.2; detect's TestForeignSignalsAreNulledAndShowInTheMisfit
	// The search for κ ends once κp passes drownedNoise in every direction, where more κ only stands in for a lower level.
	drownedNoise = 100.0 // 50 to 1e9; TestDistortionAloneDoesNotDriveTheLevelToNothing
)

// Beams.
const (
	// outlierMargin is the factor by which a direction must pass the Edge. A lower one confirms ghosts.
	outlierMargin = 2.0 // 1.2 to 2.5; detect's TestBusyCleanBlocksLoseNoDevices
	// leastGain is the log-likelihood that new bursts must gain over the old ones. At 16, detect's
	// TestForeignSignalsAreNulledAndShowInTheMisfit fails.
	leastGain = 8.0 // 0 to 16; TestRefitKeepsABurstThatHasHardlyChanged
	// powerSteps is how often the power method refines a direction.
	powerSteps = 3 // 2 to 6; TestPeelTakesTheStrongestDirectionOut
	// mostLearned bounds the beams of one Learn, and so its cost.
	mostLearned = 8 // 4 to 16; TestLearnFindsWhatStandsOut fails at 4
	// loudestBeam bounds a beam's noise, so that float32 can still undo its whitening.
	loudestBeam = 1e10 // this value alone; TestABeamStaysWithinWhatFloat32Resolves
	// standsOut is how many times its error variance a device's gain in a beam must be, to count as its own prior.
	standsOut = 8.0 // 4 to 16; TestRestoreGivesTheEstimateOfLeastError
)
