package payload

// The receiver's tuned numbers.
const (
	// A fitted pilot that leaves this mean power, over the noise, is searched for loud beams.
	loudResidual = 1.3
	// A loud beam passes the Marchenko-Pastur edge by this factor. Weak devices that were missed stay under it.
	loudBeam = 2
	// Symbols with this multiple of their expected noise start the search for a burst.
	disturbedNoise = 2
	// Decisions with less error than this have not been taken over by the burst.
	reliableNoise = 0.15
	// The payload's channels may add this multiple of what chance would to the pilot's misfit.
	harmlessMisfit = 1.25

	// Above this many devices per antenna, the rounds gain little at first and much later.
	crowdedLoad = 0.75
	// Rounds then go on while each takes this share off the symbols' variance.
	crowdedProgress = 0.02
	// With fewer devices they must take this share off.
	usualProgress = 0.5
	// At this mean variance no symbol is in doubt.
	settledVariance = 1e-3
	// This share of the old prior keeps the rounds from oscillating with more devices than antennas.
	overloadDamping = 0.3
	// A stream is mute under this share of its power.
	muteEnergy = 0.25
	// That shows only in less noise than this.
	muteNoise = 0.5

	// A tap before a device's first path and one after its last lie this share of the delay resolution away.
	flankSpacing = 0.4
	// They start with this share of its power.
	flankShare = 0.01

	// A frequency offset that nobody has estimated has this standard deviation, in radians per pilot.
	strayOffset = 0.126
	// Phase noise has this one, in radians over a pilot. Cheap transmitters have 0.035.
	phaseWalk = 0.052
	// The frequency wanders by this much, which keeps the loop of a long payload open.
	offsetWalk = 0.002
	// In more noise than this, following a device without an offset would add more jitter than it removes.
	followedNoise = 0.25
	// A phase error of so many radians bends the decisions enough to make them again.
	largeError = 0.1
	// So many single-carrier symbols share one phase.
	stretchSymbols = 10

	// A sure device's pilot stands so many times 1/√M over the noise's amplitude.
	sureDeviations = 2.1
	// The weighting's β for each symbol per antenna.
	weightPerSymbol = 0.1
	// β ends here. More would let ghosts borrow the payload of a true device.
	mostWeight = 0.6
)
