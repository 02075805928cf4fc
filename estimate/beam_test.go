package estimate_test

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// A beam along one antenna only makes that antenna noisier, so each antenna has the scalar estimate of least error.
func TestANoisyBeamRaisesTheErrorVariance(t *testing.T) {
	const noise, power, beamNoise = 0.02, 0.3, 80
	pilot, channel := []complex128{1, 1i, -1, 1}, []complex128{0.4i, 0.5, -0.2 + 0.6i}
	var block detect.Block
	for _, symbol := range pilot {
		for _, gain := range channel {
			block.Samples = append(block.Samples, complex64(symbol*gain))
		}
	}
	found := detect.Result{
		Devices: []detect.Device{{Power: power, Pilot: pilot}}, Noise: []float64{noise, noise, noise}, NoisePower: noise,
		Beams: []detect.Beam{{Direction: []complex128{1i, 0, 0}, Noise: beamNoise}},
	}
	var got estimate.Channels
	kit.Check(t, kit.Must(estimate.New(detect.Config{Pilots: mat.NewCDense(4, 1, pilot), Antennas: 3})).Estimate(block, &found, &got))
	variance := 0.0
	for m, measured := range []float64{beamNoise * noise / 4, noise / 4, noise / 4} {
		share := power / (power + measured)
		variance += share * measured / 3
		if want := complex(share, 0) * channel[m]; cmplx.Abs(complex128(got.Values[m])-want) > 1e-4 {
			t.Errorf("antenna %d has %v, want %v", m, got.Values[m], want)
		}
	}
	if math.Abs(got.ErrorVariance[0]/variance-1) > 1e-3 {
		t.Errorf("the error variance is %v, want %v", got.ErrorVariance[0], variance)
	}
}
