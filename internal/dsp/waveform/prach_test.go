package waveform_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

func TestAPreambleThatIsLateAndOffFrequencyIsDemodulatedAsItsLinkSays(t *testing.T) {
	w, err := waveform.Waveform{PRACH: "a1", PRACHSpacing: 30e3, PRACHZone: 12}.AtRate(7.68e6)
	if err != nil || w.FFT != 256 || w.Prefix != 36 || w.Length(139) != 548 {
		t.Fatalf("%+v, %v", w, err)
	}
	const delay, cfo, middle = 7.3, 0.2 / 256, 36 + 255.5
	pilot, samples := make([]complex128, 139), make([]complex64, 548)
	for k := range pilot {
		pilot[k] = cmplx.Rect(2, float64(k*k))
		for i := range samples {
			cycles := float64(k-69)*(float64(i)-36-delay)/256 + cfo*(float64(i)-middle)
			samples[i] += complex64(pilot[k] * cmplx.Rect(1.0/16, 2*math.Pi*cycles))
		}
	}
	link, _ := waveform.NewLink(waveform.Cell{Waveform: w, Length: 139})
	demodulated, received := make([]complex64, 278), make([]complex128, link.Rows())
	waveform.NewModem(w).Demodulate(demodulated, samples, 1, 0)
	link.Receive(received, pilot, delay, cfo)
	for row, x := range demodulated {
		if !(cmplx.Abs(complex128(x)-received[row]) < 1e-4) {
			t.Fatalf("row %d is %v, and the link says %v", row, x, received[row])
		}
	}
}
