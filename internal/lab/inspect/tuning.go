package inspect

// These numbers are judgements, unless a probability is given. The tests of sparse traffic, slips, Zadoff-Chu pilots and
// payloads hold them in place.

// Finding pilots at the edges of bursts.
const (
	// sightedSurprise is reached by chance about once in a hundred searches of all frames, delays and offsets.
	sightedSurprise = 14
	// sureSurprise is reached by chance in fewer than one of ten thousand.
	sureSurprise = 20
	// A level is the mean of ln(1 + whitened power). A signal adds leastLoudness to it, which is about 1.5 dB, and
	// loudnessScatter over the root of the values in the mean, which is about six standard deviations.
	leastLoudness, loudnessScatter = 0.15, 3
	// loudestPower is the most that an instant counts for in a level, so that a few impulses make no signal.
	loudestPower = 15
	// A pilot is looked for within so many resolutions of so many edges, until so many in a row have had none.
	edgeResolutions, mostMarks, mostMisses = 3, 96, 10
	// strayShare of the gaps between marks may be no multiple of the period, as across a slip.
	strayShare = 0.05
	// periodEvidence is -ln of the chance that marks at random show some period.
	periodEvidence = 3
	// From sureMarks on, the gaps share a further factor by chance in less than one capture of a hundred.
	sureMarks = 8
)

// Following the pilots.
const (
	// Where no edges show them, they are looked for in so many places, so many frames at a time.
	checkpoints, checkpointFrames = 48, 8
	// usualMoves is the share of the steps from mark to mark that come from the devices' delays. The rest may be slips.
	usualMoves = 0.85
	// A small slip takes so many marks in the new place, and none in the old one among so many.
	slipWitnesses, slipPatience = 3, 12
	// driftSigmas is by how many standard errors the marks must move to show a drift.
	driftSigmas = 5
)

// Sighting devices.
const (
	// They are looked for within so many symbols, and so many cycles over the pilot, of the usual one. In the first
	// frames, in loud ones that seem empty, and once one was near the edge, they are looked for at every offset.
	delaySymbols, nearCycles, widelySought = 8, 2, 4
	// Two sightings are one signal if they share this much of their energy.
	aliasShare = 0.25
	// gridLoss is the least share of its score that a pilot keeps at the nearest point of the grid.
	gridLoss = 0.55
	// twinShare of its score makes a pilot as good an account of a signal as the best.
	twinShare = 0.85
	// offsetPenalty is the share by which a point off frequency must beat one that is on it.
	offsetPenalty = 0.1
)

// Finding the payload.
const (
	// impulseCeiling is the most that one sample counts for, over its frame's usual power.
	impulseCeiling = 6
	payloadSigmas  = 1.5
	// payloadDoubt lets a payload's power be from about 0.6 to 1.5 times the pilots'.
	payloadDoubt = 0.1
	// A gap before the payload that is within this part of a resolution of whole symbols is taken to be that.
	snapResolutions = 0.4
	// A start beside that one must make the symbols' power this much steadier.
	steadier = 0.9
)

// A trial must find passingShare of the devices that the search saw. It warns of a sign that more than troubledShare of its frames show.
const passingShare, troubledShare = 0.85, 0.1
