package frontend

import (
	"math"
	"slices"
	"testing"
)

func TestLevelsAndOffsets(t *testing.T) {
	for _, scale := range []float64{1e-9, 1, 1e11} {
		a := newAir(7, 1).uneven()
		a.amplify(scale)
		a.dc = a.place(100)
		a.listen(100)
		if a.worstError() > 1.08 {
			t.Errorf("the noise is %.3g, not %.3g", a.Noise(), a.levels)
		}
		left := slices.Clone(a.dc)
		if a.RemoveDC(left); meanPower(left) > 0.002*unit*scale {
			t.Errorf("offsets of %.2g times the noise are left", meanPower(left)/unit/scale)
		}
	}
}

func TestOffsetJumps(t *testing.T) {
	a := newAir(5, 1)
	a.listen(50)
	a.dc[3] = complex(float32(3*math.Sqrt(unit)), 0)
	a.listen(6)
	left := slices.Clone(a.dc)
	if a.RemoveDC(left); power(left[3]) > 0.05*unit {
		t.Errorf("an offset of %.2g times the noise is left", power(left[3])/unit)
	}
}

func TestLevelChanges(t *testing.T) {
	for _, c := range []struct {
		name       string
		antennas   int // that change, of 21
		by         float64
		windows    int
		isFollowed bool
	}{
		{"a burst", 21, 10, 10, false},
		{"a small burst", 21, 2, 10, false},
		{"a rise", 21, 10, 50, true},
		{"a fall", 21, 0.1, 1, true},
		{"a small fall", 21, 0.55, 2, true},
		{"a drift", 21, 1.1, 30, true},
		{"a click on one", 1, 30, 1, false},
		{"a failure of one", 1, 30, 4, true},
		{"a short rise of one", 1, 2.8, 10, false},
		{"a fall of one", 1, 0.3, 5, true},
		{"a plunge of one", 1, 0.01, 1, true},
	} {
		a := newAir(21, 2)
		a.listen(40)
		for m := range c.antennas {
			a.levels[m] *= c.by
		}
		a.listen(c.windows)
		want := unit
		if c.isFollowed {
			want *= c.by
		}
		got := median(slices.Clone(a.Noise()[:c.antennas]))
		if !isWithin(got, want, 1+0.04*math.Sqrt(100/float64(c.antennas))) {
			t.Errorf("%s: the noise is %.3g, not %.3g", c.name, got, want)
		}
	}
}

func TestSilentAntennaReturns(t *testing.T) {
	a := newAir(5, 1)
	a.listen(30)
	conditions := a.healthy()
	conditions[2] = Dead
	if a.Learn(a.hear(window), conditions, nil); a.Noise()[2] != 0 {
		t.Errorf("a dead antenna has the noise %g", a.Noise()[2])
	}
	a.levels[2], a.dc[2] = 3*unit, 0.1
	if a.listen(1); a.worstError() > 1.5 {
		t.Errorf("the noise is %.3g, not %.3g", a.Noise(), a.levels)
	}
}

func TestLoudInstantsInSilence(t *testing.T) {
	const antennas, instants = 6, 200
	copying := func(samples []complex64) []complex64 { return samples }
	for _, loud := range []int{0, 18, 70} {
		for _, filter := range []func([]complex64) []complex64{nil, copying} {
			a := newAir(antennas, 3)
			for range 20 {
				samples := a.hear(instants)
				for i := range loud * antennas {
					samples[i] += a.gaussian(1e4 * unit)
				}
				if hasImpulses := a.Learn(samples, a.healthy(), filter); hasImpulses != (loud == 18) {
					t.Fatalf("%d loud instants: impulses %v", loud, hasImpulses)
				}
			}
			if a.worstError() > 1.07 {
				t.Errorf("%d loud instants: the noise is %.3g, not %.3g", loud, a.Noise(), unit)
			}
		}
	}
}

func TestRounding(t *testing.T) {
	const step = 16.0 / 32768
	for _, deviation := range []float64{0.16, 0.22, 0.3, 0.5, 2} { // of I and of Q, in steps
		a := newAir(5, 1)
		round := func(part float32) float32 {
			return float32(step * math.Round(float64(part)*deviation*math.Sqrt(2/unit)))
		}
		for frame := range 100 {
			samples := a.hear(window)
			for i, x := range samples {
				samples[i] = complex(round(real(x)), round(imag(x)))
			}
			if a.Learn(samples, a.healthy(), nil) && frame > 10 {
				t.Fatalf("%g steps: window %d has impulses", deviation, frame)
			}
		}
		a.amplify(2 * step * step * (deviation*deviation + 1.0/12) / unit)
		if a.worstError() > 1.26 || a.beams() > 0 {
			t.Errorf("%g steps: the noise is %.3g, not %.3g, with %d beams", deviation, a.Noise(), a.levels[0], a.beams())
		}
	}
}

func TestDriftInLongWindows(t *testing.T) {
	a := newAir(5, 1)
	for _, drift := range []func(){func() {}, func() { a.amplify(1.13) }, func() { a.levels[0] *= 1.18 }} {
		drift()
		for range 4 {
			a.Learn(a.hear(3001), a.healthy(), nil)
		}
		if a.worstError() > 1.06 {
			t.Errorf("the noise is %.3g, not %.3g", a.Noise(), a.levels)
		}
	}
}

func TestLevelOfOneOrTwoAntennas(t *testing.T) {
	for antennas := 1; antennas <= 2; antennas++ {
		a, impulses := newAir(antennas, 1), 0
		for range 300 {
			if a.Learn(a.hear(window), a.healthy(), nil) {
				impulses++
			}
		}
		a.amplify(10)
		a.listen(10)
		if a.amplify(0.1); a.worstError() > 1.1 || impulses > 25 {
			t.Errorf("after a burst the noise is %.3g, not %.3g; %d windows had impulses", a.Noise(), a.levels, impulses)
		}
		a.levels[0] *= 10
		if a.listen(60); a.worstError() > 1.15 {
			t.Errorf("after a rise the noise is %.3g, not %.3g", a.Noise(), a.levels)
		}
	}
}

// Noise under one step leaves some windows constant. They must not pin the offset, here a twentieth of a step.
func TestAConstantWindowDoesNotPinTheOffset(t *testing.T) {
	const antennas, step = 19, 1.0 / 128
	a := newAir(antennas, 1)
	for range 60 {
		samples := make([]complex64, window*antennas)
		for i := range samples {
			if a.random.IntN(20) == 0 {
				samples[i] = step
			}
		}
		a.Learn(samples, a.healthy(), nil)
	}
	instant := make([]complex64, antennas)
	a.RemoveDC(instant)
	for m, x := range instant {
		if offset := -real(x) / step; offset < 0.03 || offset > 0.07 {
			t.Errorf("antenna %d has an offset of %.2f steps", m, offset)
		}
	}
}
