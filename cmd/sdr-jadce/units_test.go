package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// These tests build a signal from its equations, without the simulator. A wrong sign or unit that the simulator
// shared with the receiver would otherwise cancel.

// loneDevice is one frame in which device 5 sends alone, with no noise added.
type loneDevice struct {
	samplesPerSymbol int
	offsetHz         float64
	delaySymbols     int
}

const (
	loneLength, loneDevices, loneAntennas = 32, 12, 8
	loneID, loneRate, loneRolloff         = 5, 48000, 0.5
	loneLead                              = 20 // symbols of silence on either side

	// The pilot's symbols have a power of 2 and the channel one of 0.25, so 0.5 arrives: 20 dB over a noise of 0.005.
	loneGain, loneNoise = 0.5, 0.005
)

func loneChannel(antenna int) complex128 { return cmplx.Rect(loneGain, float64(antenna*antenna)) }

// rootRaisedCosine is the pulse at t symbols from its peak, by summing its spectrum. Its energy is one symbol's.
func rootRaisedCosine(t float64) (sum float64) {
	const steps, flat, edge = 400, (1 - loneRolloff) / 2, (1 + loneRolloff) / 2
	for i := range steps {
		f := (float64(i) + 0.5) * edge / steps
		sum += math.Cos(math.Pi/2*max(f-flat, 0)/loneRolloff) * math.Cos(2*math.Pi*f*t)
	}
	return 2 * sum * edge / steps
}

// sample is what the device sends at t symbols after its first.
func (d loneDevice) sample(pilot []complex128, t float64) (x complex128) {
	for k, symbol := range pilot {
		if d.samplesPerSymbol > 1 {
			x += symbol * complex(rootRaisedCosine(t-float64(k))/math.Sqrt(float64(d.samplesPerSymbol)), 0)
		} else if t == float64(k) {
			x = symbol
		}
	}
	seconds := t * float64(d.samplesPerSymbol) / loneRate
	return x * cmplx.Rect(1, 2*math.Pi*d.offsetHz*seconds)
}

func (d loneDevice) receive(t *testing.T, flags string) publish.Device {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 2))
	var pilots strings.Builder
	var pilot []complex128
	for range loneLength {
		for id := range loneDevices {
			symbol := complex(float64(2*rng.IntN(2)-1), float64(2*rng.IntN(2)-1))
			fmt.Fprint(&pilots, symbol, " ")
			if id == loneID {
				pilot = append(pilot, symbol)
			}
		}
		pilots.WriteString("\n")
	}
	var samples []complex64
	period := (loneLength + 2*loneLead) * d.samplesPerSymbol
	for i := range period {
		x := d.sample(pilot, float64(i)/float64(d.samplesPerSymbol)-float64(loneLead+d.delaySymbols))
		for m := range loneAntennas {
			samples = append(samples, complex64(x*loneChannel(m)))
		}
	}
	kit.Write(t, ".", "pilots.txt", pilots.String())
	kit.Write(t, ".", "lone.cf32", kit.Must(binary.Append(nil, binary.LittleEndian, samples)))
	if d.samplesPerSymbol > 1 {
		flags += fmt.Sprintf(" --sps %d --rolloff %v", d.samplesPerSymbol, loneRolloff)
	}
	found := records(t, do(t, "run --pilots pilots.txt --antennas %d --sample-rate %d --period %d --offset %d "+
		"--noise-power %v --top-k 1 --channels %s lone.cf32",
		loneAntennas, loneRate, period, loneLead*d.samplesPerSymbol, loneNoise, flags))
	if len(found) != 1 || len(found[0].Devices) != 1 || found[0].Devices[0].ID != loneID {
		t.Fatalf("found %+v", found)
	}
	return found[0].Devices[0]
}

func TestPowerSNRAndChannelAreInTheInputsUnits(t *testing.T) {
	for _, samplesPerSymbol := range []int{1, 4} {
		found := loneDevice{samplesPerSymbol: samplesPerSymbol}.receive(t, "")
		if math.Abs(found.SNRdB-20) > 0.05 || math.Abs(found.Power-0.25) > 0.003 {
			t.Errorf("sps %d: snr_db %v and power %v, want 20 and 0.25", samplesPerSymbol, found.SNRdB, found.Power)
		}
		// A strong device's error is the noise over its pilot's energy.
		if want := loneNoise / (2 * loneLength); math.Abs(found.ErrorVariance/want-1) > 0.02 {
			t.Errorf("sps %d: error_variance %v, want %v", samplesPerSymbol, found.ErrorVariance, want)
		}
		for m := range loneAntennas {
			if cmplx.Abs(complex128(found.Channel[m])-loneChannel(m)) > 0.005 {
				t.Errorf("sps %d: antenna %d has %v, want %v", samplesPerSymbol, m, found.Channel[m], loneChannel(m))
			}
		}
	}
}

func TestAFrequencyOffsetKeepsItsSignAndIsInHertz(t *testing.T) {
	for _, device := range []loneDevice{
		{samplesPerSymbol: 1, offsetHz: 400},
		{samplesPerSymbol: 1, offsetHz: -250, delaySymbols: 2},
		{samplesPerSymbol: 4, offsetHz: 100, delaySymbols: 1},
	} {
		bound := 600 / float64(device.samplesPerSymbol)
		found := device.receive(t, fmt.Sprint("--max-delay 3 --max-cfo ", bound))
		if math.Abs(*found.CFOHz-device.offsetHz) > bound/20 || *found.Delay != device.delaySymbols {
			t.Errorf("%+v came out as %v Hz and %d symbols", device, *found.CFOHz, *found.Delay)
		}
	}
}
