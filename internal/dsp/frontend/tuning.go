package frontend

// Every tuned number of the package stands here. Each was tried, by itself, at half and at twice its value (for a factor
// near 1, its excess), and at a value that turns it off. Beside it are the range of those values in which the tests of
// that part, here and in package frame, still pass, and a test that fails without it.

// Noise and offsets.
const (
	// jumpRatio is the squared distance, in variances, from which a window's mean disagrees with the offset. Noise gets
	// that far in one window of 160,000.
	jumpRatio = 12 // 6 to 24; TestOffsetJumps
	// memory is about how many samples an estimate averages, which leaves it within 2 %.
	memory = 2048 // 2048 to 4096; TestLevelsAndOffsets
	// risePatience is how many windows in a row turn a burst into the new level. Noise never falls by accident, so a
	// fall is believed sooner.
	risePatience = 24 // 12 to 48; TestLevelChanges
	fallPatience = 2  // 1 to 4; TestOffsetJumps
	// An antenna whose noise alone has risen by failureRatio has failed, and that is believed after failurePatience
	// windows. Until then it would raise false alarms.
	failureRatio    = 4 // 4 to 8; TestLevelChanges
	failurePatience = 2 // 2 to 4; TestLevelChanges
	// fewestSettling is the instants in a window from which chance does not move several antennas by failureRatio.
	fewestSettling = 16 // this value alone; no test
	// The standard deviations from which one antenna's window is loud, faint, or so faint that it is believed at once.
	loudDeviations   = 4    // 4 to 8; TestLevelChanges
	faintDeviations  = -3.5 // -3.5 to -1.75; TestLevelChanges
	plungeDeviations = -7   // -7 to -3.5; TestLevelChanges
	// wander is the relative variance allowed for a level that drifts while it is being averaged.
	wander = 0.003 // 0.0015 to 0.006; TestDriftInLongWindows
	// A change that all antennas share is a step, and not drift, beyond this ratio plus so many standard deviations.
	commonRatio      = 1.15 // 1.15 to 1.3; TestDriftInLongWindows
	commonDeviations = 6    // 3 to 12; TestSilentAntennaReturns
)

// Interference.
const (
	// The history holds this many values, within these bounds on its instants. A beam that rests on n instants lets
	// interference of 1/n of the noise through.
	historyValues   = 1 << 17 // bounds the cost; not varied
	shortestHistory = 128     // bounds the cost; not varied
	longestHistory  = 512     // this value alone; TestInterferersAreWhitened
	// presentDeviations is how far over the noise a lasting beam must lie, in one window, to be present.
	presentDeviations = 4 // 4 to 8; TestInterfererPauses
	// mostLeftOver is how far over the known noise a fit of the history may leave it. Beyond that the history holds
	// bursts that came from one place only once, and they bend the beams.
	mostLeftOver = 1.3 // 1.15 to 1.6; TestPassingBurstsLeaveNoBeam
	// A window within calmDeviations of the known noise is not searched: an interferer that one window can show adds more.
	calmDeviations = 2 // 1 to 2; TestInterfererMoves
	// While all is calm, only one history in so many is searched for an interferer too weak for a single window.
	restingHistories = 4 // 2 to 4; TestWeakInterferer
	// toneDepth is how far under the noise a tone is brought. Noise resembles all pilots alike, but a tone resembles the
	// likest of N about ln N times as much, and that device would be a ghost again and again.
	toneDepth = 8 // 4 to 16; TestDepthOfBeams
	// beamMargin is the factor by which a beam must pass the strongest direction of white noise.
	beamMargin = 1.15 // 1.075 to 1.15; TestNoiseMakesNoBeam
	// Beams and noise are refitted until no antenna's noise moves by settledRatio, for so many rounds at most.
	factoringRounds = 4   // this value alone; TestInterferersAreWhitened
	settledRatio    = 1.5 // 1.25 to 1.5; TestInterferersAreWhitened
	// The first guess of a noise power may be off by 1 + contradiction times the beams per antenna.
	contradiction = 32 // this value alone; TestInterferersAreWhitened
	// usualWeight is how far a noise power that the beams hide is taken to be the array's usual one.
	usualWeight = 0.1 // this value alone; TestInterferersAreWhitened
	// mostBlanked is the share of a window up to which its loud instants are impulses, and are blanked before the
	// filter. More of them are a burst, and the symbols that it touches are dropped after the filter.
	mostBlanked = 0.1 // 0.1 to 0.2; TestLoudInstantsInSilence
	// faintestInterference is the least ratio to the noise that is reported. Errors of the DC offsets reach −15 dB.
	faintestInterference = 0.1 // 0.1 to 0.2; TestWeakInterferer
	// leastTonality is what a tone has that is 7 dB over the rest of its signal.
	leastTonality = 0.5 // 0.25 to 0.5; TestALateChainIsNamedBesideATone
)

// Impulses.
const (
	// leastImpulse is how many times the median level, and the known noise, an impulse has at least.
	leastImpulse = 4 // 4 to 8; TestRounding
	// crestMargin allows for delays, echoes and other devices, which raise a pilot's peaks.
	crestMargin = 2 // 2 to 4; TestSignalsAreSpared
	// fewestLevels is the instants that it takes to tell an impulse from the rest.
	fewestLevels = 8 // 4 to 16; TestSignalsAreSpared
	// An impulse lies so many distances beyond the median, by the silenceRule and by the signalRule.
	silenceDistances = 20 // 20 to 40; TestLevelOfOneOrTwoAntennas
	signalDistances  = 16 // 16 to 32; TestSignalsAreSpared
)

// Dead, stuck and clipping antennas.
const (
	// fewestInstants is what it takes to call an antenna stuck.
	fewestInstants = 4 // 4 to 8; TestHealthOfShortWindows
	// clippedShare is the share of I and Q values at a limit from which clipping distorts more than it limits.
	clippedShare = 0.02 // 0.01 to 0.04; TestHealth
	// smallestPile is the values that must lie on the extremes. Any signal has two there.
	smallestPile = 4 // 2 to 8; no test
	// Gaussian noise that spans s steps of a converter repeats its extreme value with a chance of about tieChance/s:
	// its extremes lie 2.3 deviations out, where the density falls by 2.3 nepers for each further deviation.
	tieChance = 11 // 5.5 to 22; TestHealthOfShortWindows
	// falseClipping is the accepted chance that noise piles up on its extremes by itself.
	falseClipping = 1e-7 // 5e-8 to 2e-7; TestHealthOfShortWindows
)

// Noisy antennas.
const (
	// Antennas are compared in groups, so that the time is linear in their number. The smallest group in which one
	// can be outvoted has four.
	smallestGroup = 4  // 2 to 4; no test
	largestGroup  = 16 // bounds the cost; not varied
	// mostInstants bounds the part of a window that is looked at.
	mostInstants = 256 // bounds the cost; not varied
	// A group is looked at in each of the first windows, and then in one of every few until something seems wrong.
	firstWindows   = 16 // 8 to 32; TestALateChainIsNamedWithinTheFirstWindows
	restingWindows = 16 // 8 to 32; TestBadChains
	// runningMemory is about how many looks a running mean holds.
	runningMemory = 16 // 16 to 32; TestGoodChains
	// An antenna is noisy from noisyRatio times the median noise power, and has recovered below calmRatio. A smaller
	// excess changes the reported powers of 16 antennas by less than 1.5 dB.
	noisyRatio = 8 // this value alone; TestGoodChains
	calmRatio  = 4 // 2 to 8; TestABadChainIsNamedAndLeftOutUntilItRecovers
	// A higher gain raises the signal with the noise, and is no fault. So a noisy antenna must also have less than
	// this share of the usual SNR, as far as windows with at least the SNR leastSNR have shown it.
	poorShare = 0.25 // 0.125 to 0.25; TestGoodChains
	leastSNR  = 1    // 0.5 to 2; TestGoodChains
	// Until signals have shown it, the noise must be over what gains of ±7 dB explain.
	noisyRatioInSilence = 25 // 25 to 50; TestGoodChains
	// Without a noise window, a device right beside an antenna looks like noise on it. But devices come and go, so
	// the noise must be seen in so many looks in a row, and within this ratio of one level.
	noisyLooks  = 12 // this value alone; TestGoodChains
	steadyRatio = 10 // 5 to 20; TestGoodChains
	// calmLooks in a row clear the antenna's name.
	calmLooks = 4 // 2 to 8; TestChainsDecideSoonAndSteadily
	// A device that stays repeats its pilot, and noise does not. This bounds the panel's repetition, over chance.
	mostRepetition = 0.15 // 0.075 to 0.3; TestGoodChains
	// mostBorrowed bounds the panel's borrowed, over chance. It is 1/d where the signals leave only d dimensions free.
	mostBorrowed = 0.1 // 0.05 to 0.2; TestACrowdThatStaysMakesNoChainNoisy
	// chanceMargin multiplies the chance in both.
	chanceMargin = 2 // 1 to 4; TestANoisyChainIsNamedFromShortPilots
	// ridge keeps the correlations invertible. It lies above their rounding, and hides noise 50 dB under the signal.
	ridge = 1e-5 // 5e-6 to 2e-5; TestANoisyChainIsNamedBesideAStreamThatWasGivenTwice
)

// Late, early and mirrored antennas.
const (
	// A working antenna is most like the others as it is, and one that is late or mirrored once that is undone. The two
	// likenesses are compared on the same samples, so the test does not depend on the gains, the channels or the SNR.
	// signalDeviations is how far over chance a group's likeness must lie for a look to count.
	signalDeviations = 4 // 2 to 8; no test
	// A suspicion is raised in one look, and must then hold over so many more, by so many standard errors.
	fewestLooks    = 5 // 2.5 to 10; TestAChainThatSlipsForFourWindowsIsNotNamed
	gainDeviations = 5 // 2.5 to 10; no test
	// longestSuspicion is the looks after which one that has proved nothing is dropped.
	longestSuspicion = 64 // 32 to 128; no test
	// recoveryLooks in a row in which an antenna fits best as it is clear its name.
	recoveryLooks = 6 // 3 to 12; TestChainsDecideSoonAndSteadily
	// Once its fault is undone, an antenna must have this share of the usual likeness. A far delay is the best of
	// many, and so must fit better.
	nearFit = 0.5 // this value alone; TestChainsBesideEchoes
	farFit  = 0.7 // 0.35 to 0.7; TestBadChains
	// outlierSpreads is how many median deviations the antenna's contrast must lie from the others'. Echoes that never
	// change give every antenna a delay of its own, and that is no fault.
	outlierSpreads = 8 // 8 to 16; TestChainsBesideEchoes
	// A late antenna that has lost a share of its likeness holds that share of a signal which no other antenna hears.
	// Echoes can take as much likeness, but the others hear them too. leastUnexplained lies between the two.
	leastUnexplained = 0.7 // 0.35 to 0.7; TestChainsBesideEchoes
	// Far delays are searched for an antenna with less than this share of the usual likeness over chance.
	unlikeShare = 0.4 // 0.2 to 0.8; TestALateChainIsNamedWithinTheFirstWindows
	// clearSignal is the likeness, in units of chance, from which one look shows that.
	clearSignal = 4 // 2 to 8; TestABadChainIsNamedAndLeftOutUntilItRecovers
	// farthest bounds the delay, in samples, that is searched for an antenna that resembles no other.
	farthest = 32 // 16 to 64; TestBadChains
)
