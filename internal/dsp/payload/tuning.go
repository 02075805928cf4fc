package payload

// The receiver's tuned numbers. Beside each are the values at whose ends the tests were run and passed, one number at a
// time, and the test that fails without it. A bare name is a case of TestSymbolsAreReadAndTheirSINRIsTrue.
const (
	// A fitted pilot that leaves this mean power, over the noise, is searched for loud beams.
	loudResidual = 1.3 // 1.1 to 2; unannounced
	// A loud beam passes the Marchenko-Pastur edge by this factor. Weak devices that were missed stay under it.
	loudBeam = 2 // 1.5 to 4; unannounced, burst
	// Symbols with this multiple of their expected noise start the search for a burst.
	disturbedNoise = 2 // 1.5 to 4; burst
	// Decisions with less error than this have not been taken over by the burst.
	reliableNoise = 0.15 // 0.07 to 0.3; burst
	// The payload's channels may add this multiple of what chance would to the pilot's misfit.
	harmlessMisfit = 1.25 // 1 to 2; TestChannelsThatContradictThePilot…

	// Above this many devices per antenna, the rounds gain little at first and much later.
	crowdedLoad = 0.75 // 0.5 to 0.75, and 1 fails; crowded
	// Rounds then go on while each takes this share off the symbols' variance.
	crowdedProgress = 0.02 // 0.005 to 0.05; crowded
	// With fewer devices they must take this share off.
	usualProgress = 0.5 // 0.2 to 0.8; no test, though 1 gives busy 16qam 1.6 times the errors
	// At this mean variance no symbol is in doubt.
	settledVariance = 1e-3 // 1e-4 to 1e-2; crowded
	// This share of the old prior keeps the rounds from oscillating with more devices than antennas.
	overloadDamping = 0.3 // 0.15 to 0.5; no test, though 0 gives up to 1.25 times the errors

	// A payload has ended where silence is more likely than a signal by these odds, as a logarithm.
	silentOdds = 12.0 // 6 to 24; TestPayloadsThatDoNotKeepToTheirWindow/short

	// This share of what the code says of a bit is believed, since the max-log decoder overstates it.
	extrinsicWeight = 0.6 // 0.6 to 1, and 0.4 fails; TestMessagesComeBack/late crowd
	// With less variance than this, the code's symbols lead the phase better than the constellation does.
	trustedGuide = 0.5 // 0.3 to 0.5, and 0.8 fails; TestMessagesComeBack/detuned crowd
	// A decoded device is heard so many times, and then once after each look.
	restingHearings = 2 // 1 to 99; it only saves time
	// Once all devices are decoded, nobody is looked for behind those that take up to this share of the pilot.
	harmlessShare = 0.25 // this value alone; it only saves time

	// The equalizer has so many bands for each delay resolution within the largest delay.
	bandsPerResolution = 8.0 // 4 to 16; TestAStrongEchoIsEqualized
	// A device may send on past its window, and so is never cancelled by more than this.
	overrunDoubt = 0.002 // 0.0005 to 0.005; TestPayloadsThatDoNotKeepToTheirWindow/long
	// A tap before a device's first path and one after its last lie this share of the delay resolution away.
	flankSpacing = 0.4 // 0.2 to 0.8; wrong delay
	// They start with this share of its power.
	flankShare = 0.01 // 0.003 to 0.03; wrong delay

	// A frequency offset that nobody has estimated has this standard deviation, in radians per pilot.
	strayOffset = 0.126 // 0.126 to 0.25, and 0.06 fails; fast drift
	// Phase noise has this one, in radians over a pilot. Cheap transmitters have 0.035.
	phaseWalk = 0.052 // 0.052 to 0.1, and 0.025 fails; chirp
	// The frequency wanders by this much, which keeps the loop of a long payload open.
	offsetWalk = 0.002 // 0.002 to 0.008, and 0.001 fails; chirp
	// In more noise than this, following a device without an offset would add more jitter than it removes.
	followedNoise = 0.25 // 0.25 to 0.5, and 0.12 fails; TestAWeakDevicesPhase…
	// A poor oscillator's phase noise has this standard deviation, in radians over a pilot.
	wanderingWalk = 0.6 // 0.3 to 1.2; TestPayloadsThatDoNotKeepToTheirWindow/wandering
	// It is tried for symbols with this many times more error across their decisions than along them,
	wanderingError = 2.0 // 0 to 2, and 4 fails; it only saves time
	// and at least this much in all.
	leastWandering = 0.02 // 0 to 0.04; it only saves time
	// It is kept if it leaves this share of that error. Following the noise alone leaves more.
	quickGain = 0.6 // 0.4 to 0.8; TestMessagesComeBack/detuned crowd
	// A phase error of so many radians bends the decisions enough to make them again.
	largeError = 0.1 // 0.05 to 0.1, and 0.2 fails; fast drift
	// So many single-carrier symbols share one phase.
	stretchSymbols = 10 // 5 to 10, and 20 fails; drift

	// The offset is searched for in so many symbols,
	pullInSymbols = 160 // 160 to 320, and 80 fails; TestAnOffsetThatThePilotMissedIsPulledIn
	// at steps that turn the last of them by so many radians,
	pullInTurn = 0.65 // 0.45 to 0.9; the same
	// out to so many standard deviations of the pilot's estimate,
	pullInDeviations = 3.0 // 2 to 4; the same
	// but no further than so many radians per pilot, beyond which OFDM's symbols give QPSK an alias,
	widestPullIn = 0.78 // 0.78 to 1.2, and 0.5 fails; the same
	// or so many steps, which bounds the time for a payload that lies far behind its pilot.
	mostPullInTrials = 16 // this value alone; it only saves time
	// In much noise, the log-likelihood of a phase is this share of the symbols' distance from the constellation.
	pullInWeight = 0.25 // 0.25 to 0.5, and 0.12 or 1 fails; the same, TestMessagesComeBack/detuned crowd

	// A sure device's pilot stands so many times 1/√M over the noise's amplitude.
	sureDeviations = 2.1 // 1.7 to 2.6; blocksolver's TestThePayloadBeatsThePilot…
	// The weighting's β for each symbol per antenna.
	weightPerSymbol = 0.1 // 0.07 to 0.14; the same
	// β ends here. More would let ghosts borrow the payload of a true device.
	mostWeight = 0.6 // 0.4 to 1; blocksolver's TestThePayloadDoesNoHarm…/long
)
