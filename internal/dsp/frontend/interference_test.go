package frontend

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// Whitening leaves an interferer as strong as the noise of one antenna, so a leak of 1 is ideal.

func TestInterferersAreWhitened(t *testing.T) {
	for _, c := range []struct {
		antennas int
		ratios   []float64
	}{{3, []float64{100}}, {5, []float64{1e6}}, {7, []float64{1e4, 30}}, {42, []float64{1e3, 100, 10}}} {
		var powers, errors, leaks, beams []float64
		for seed := range uint64(7) {
			a := newAir(c.antennas, seed).uneven()
			var channels [][]complex64
			want, heard := 0.0, 0.0
			for _, ratio := range c.ratios {
				channels = append(channels, a.place(ratio))
				want += meanPower(channels[len(channels)-1])
			}
			a.listen(15, channels...)
			for range 10 {
				a.listen(1, channels...)
				_, power := a.found()
				heard += power / 10
			}
			powers, errors, beams = append(powers, heard/want), append(errors, a.worstError()), append(beams, float64(a.beams()))
			for _, channel := range channels {
				leaks = append(leaks, a.leak(channel))
			}
		}
		// A small array now and then hides an antenna's noise in a beam, so the usual case is held to more than the worst.
		isUsuallyRight := isWithin(median(powers), 1, 1.1) && median(errors) < 1.5 && isWithin(median(leaks), 1, 1.25)
		if !isUsuallyRight || median(beams) != float64(len(c.ratios)) || slices.Max(errors) > 3.5 || slices.Max(leaks) > 2.5 {
			t.Errorf("%v: %v beams; powers off by %.2f, noise by %.2f; leaks of %.2f", c, beams, powers, errors, leaks)
		}
	}
}

func TestFirstWindowShowsInterferers(t *testing.T) {
	for seed := range uint64(30) {
		a := newAir([]int{2, 6, 19}[seed%3], seed).uneven()
		channel := a.place(1e4)
		if a.listen(1, channel); len(channel) == 2 {
			copy(a.levels, a.Noise()) // two antennas cannot tell their noise apart beside an interferer
		}
		if a.leak(channel) > 4 {
			t.Errorf("seed %d: a leak of %.2f", seed, a.leak(channel))
		}
	}
}

func TestInterfererMoves(t *testing.T) {
	var firstLeaks []float64
	for seed := range uint64(10) {
		a := newAir(6, seed)
		a.listen(20, a.place(1e3))
		moved := a.place(1e3)
		a.listen(1, moved)
		firstLeaks = append(firstLeaks, a.leak(moved))
		for range 9 {
			if a.listen(1, moved); a.leak(moved) > 3 || a.worstError() > 2 {
				t.Fatalf("seed %d: a leak of %.2f, and the noise is off by %.2f", seed, a.leak(moved), a.worstError())
			}
		}
	}
	if median(firstLeaks) > 1.5 {
		t.Errorf("the first window leaks %.2f", firstLeaks)
	}
}

func TestShortWindowKeepsItsNoiseBesideInterferers(t *testing.T) {
	a := newAir(130, 1)
	a.Learn(a.hear(13, a.place(1e4), a.place(1e3), a.place(100)), a.healthy(), nil)
	// The offsets have taken one of the 13 instants, which a first window does not allow for.
	if mean := stat.Mean(a.Noise(), nil); a.beams() != 3 || !isWithin(mean, unit, 1.2) {
		t.Errorf("%d beams, and the noise is %.3g", a.beams(), mean)
	}
}

func TestInterfererPauses(t *testing.T) {
	a := newAir(3, 1)
	channel := a.place(100)
	a.listen(30, channel)
	for range 100 {
		a.listen(3, channel)
		a.listen(1)
		if _, power := a.found(); power != 0 || a.leak(channel) > 4 {
			t.Fatalf("a power of %g is heard, and the leak is %.2f", power, a.leak(channel))
		}
	}
	if a.listen(60); a.beams() > 0 {
		t.Errorf("%d beams outlast it", a.beams())
	}
}

func TestWeakInterferer(t *testing.T) {
	for seed := range uint64(3) {
		a := newAir(21, seed)
		a.listen(30)
		a.listen(80, a.place(0.07))
		if _, power := a.found(); a.beams() != 1 || power > 0 && power < 0.1*unit {
			t.Errorf("seed %d: %d beams, with a power of %g", seed, a.beams(), power)
		}
	}
}

func TestNoiseMakesNoBeam(t *testing.T) {
	for _, antennas := range []int{2, 5, 42} {
		a, beams := newAir(antennas, 1).uneven(), 0
		for i := range 150 {
			if i == 100 {
				a.levels[1] *= 100
			}
			// A radio's filter leaves about 85 % of the band.
			samples := a.hear(window + 1)
			for at := range window * antennas {
				samples[at] += 0.3 * samples[at+antennas]
			}
			a.Learn(samples[:window*antennas], a.healthy(), nil)
			beams += a.beams()
		}
		if beams > 2 {
			t.Errorf("%d antennas: %d beams in 150 windows", antennas, beams)
		}
	}
}

func TestPassingBurstsLeaveNoBeam(t *testing.T) {
	a := newAir(7, 1)
	a.listen(30)
	for range 30 {
		a.listen(1, a.place(100))
	}
	if a.listen(1); a.beams() > 0 || a.worstError() > 1.3 {
		t.Errorf("%d beams, and the noise is off by %.2f", a.beams(), a.worstError())
	}
}

func TestDepthOfBeams(t *testing.T) {
	white, oversampled, toned := newAir(7, 1), newAir(7, 1), newAir(7, 1)
	oversampled.Oversampling = 4
	channel := toned.place(100)
	white.listen(30, channel)
	oversampled.listen(30, channel)
	for range 30 {
		samples := toned.hear(window)
		send(samples, channel, tone)
		toned.Learn(samples, toned.healthy(), nil)
	}
	if ratio := white.leak(channel) / oversampled.leak(channel); !isWithin(ratio, 4, 1.1) {
		t.Errorf("fourfold oversampling makes a beam %.2f times as deep", ratio)
	}
	if leak := toned.leak(channel); leak > 0.3 {
		t.Errorf("a tone leaks %.2f", leak)
	}
}

func TestLeftOutAntenna(t *testing.T) {
	const out = 2
	a := newAir(7, 1)
	channel := a.place(1e3)
	a.listen(20, channel)
	a.LeaveOut([]bool{out: true, 6: false})
	channel[out], a.levels[out] = 0, math.Inf(1)
	if leak := a.leak(channel); leak > 3 {
		t.Errorf("the others leak %.2f at once", leak)
	}
	channel[out], a.levels[out] = complex(float32(math.Sqrt(1e3*unit)), 0), unit
	heard := 0.0
	for range 60 {
		a.listen(1, channel)
		_, power := a.found()
		heard += power / 60
	}
	if want := (7*meanPower(channel) - power(channel[out])) / 6; !isWithin(heard, want, 1.07) {
		t.Errorf("a power of %.3g is heard, not %.3g", heard, want)
	}
	if colour, _ := a.found(); colour.Beams[0].Direction[out] != 0 || a.worstError() > 1.5 {
		t.Errorf("the beams are %.2f, and the noise is %.3g", colour.Beams, a.Noise())
	}
}

func TestSmallArrayKeepsItsNoise(t *testing.T) {
	var errors []float64
	for seed := range uint64(21) {
		a := newAir(4, seed).uneven()
		a.listen(20)
		a.listen(40, a.place(100), a.place(30))
		errors = append(errors, a.worstError())
	}
	if median(errors) > 1.4 {
		t.Errorf("the noise is off by %.2f", errors)
	}
}

func TestNoiseOfOneAntennaIsNoInterferer(t *testing.T) {
	a := newAir(21, 1)
	channel := a.place(100)
	a.listen(20, channel)
	a.levels[4] *= 5
	if a.listen(60, channel); a.beams() != 1 || a.worstError() > 1.3 {
		t.Errorf("%d beams, and the noise is off by %.2f", a.beams(), a.worstError())
	}
}
