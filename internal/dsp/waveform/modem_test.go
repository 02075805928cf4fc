package waveform_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// The filter is defined by its spectrum: flat up to (1−R)/2 cycles per symbol, and a quarter cosine down to (1+R)/2.
func TestMatchedFilterHasTheRootRaisedCosineSpectrum(t *testing.T) {
	const sps, rolloff, antennas = 4, 0.5, 5
	modem := waveform.NewModem(waveform.Waveform{SamplesPerSymbol: sps, Rolloff: rolloff})
	for frequency, gain := range map[float64]float64{
		0: 1, 0.2: 1, 0.375: math.Cos(math.Pi / 8), 0.5: math.Sqrt(0.5), -0.625: math.Cos(3 * math.Pi / 8), 0.9: 0,
	} {
		for _, late := range []float64{0, 0.3, -0.4} {
			samples, symbols := make([]complex64, modem.Span(2)*antennas), make([]complex64, 2*antennas)
			for i := range samples {
				sinceFirstPeak := (float64(i/antennas-modem.Tail()) - late) / sps
				samples[i] = complex64(cmplx.Rect(1, 2*math.Pi*frequency*sinceFirstPeak))
			}
			modem.Demodulate(symbols, samples, antennas, late)
			for i, got := range symbols {
				want := cmplx.Rect(gain*math.Sqrt(sps), 2*math.Pi*frequency*float64(i/antennas))
				if cmplx.Abs(complex128(got)-want) > 0.02 {
					t.Fatalf("a tone of %v cycles per symbol, %v samples late, gives %v, want %v", frequency, late, got, want)
				}
			}
		}
	}
}

func TestOFDMGivesEachSubcarriersAmplitude(t *testing.T) {
	const size, prefix, antennas, rows, late = 32, 8, 8, 20, 0.25
	bins := []int{-7, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 24}
	sent := func(row, antenna int) complex128 { return complex(float64(row+1), float64(antenna-row)) }
	samples := make([]complex64, 2*(size+prefix)*antennas)
	for at := range samples {
		instant, antenna := at/antennas%(size+prefix), at%antennas
		first := at / antennas / (size + prefix) * len(bins)
		for i, bin := range bins {
			cycles := float64((bin+size/2)%size-size/2) * (float64(instant-prefix) - late) / size
			samples[at] += complex64(sent(first+i, antenna) * cmplx.Rect(1/math.Sqrt(size), 2*math.Pi*cycles))
		}
	}
	for _, path := range kernel.Paths() { // the portable path takes the FFT
		modem := waveform.NewModem(waveform.Waveform{FFT: size, Prefix: prefix, Subcarriers: bins})
		modem.Kernels, modem.Estimated = sweep.On(path), true
		symbols := make([]complex64, rows*antennas)
		modem.Demodulate(symbols, samples, antennas, late)
		for at, got := range symbols {
			if want := sent(at/antennas, at%antennas); cmplx.Abs(complex128(got)-want) > 1e-4 {
				t.Fatalf("%s: value %d is %v, want %v", path.Name, at, got, want)
			}
		}
	}
}
