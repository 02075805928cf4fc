package waveform_test

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

var (
	plain = waveform.Waveform{}
	// A roll-off of 0.4 rings for 10 symbols.
	pulsed = waveform.Waveform{SamplesPerSymbol: 3, Rolloff: 0.4}
	// Bin 18 is bin -2. No subcarrier mirrors another.
	lopsided = waveform.Waveform{FFT: 20, Prefix: 3, Subcarriers: []int{18, 1, 3, 4, 7}}

	everyKind = map[string]waveform.Waveform{"plain": plain, "pulses": pulsed, "ofdm": lopsided}
)

func TestTheSizesOfSevenSymbols(t *testing.T) {
	type sizes struct {
		length, reach, span, atOnce, delayUnit, longestDelay, lateRows int
		resolution                                                     float64
	}
	for name, want := range map[string]sizes{
		"plain":  {length: 7, reach: 7, span: 7, atOnce: 1, delayUnit: 1, longestDelay: 64, lateRows: 3, resolution: 1},
		"pulses": {length: 21, reach: 19, span: 79, atOnce: 1, delayUnit: 3, longestDelay: 64, lateRows: 3, resolution: 3},
		"ofdm":   {length: 46, reach: 46, span: 46, atOnce: 5, delayUnit: 1, longestDelay: 3, lateRows: 0, resolution: 2},
	} {
		w := everyKind[name]
		got := sizes{w.Length(7), w.Reach(7), w.Span(7), w.SymbolsAtOnce(), w.DelayUnit(), w.LongestDelay(), w.LateRows(2.1), w.Resolution(7)}
		if got != want {
			t.Errorf("%s: %+v, want %+v", name, got, want)
		}
	}
}

func TestNoMoreSymbolsFitThanAreSaidTo(t *testing.T) {
	for name, w := range everyKind {
		for samples := range 200 {
			if n := w.Fitting(samples); n > 0 && w.Span(n) > samples || w.Span(n+1) <= samples {
				t.Fatalf("%s: Fitting(%d) is %d, whose Span is %d", name, samples, n, w.Span(n))
			}
			if n := w.SymbolsIn(samples); w.Length(n) > samples || w.Length(n+1) <= samples {
				t.Fatalf("%s: SymbolsIn(%d) is %d, whose Length is %d", name, samples, n, w.Length(n))
			}
		}
	}
}

func TestAWaveformCarriesTheTonesThatItsDemodulatorPasses(t *testing.T) {
	for name, w := range everyKind {
		for bin := -20; bin <= 20; bin++ {
			frequency := float64(bin) / 20
			samples, symbols := make([]complex64, w.Span(5)), make([]complex64, 5)
			for i := range samples {
				samples[i] = complex64(cmplx.Rect(1, 2*math.Pi*frequency*float64(i)))
			}
			waveform.NewModem(w).Demodulate(symbols, samples, 1, 0)
			power := 0.0
			for _, x := range symbols {
				power += math.Pow(cmplx.Abs(complex128(x)), 2) / 5
			}
			if isPassed := power > w.Oversampling()/2; w.Carries(frequency) != isPassed {
				t.Errorf("%s: a tone of %v cycles per sample comes out with power %.2f, and Carries says %v", name, frequency, power, !isPassed)
			}
		}
		if !w.Carries(w.FrequencyInBand()) {
			t.Errorf("%s does not carry %v", name, w.FrequencyInBand())
		}
	}
}

func TestOversamplingSpreadsTheSymbolsPower(t *testing.T) {
	const count = 5000
	for name, w := range everyKind {
		energy := math.Pow(cmplxs.Norm(waveform.NewModem(w).Modulate(randomPilot(count)), 2), 2)
		if share := energy / float64(w.Length(count)) * w.Oversampling(); math.Abs(share-1) > 0.03 {
			t.Errorf("%s: the samples have %.3f times the inverse of the oversampling", name, share)
		}
	}
}
