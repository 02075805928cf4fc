package detect_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
)

// longCell has QPSK pilots, and a block in noise of power 2 in which device 7·i has the power 0.1·4^i.
func longCell(length, devices, antennas, senders int) (detect.Config, detect.Block) {
	rng := rand.New(rand.NewPCG(5, 6))
	pilots, block := mat.NewCDense(length, devices, nil), detect.Block{Samples: make([]complex64, length*antennas)}
	for i := range length * devices {
		pilots.Set(i/devices, i%devices, [...]complex128{1, 1i, -1, -1i}[rng.IntN(4)])
	}
	for i := range block.Samples {
		block.Samples[i] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()))
	}
	for i := range senders * antennas {
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		gain := complex(cos, sin) * complex(math.Sqrt(0.1*math.Pow(4, float64(i/antennas))), 0)
		for row := range length {
			block.Samples[row*antennas+i%antennas] += complex64(gain * pilots.At(row, i/antennas*7))
		}
	}
	return detect.Config{Pilots: pilots, Antennas: antennas, Rule: detect.FalseAlarm(1e-5)}, block
}

func TestFewSendersOnLongPilotsAreFoundWithTheirPowers(t *testing.T) {
	for _, solver := range []string{"sca", "fast", "mp", "cwo"} {
		for _, maxDelay := range []int{0, 1} {
			c, block := longCell(201, 70, 7, 6)
			c.Solver, c.MaxDelay = solver, maxDelay
			block.Samples = append(block.Samples, make([]complex64, maxDelay*c.Antennas)...)
			detector, err := detect.New(c)
			var found detect.Result
			if err != nil || detector.Detect(block, &found) != nil || len(found.Devices) != 6 || math.Abs(found.NoisePower/2-1) > 0.15 {
				t.Fatalf("%s, delay %d: %d devices in noise of %v, %v", solver, maxDelay, len(found.Devices), found.NoisePower, err)
			}
			for i, d := range found.Devices {
				if want := 0.1 * math.Pow(4, float64(i)); d.ID != 7*i || math.Abs(d.Power/want-1) > 0.4 {
					t.Errorf("%s, delay %d: device %d has power %v, want %d with %v", solver, maxDelay, d.ID, d.Power, 7*i, want)
				}
			}
		}
	}
}

func BenchmarkLongPilots(b *testing.B) {
	for _, solver := range []string{"sca", "fast"} {
		b.Run(fmt.Sprint(solver, "/L=512/N=1000/M=32/K=4"), func(b *testing.B) {
			c, block := longCell(512, 1000, 32, 4)
			c.Solver, c.Rule = solver, detect.FalseAlarm(1e-3)
			detector, _ := detect.New(c)
			var found detect.Result
			for b.Loop() {
				if err := detector.Detect(block, &found); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
