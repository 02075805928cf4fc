package waveform_test

import (
	"bytes"
	"encoding/gob"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

func randomPilot(length int) (pilot []complex128) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range length {
		pilot = append(pilot, cmplx.Rect(1, 2*math.Pi*rng.Float64()))
	}
	return pilot
}

func received(t *testing.T, c waveform.Cell, delay, cfo float64) []complex128 {
	link, err := waveform.NewLink(c)
	if err != nil {
		t.Fatal(err)
	}
	rows := make([]complex128, link.Rows())
	link.Receive(rows, randomPilot(c.Length), delay, cfo)
	return rows
}

func errorDB(got, want []complex128) float64 {
	var wrong, whole float64
	for i, x := range want {
		wrong += math.Pow(cmplx.Abs(got[i]-x), 2)
		whole += math.Pow(cmplx.Abs(x), 2)
	}
	return 10 * math.Log10(wrong/whole)
}

// The expected pulse is the integral of the raised cosine's spectrum, not its formula in time.
func TestADelayedPulseHasTheRaisedCosinesSpectrum(t *testing.T) {
	pulse := func(u, rolloff float64) (sum float64) {
		for f := 0.00025; f < 1; f += 0.0005 {
			edge := min(max((f-(1-rolloff)/2)/max(rolloff, 1e-9), 0), 1)
			sum += 0.001 * math.Pow(math.Cos(math.Pi/2*edge), 2) * math.Cos(2*math.Pi*f*u)
		}
		return sum
	}
	for _, w := range []waveform.Waveform{{}, {SamplesPerSymbol: 4, Rolloff: 0.35}, {SamplesPerSymbol: 2, Rolloff: 1}} {
		for _, symbols := range []float64{0, 0.5, 1.3, 2} {
			sps, cycles := float64(max(w.SamplesPerSymbol, 1)), 0.01
			got := received(t, waveform.Cell{Waveform: w, Length: 10, MaxDelay: 1.7}, symbols*sps, cycles/sps)
			want := make([]complex128, 12)
			for i := range want {
				for j, x := range randomPilot(10) {
					want[i] += x * cmplx.Rect(pulse(float64(i-j)-symbols, w.Rolloff), 2*math.Pi*cycles*(float64(i)-symbols))
				}
			}
			if len(got) != len(want) || !(errorDB(got, want) < -42) {
				t.Errorf("%+v, %v symbols late: %d rows, off by %.0f dB", w, symbols, len(got), errorDB(got, want))
			}
		}
	}
}

func TestOFDMArrivesAsItsTonesDoInTime(t *testing.T) {
	const fft, prefix = 16, 4
	bins := []int{-3, -2, -1, 1, 2, 5, 12}
	signed := []int{-3, -2, -1, 1, 2, 5, -4}
	cell := waveform.Cell{Waveform: waveform.Waveform{FFT: fft, Prefix: prefix, Subcarriers: bins}, Length: 12, MaxDelay: prefix}
	for _, cfo := range []float64{0, -0.013, 1.0 / fft} {
		pilot, want := randomPilot(12), make([]complex128, 12)
		for row := range want {
			symbol := row / len(bins)
			for n := range fft {
				for i := symbol * len(bins); i < min((symbol+1)*len(bins), 12); i++ {
					cycles := float64(signed[i%len(bins)])*(float64(n)-2.6)/fft + cfo*float64(symbol*(fft+prefix)+prefix+n)
					want[row] += pilot[i] * cmplx.Rect(1.0/fft, 2*math.Pi*(cycles-float64(signed[row%len(bins)]*n)/fft))
				}
			}
		}
		if off := errorDB(received(t, cell, 2.6, cfo), want); !(off < -100) {
			t.Errorf("at %v cycles per sample it is off by %.0f dB", cfo, off)
		}
	}
}

func TestADelayPastItsBoundIsRefusedWithTheBound(t *testing.T) {
	ofdm := waveform.Waveform{FFT: 64, Prefix: 16, Subcarriers: []int{1, 2}}
	for words, cell := range map[string]waveform.Cell{
		"16 samples of the cyclic prefix": {Waveform: ofdm, Length: 2, MaxDelay: 16.5},
		"0 to 64 symbols":                 {Length: 2, MaxDelay: math.NaN()},
		"max-cfo: 16 cycles":              {Waveform: ofdm, Length: 4, MaxCFO: 0.1},
	} {
		if _, err := waveform.NewLink(cell); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestALinkSurvivesTheWayToAWorker(t *testing.T) {
	cell := waveform.Cell{Waveform: waveform.Waveform{SamplesPerSymbol: 4, Rolloff: 0.2}, Length: 5, MaxDelay: 0.5, MaxCFO: 0.01}
	sent, _ := waveform.NewLink(cell)
	var data bytes.Buffer
	var arrived struct{ Link any }
	if err := gob.NewEncoder(&data).Encode(struct{ Link any }{sent}); err != nil {
		t.Fatal(err)
	}
	if err := gob.NewDecoder(&data).Decode(&arrived); err != nil {
		t.Fatal(err)
	}
	link, rows := arrived.Link.(*waveform.Link), make([]complex128, 6)
	link.Receive(rows, randomPilot(5), 1.5, 0.01)
	if delay, cfo := link.Bounds(); delay != 2 || cfo != 0.01 || !slices.Equal(rows, received(t, cell, 1.5, 0.01)) {
		t.Errorf("it arrived with bounds %v and %v, and receives %v", delay, cfo, rows)
	}
}
