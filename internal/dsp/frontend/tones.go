package frontend

import (
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
)

// findTone gives a signal's tonality, which is 1 for a pure tone and about 0 for white noise, and the angle by which
// that tone turns with each sample.
func findTone(signal []complex64) (tonality, turn float64) {
	var sum complex128
	for i := 1; i < len(signal); i++ {
		sum += complex128(signal[i]) * cmplx.Conj(complex128(signal[i-1]))
	}
	if sum == 0 {
		return 0, 0
	}
	correlation := min(cmplx.Abs(sum)/(meanPower(signal)*float64(len(signal)-1)), 1)
	return math.Pow(correlation, 4), cmplx.Phase(sum) // the power keeps the chance correlation of a short window out
}

// removeTones takes from each antenna the tones that arrive from a colour's beams. Unlike Whiten, it does not
// mix the antennas.
func (a *array) removeTones(samples []complex64, colour *noise.Colour) {
	for j := range colour.Beams {
		tone := colour.Signal(j, samples)
		tonality, turn := findTone(tone)
		if !(tonality > leastTonality) {
			continue
		}
		phase, step := complex(1, 0), cmplx.Rect(1, -turn)
		for at := range tone {
			tone[at] = complex64(phase)
			phase *= step
		}
		a.Combine(a.row, samples, tone)
		for m, sum := range a.row {
			a.row[m] = scaled(sum, -1/float64(len(tone)))
		}
		for at, x := range tone {
			tone[at] = conjugate(x)
		}
		a.AddOuter(samples, tone, a.row)
	}
}
