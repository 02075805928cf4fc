package estimate_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// A program calls detect and estimate on its own matrices.
func Example() {
	pilots := mat.NewCDense(4, 3, []complex128{1, 1, 1, 1, -1, 1i, 1, 1, -1, 1, -1, -1i})
	var samples []complex64 // device 2 sends to two antennas
	for row := range 4 {
		samples = append(samples, complex64(pilots.At(row, 2)*(2+1i)), complex64(pilots.At(row, 2)*(-1+3i)))
	}
	config, block := detect.Config{Pilots: pilots, Antennas: 2}, detect.Block{Samples: samples, Noise: []float64{0.01, 0.01}}

	detector, _ := detect.New(config)
	estimator, _ := estimate.New(config)
	var found detect.Result
	var channels estimate.Channels
	if err := detector.Detect(block, &found); err != nil {
		panic(err)
	}
	if err := estimator.Estimate(block, &found, &channels); err != nil {
		panic(err)
	}
	fmt.Printf("%d device, id %d, channel %.1f\n", len(found.Devices), found.Devices[0].ID, channels.Values)
	// Output: 1 device, id 2, channel [(2.0+1.0i) (-1.0+3.0i)]
}

// The posterior mean is the X with Aᴴ(Y − AX) = σ²Γ⁻¹X, and given the true powers its error has the stated variance.
func TestPosteriorOnEveryPath(t *testing.T) {
	for _, s := range []scene.Scene{
		{Length: 30, Devices: 100, Antennas: 200, Active: 70, MinSNR: -15},
		{Length: 13, Devices: 20, Antennas: 301, Active: 5, MinSNR: 30, MaxSNR: 50},
	} {
		rng := scene.Random(1, 0)
		pilots, senders := scene.QPSKPilots(s.Length, s.Devices, rng), s.Draw(rng)
		block, found := detect.Block{Samples: s.Block(rng, pilots, senders)}, detect.Result{NoisePower: 1}
		for _, sender := range senders {
			found.Devices = append(found.Devices, detect.Device{ID: sender.ID, Power: sender.Power, Pilot: pilotset.Column(pilots, sender.ID)})
		}
		for _, path := range kernel.Paths() {
			var x estimate.Channels
			kit.Check(t, kit.Must(estimate.New(detect.Config{Pilots: pilots, Antennas: s.Antennas, Kernel: path.Name})).Estimate(block, &found, &x))
			ratio := 0.0
			for k, device := range found.Devices {
				var slope complex128
				for i, symbol := range device.Pilot {
					residual := complex128(block.Samples[i*s.Antennas])
					for j, other := range found.Devices {
						residual -= other.Pilot[i] * complex128(x.Values[j*s.Antennas])
					}
					slope += cmplx.Conj(symbol) * residual
				}
				if off := cmplx.Abs(slope - complex128(x.Values[k*s.Antennas])/complex(device.Power, 0)); off > 2e-3 {
					t.Fatalf("%s: device %d is %v from the posterior mean", path.Name, k, off)
				}
				for m, gain := range senders[k].Channel {
					ratio += math.Pow(cmplx.Abs(gain-complex128(x.Values[k*s.Antennas+m])), 2) / x.ErrorVariance[k] / float64(s.Antennas*s.Active)
				}
			}
			if math.Abs(ratio-1) > 0.08 {
				t.Errorf("%s: the errors are %.2f x the stated variance", path.Name, ratio)
			}
		}
	}
}
