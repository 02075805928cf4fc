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
	contradiction                   = 32
	usualWeight                     = 0.1
)

// FILE silence
const (
	// mostBlanked is the share of a window up to which its loud instants are impulses, and are blanked before the
	// filter. More of them are a burst, and the symbols that it touches are dropped after the filter.
	mostBlanked = 0.1
	// faintestInterference is the least ratio to the noise that is reported. Errors of the DC offsets reach −15 dB.
	faintestInterference = 0.1
)

// FILE offsets
// jumpRatio is the squared distance, in variances, from which a window's mean disagrees with the offset. Noise gets
// that far in one window of 160,000.
const jumpRatio = 12

// FILE tracker
const (
	// memory is about how many samples an estimate averages, which leaves it within 2 %.
	memory = 2048
	// risePatience is how many windows in a row turn a burst into the new level. Noise never falls by accident, so a
	// fall is believed sooner.
	risePatience, fallPatience = 24, 2
	// An antenna whose noise alone has risen by failureRatio has failed, and that is believed after failurePatience
	// windows. Until then it would raise false alarms.
	failureRatio, failurePatience = 4, 2

	// The standard deviations from which one antenna's window is loud, faint, or so faint that it is believed at once.
	loudDeviations, faintDeviations, plungeDeviations = 4, -3.5, -7
	// wander is the relative variance allowed for a level that drifts while it is being averaged.
	wander = 0.003
	// A change that all antennas share is a step, and not drift, beyond this ratio plus so many standard deviations.
	commonRatio, commonDeviations = 1.15, 6
)

// FILE impulses
// leastImpulse is how many times the median level, and the known noise, an impulse has at least.
const leastImpulse = 4

// FILE impulses
const (
	// crestMargin allows for delays, echoes and other devices, which raise a pilot's peaks.
	crestMargin = 2
	// fewestLevels is the instants that it takes to tell an impulse from the rest.
	fewestLevels = 8
)

// FILE health
// fewestInstants is what it takes to call an antenna stuck.
const fewestInstants = 4

// FILE clipping
const (
	// clippedShare is the share of I and Q values at a limit from which clipping distorts more than it limits.
	clippedShare = 0.02
	// smallestPile is the values that must lie on the extremes. Any signal has two there.
	smallestPile = 4
	// Gaussian noise that spans s steps of a converter repeats its extreme value with a chance of about tieChance/s:
	// its extremes lie 2.3 deviations out, where the density falls by 2.3 nepers for each further deviation.
	tieChance = 11
	// falseClipping is the accepted chance that noise piles up on its extremes by itself.
	falseClipping = 1e-7
)

// FILE chains
const (
	// Antennas are compared in groups, so that the time is linear in their number. The smallest group in which one
	// can be outvoted has four.
	smallestGroup, largestGroup = 4, 16
	// mostInstants bounds the part of a window that is looked at.
	mostInstants = 256
	// A group is looked at in each of the first windows, and then in one of every few until something seems wrong.
	firstWindows, restingWindows = 16, 16
)

// FILE chains
// runningMemory is about how many looks a running mean holds.
const runningMemory = 16

// FILE noisy
const (
	// An antenna is noisy from noisyRatio times the median noise power, and has recovered below calmRatio. A smaller
	// excess changes the reported powers of 16 antennas by less than 1.5 dB.
	noisyRatio, calmRatio = 8, 4
	// A higher gain raises the signal with the noise, and is no fault. So a noisy antenna must also have less than
	// this share of the usual SNR, as far as windows with at least the SNR leastSNR have shown it.
	poorShare, leastSNR = 0.25, 1
	// Until signals have shown it, the noise must be over what gains of ±7 dB explain.
	noisyRatioInSilence = 25

	// Without a noise window, a device right beside an antenna looks like noise on it. But devices come and go, so
	// the noise must be seen in so many looks in a row, and within this ratio of one level.
	noisyLooks, steadyRatio = 12, 10
	// calmLooks in a row clear the antenna's name.
	calmLooks = 4
	// A device that stays repeats its pilot, and noise does not. This bounds the panel's repetition, over chance.
	mostRepetition = 0.15
	// mostBorrowed bounds the panel's borrowed, over chance. It is 1/d where the signals leave only d dimensions free.
	mostBorrowed = 0.1
	// chanceMargin multiplies the chance in both.
	chanceMargin = 2
)

// FILE timing
// A working antenna is most like the others as it is, and one that is late or mirrored once that is undone. The two
// likenesses are compared on the same samples, so the test does not depend on the gains, the channels or the SNR.
const (
	// signalDeviations is how far over chance a group's likeness must lie for a look to count.
	signalDeviations = 4
	// A suspicion is raised in one look, and must then hold over so many more, by so many standard errors.
	fewestLooks, gainDeviations = 5, 5
	// longestSuspicion is the looks after which one that has proved nothing is dropped.
	longestSuspicion = 64
	// recoveryLooks in a row in which an antenna fits best as it is clear its name.
	recoveryLooks = 6
	// Once its fault is undone, an antenna must have this share of the usual likeness. A far delay is the best of
	// many, and so must fit better.
	nearFit, farFit = 0.5, 0.7
	// outlierSpreads is how many median deviations the antenna's contrast must lie from the others'. Echoes that never
	// change give every antenna a delay of its own, and that is no fault.
	outlierSpreads = 8
	// A late antenna that has lost a share of its likeness holds that share of a signal which no other antenna hears.
	// Echoes can take as much likeness, but the others hear them too. leastUnexplained lies between the two.
	leastUnexplained = 0.7
	// Far delays are searched for an antenna with less than this share of the usual likeness over chance.
	unlikeShare = 0.4
	// clearSignal is the likeness, in units of chance, from which one look shows that.
	clearSignal = 4
)

// FILE panel
// farthest bounds the delay, in samples, that is searched for an antenna that resembles no other.
const farthest = 32

// FILE regression
// ridge keeps the correlations invertible. It lies above their rounding, and hides noise 50 dB under the signal.
const ridge = 1e-5

// FILE tones
// leastTonality is what a tone has that is 7 dB over the rest of its signal.
const leastTonality = 0.5

const (
	silenceDistances = 20
	signalDistances  = 16
)
