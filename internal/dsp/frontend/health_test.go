package frontend

import (
	"math"
	"slices"
	"testing"
)

func TestHealth(t *testing.T) {
	const antennas, instants, rail = 7, 101, 0.05
	a, health := newAir(antennas, 1), NewHealth(antennas)
	limited := func(x complex64, limit float32) complex64 {
		return complex(min(max(real(x), -limit), limit), min(max(imag(x), -limit), limit))
	}
	for range 50 {
		samples := a.hear(instants)
		for instant := range slices.Chunk(samples, antennas) {
			instant[0], instant[1] = 0, 0.01i
			instant[2] = limited(instant[2], 0.005)    // in an amplifier
			instant[3] = limited(100*instant[3], rail) // in the converter
			instant[4] = complex(float32(math.Round(float64(real(instant[4]))*1500)/1500), imag(instant[5]))
			instant[4] = complex(real(instant[4]), float32(math.Round(float64(imag(instant[4]))*1500)/1500))
		}
		samples[6], samples[6+antennas] = rail, -rail // too rare to distort
		if health.Judge(samples, rail); !slices.Equal(health.Conditions, []Condition{Dead, Stuck, Clipping, Clipping, "", "", ""}) {
			t.Fatalf("%q", health.Conditions)
		}
	}
}

func TestAnyValueThatIsNotFiniteIsFound(t *testing.T) {
	const antennas = 5
	health := NewHealth(antennas)
	for at := range 3 * antennas {
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			samples := slices.Repeat([]complex64{3e38}, 3*antennas)
			wasFinite := health.IsFinite(samples)
			if samples[at] = complex(0, float32(bad)); !wasFinite || health.IsFinite(samples) {
				t.Fatalf("%g at %d", bad, at)
			}
		}
	}
}

func TestHealthOfShortWindows(t *testing.T) {
	const antennas, step = 42, 4e-4
	a, health := newAir(antennas, 1), NewHealth(antennas)
	for range 200 {
		samples := a.hear(7)
		for i, x := range samples {
			samples[i] = complex(float32(step*math.Round(float64(real(x))/step)), float32(step*math.Round(float64(imag(x))/step)))
		}
		if health.Judge(samples, 0); !slices.Equal(health.Conditions, a.healthy()) {
			t.Fatalf("%q", health.Conditions)
		}
	}
	if health.Judge(slices.Repeat([]complex64{0.1}, 2*antennas), 0); slices.Contains(health.Conditions, Stuck) {
		t.Error("two equal samples make an antenna stuck")
	}
}

// In a window that is mostly silent, zeros repeat more than the extremes do, and only their value shows the limit.
func TestHealthOfTwelveBitsWithinSixteen(t *testing.T) {
	samples, health := make([]complex64, 50), NewHealth(1)
	copy(samples, []complex64{(2047 + 300i) / 32768, (-2048 + 2047i) / 32768, (900 - 2048i) / 32768})
	if health.Judge(samples, 0.9995); health.Conditions[0] != Clipping {
		t.Errorf("%q", health.Conditions)
	}
}
