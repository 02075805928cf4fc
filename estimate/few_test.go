package estimate

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

func TestFewSignalsGetWhatTheWholeCovarianceGivesThem(t *testing.T) {
	const rows, antennas, noise = 101, 5, 3e-4
	rng, path := rand.New(rand.NewPCG(3, 4)), kernel.Paths()[0]
	samples := make([]complex64, rows*antennas)
	for i := range samples {
		samples[i] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()) / 7)
	}
	var few, whole []signal
	for n := range 6 {
		s := signal{power: 1e-6 * float64(1+n*n*n)}
		for range rows {
			s.pilot = append(s.pilot, complex(1+rng.NormFloat64(), rng.NormFloat64()))
		}
		s.energy = sample.Energy(s.pilot)
		few, whole = append(few, s), append(whole, s)
		if n < 5 { // the last is interference
			few[n].channel, whole[n].channel = make([]complex64, antennas), make([]complex64, antennas)
		}
	}
	if !new(fewPosterior).estimate(path, samples, noise, few) || !newPosterior(path.Double, rows, antennas).estimate(samples, noise, whole) {
		t.Fatal("not solved")
	}
	for n, want := range whole[:5] {
		for m, gain := range want.channel {
			if cmplx.Abs(complex128(few[n].channel[m]/gain)-1) > 1e-4 || cmplx.Abs(complex(few[n].variance/want.variance-1, 0)) > 1e-9 {
				t.Errorf("signal %d, antenna %d: %v ± %v, want %v ± %v", n, m, few[n].channel[m], few[n].variance, gain, want.variance)
			}
		}
	}
}
