package noise

const (
	// powerSteps of the power method find a direction. Each divides its error by the ratio to the next strongest.
	powerSteps = 3
	// mostLearned bounds the beams of one Learn, and so its cost.
	mostLearned = 8
	// loudestBeam is the ratio of powers beyond which float32 leaves only rounding.
	loudestBeam = 1e10
	// standsOut is the multiple of its error variance from which a gain is believed. Noise reaches it once in 3000 times.
	standsOut = 8
)
