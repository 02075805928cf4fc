package frontend

import (
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

func TestImpulseBesideInterferer(t *testing.T) {
	const antennas, hit = 7, 11
	a, blanker := newAir(antennas, 1).uneven(), NewBlanker(antennas, sweep.Kernels{})
	interferer := a.place(1e4)
	a.listen(20, interferer)
	samples := a.hear(window, interferer)
	send(samples[hit*antennas:][:antennas], a.place(300), tone)
	want := slices.Clone(samples)
	for m := range antennas {
		want[hit*antennas+m] = 0
		for i := range window {
			if i != hit {
				want[hit*antennas+m] += samples[i*antennas+m] / (window - 1)
			}
		}
	}
	if count := blanker.Blank(samples, 0, 1, a.Background()); count != 1 {
		t.Fatalf("%d instants are blanked", count)
	}
	for i := range want {
		if power(samples[i]-want[i]) > 1e-6*unit {
			t.Fatalf("value %d is %v, not %v", i, samples[i], want[i])
		}
	}
}

func TestSignalsAreSpared(t *testing.T) {
	const antennas, margin = 5, 8
	a, blanker := newAir(antennas, 1), NewBlanker(antennas, sweep.Kernels{})
	against := Background{IsLeftOut: make([]bool, antennas)}
	for range 200 {
		if count := blanker.Blank(a.hear(window, a.place(1e3)), 0, 1, against); count > 0 {
			t.Fatalf("%d instants of a Gaussian signal are blanked", count)
		}
	}
	for range 200 {
		if count := blanker.blankSilence(a.hear(3, a.place(1e3)), against); count > 0 {
			t.Fatal("three instants are taken to show an impulse")
		}
	}
	peaked := slices.Repeat([]complex128{0.02i}, window)
	peaked[20] = 0.1
	if crest := Crest(peaked); !isWithin(crest, 25, 1.001) {
		t.Errorf("the crest is %g", crest)
	}
	samples := a.hear(window)
	send(samples, a.place(1e8), func(i int) complex64 { return complex64(peaked[i]) })
	if count := blanker.Blank(samples, 0, 20, against); count > 0 { // an echo may raise a peak over the pilots' own
		t.Errorf("%d instants of a pilot are blanked", count)
	}
	samples = a.hear(window)
	send(samples[:margin*antennas], a.place(1e4), tone)
	if count := blanker.Blank(samples, margin, 1, against); count > 0 {
		t.Errorf("%d instants of a loud tail are blanked", count)
	}
}
