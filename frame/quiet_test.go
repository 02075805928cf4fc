package frame_test

import (
	"math"
	"slices"
	"testing"
)

func TestNoiseUnderOneStepIncludesTheRounding(t *testing.T) {
	const antennas, frames, step = 6, 60, 1.0 / 128
	for _, deviation := range []float64{0.16, 0.22, 0.3, 0.5, 2} { // of I and of Q, in steps
		r := newRoom(antennas, frames, 1).addDevices()
		round := func(part float32) float32 { return float32(step * math.Round(float64(part)*deviation*math.Sqrt2)) }
		for i, x := range r.samples {
			r.samples[i] = complex(round(real(x)), round(imag(x)))
		}
		want := 2 * step * step * (deviation*deviation + 1.0/12)
		for _, b := range r.blocks(t, true)[20:] {
			if len(b.Faults) > 0 {
				continue
			}
			if !isNear(slices.Min(b.Noise), want, 1.3) || !isNear(slices.Max(b.Noise), want, 1.3) || b.Interference.Directions() > 0 {
				t.Fatalf("%g steps, frame %d: noise %.3g, not %.3g; %d directions", deviation, b.Frame, b.Noise, want, b.Interference.Directions())
			}
		}
	}
}

func TestANoiselessConstellationIsNoFault(t *testing.T) {
	const antennas, frames = 7, 100
	for senders := 1; senders <= 4; senders++ {
		r := newRoom(antennas, frames, 1)
		clear(r.samples)
		for sent := range frames * senders {
			channel := r.place(3e-4)
			for row := range roomRows {
				symbol := []complex128{1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i}[r.random.IntN(4)]
				for m, gain := range channel {
					r.samples[(sent/senders*roomPeriod+row)*antennas+m] += complex64(symbol * gain)
				}
			}
		}
		for _, hasWindow := range []bool{true, false} {
			for _, b := range r.blocks(t, hasWindow) {
				if len(b.Faults) > 0 || len(b.Samples) == 0 {
					t.Fatalf("%d senders, frame %d: %s, with faults %v", senders, b.Frame, b.Status, b.Faults)
				}
			}
		}
	}
}
