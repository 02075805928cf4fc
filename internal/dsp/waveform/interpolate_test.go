package waveform_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// Tones across the whole band stand for white symbols, and half a sample is the worst case.
func TestInterpolationErrsOnlyAtTheBandsEdge(t *testing.T) {
	const tones, late = 401, -0.5
	var p waveform.Interpolator
	total := 0.0
	for k := range tones {
		frequency := (float64(k)+0.5)/tones - 0.5
		var samples []complex64
		for i := -waveform.InterpolationReach; i <= waveform.InterpolationReach; i++ {
			samples = append(samples, complex64(cmplx.Rect(1, 2*math.Pi*frequency*(float64(i)-late))))
		}
		value := make([]complex64, 1)
		p.Read(value, samples, 1, late)
		miss := cmplx.Abs(complex128(value[0]) - 1)
		if total += miss * miss / tones; math.Abs(frequency) < 0.4 && miss > 0.01 {
			t.Fatalf("%.3f cycles per sample are off by %.3f", frequency, miss)
		}
	}
	if t.Logf("%.1f dB", 10*math.Log10(total)); total > 0.03 {
		t.Error("that is too much error")
	}
}
