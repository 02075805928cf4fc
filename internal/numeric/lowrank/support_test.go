package lowrank_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/lowrank"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

func TestOverlappingAtomsAreFittedTogetherAndLeaveEachAntennasNoise(t *testing.T) {
	const rows = 1001
	tone := func(cycles float64) (atom []complex64) {
		for i := range rows {
			atom = append(atom, complex64(cmplx.Rect(1, 2*math.Pi*cycles*float64(i)/rows)))
		}
		return atom
	}
	rng, a, b := rand.New(rand.NewPCG(1, 2)), tone(3), tone(3.5)
	var samples []complex64
	for i := range rows {
		for _, deviation := range []complex64{2, 0, 5} {
			samples = append(samples, deviation*(30*a[i]+10i*b[i]+complex64(complex(rng.NormFloat64(), rng.NormFloat64()))))
		}
	}
	s := lowrank.New(rows, 3, sweep.Kernels{})
	s.Load(samples, nil)
	for _, atom := range [][]complex64{tone(40), tone(2.8), b} {
		s.Add(atom)
	}
	s.Replace(1, a)
	s.Remove(0)
	for range 3 {
		s.MeasureNoise()
		s.Refit()
	}
	for i, pair := range [][2]float64{{s.Noise(0), 8}, {s.Noise(2), 50}, {s.Power(0), 100 * 14.5}, {s.Power(1), 900 * 14.5}, {float64(s.Live), 2}} {
		if !(math.Abs(pair[0]/pair[1]-1) < 0.1) {
			t.Errorf("value %d is %v, want %v", i, pair[0], pair[1])
		}
	}
	if samples[7] = complex(float32(math.Inf(1)), 0); s.Load(samples, nil) {
		t.Error("infinity passed for finite")
	}
}
