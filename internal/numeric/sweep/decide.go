package sweep

import "math"

const (
	// qpskLevel is the size of each part of a QPSK symbol of power 1.
	qpskLevel = 1 / math.Sqrt2
	// steepestSlope keeps the slope finite in float32, so that it turns no zero into a NaN.
	steepestSlope = 1e30
	// tanhFlat is where the fraction in tanh reaches 1.
	tanhFlat = 4.97
)

// Decisions sums over the symbols z that were heard, and their posterior means m.
type Decisions struct {
	// Distance is Σ|z − m|², and Doubt is Σ(1 − |m|²). Both are summed as they stand, since at a high SNR they are
	// lost in the rounding of the powers whose differences they are.
	Distance, Doubt float64
	// Match is Σ z·conj(m).
	Match complex128
}

// DecideQPSK sets mean to the posterior means of QPSK symbols that were heard as z = heard·conj(turn), in noise of
// the given power. For each part of z that is level·tanh(2·level·z/noise).
func (k Kernels) DecideQPSK(mean, heard []complex64, turn complex128, noise float64) Decisions {
	decide := decideQPSK
	if k.hasVectors() {
		decide = vector.decideQPSK
	}
	slope := 2 * qpskLevel / noise
	if slope > steepestSlope {
		slope = steepestSlope
	}
	distance, doubt, along, across := decide(mean[:len(heard)], heard, float32(real(turn)), float32(imag(turn)), float32(slope))
	return Decisions{
		Distance: float64(distance),
		Doubt:    float64(doubt) / 2,
		Match:    complex(float64(along), float64(across)),
	}
}

// decideQPSK is the twin of the assembly. With t a part of m over qpskLevel, doubt is the sum of 1 − t².
func decideQPSK(mean, heard []complex64, cos, sin, slope float32) (distance, doubt, matchRe, matchIm float32) {
	mean = mean[:len(heard)]
	for i, x := range heard {
		re, im := real(x)*cos+imag(x)*sin, imag(x)*cos-real(x)*sin
		signRe, signIm := tanh(slope*re), tanh(slope*im)
		meanRe, meanIm := qpskLevel*signRe, qpskLevel*signIm
		mean[i] = complex(meanRe, meanIm)
		distance += (re-meanRe)*(re-meanRe) + (im-meanIm)*(im-meanIm)
		doubt += (1 - signRe*signRe) + (1 - signIm*signIm)
		matchRe += re*meanRe + im*meanIm
		matchIm += im*meanRe - re*meanIm
	}
	return distance, doubt, matchRe, matchIm
}

// tanh is Lambert's continued fraction, cut after seven terms. It is within 1e-4.
func tanh(x float32) float32 {
	s := x * x
	if s > tanhFlat*tanhFlat {
		return float32(math.Copysign(1, float64(x)))
	}
	return x * (135135 + s*(17325+s*(378+s))) / (135135 + s*(62370+s*(3150+s*28)))
}
