package frame

// The tuned numbers of the timings that follow a clock.
const (
	// driftWander is the variance that the drift gains with each sample: 0.3 ppm in a million samples.
	driftWander = 1e-19
	// A mark that is so many standard deviations off is a step.
	stepDeviations = 5
	// The errors of so many measurements show a bias, and the loop then multiplies its variances by loosening.
	biasMemory, loosening = 8, 4
)
