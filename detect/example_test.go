package detect_test

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
)

const exampleLength, exampleDevices, exampleAntennas = 20, 100, 16

// exampleCell draws pilots, and a block of so many rows in noise of power 0.02. Each sender is late by its number of symbols.
func exampleCell(rows int, senders ...sender) (pilots *mat.CDense, samples []complex64) {
	rng := rand.New(rand.NewPCG(1, 2))
	gaussian := func() complex128 { return complex(rng.NormFloat64(), rng.NormFloat64()) }
	symbols := make([]complex128, exampleLength*exampleDevices)
	for i := range symbols {
		symbols[i] = []complex128{1, 1i, -1, -1i}[rng.IntN(4)]
	}
	pilots, samples = mat.NewCDense(exampleLength, exampleDevices, symbols), make([]complex64, rows*exampleAntennas)
	for i := range samples {
		samples[i] = complex64(0.1 * gaussian())
	}
	for _, s := range senders {
		for antenna := range exampleAntennas {
			gain := s.amplitude * gaussian()
			for row := range exampleLength {
				samples[(s.late+row)*exampleAntennas+antenna] += complex64(gain * pilots.At(row, s.id))
			}
		}
	}
	return pilots, samples
}

type sender struct {
	id, late  int
	amplitude complex128
}

// Two of 100 devices send at once. The detector is told neither their number nor the noise power.
func Example() {
	pilots, samples := exampleCell(exampleLength, sender{id: 7, amplitude: 0.5}, sender{id: 42, amplitude: 0.2})

	detector, err := detect.New(detect.Config{Pilots: pilots, Antennas: exampleAntennas, Rule: detect.FalseAlarm(1e-5)})
	if err != nil {
		panic(err)
	}
	var found detect.Result
	if err := detector.Detect(detect.Block{Samples: samples}, &found); err != nil {
		panic(err)
	}
	for _, device := range found.Devices {
		fmt.Println("device", device.ID)
	}
	fmt.Printf("noise power %.2f\n", found.NoisePower)
	// Output:
	// device 7
	// device 42
	// noise power 0.02
}

// With MaxDelay a block has further rows, and each device has a delay.
func Example_lateDevices() {
	const maxDelay = 3
	pilots, samples := exampleCell(exampleLength+maxDelay, sender{id: 7, amplitude: 0.5}, sender{id: 42, late: 2, amplitude: 0.2})

	detector, err := detect.New(detect.Config{Pilots: pilots, Antennas: exampleAntennas, MaxDelay: maxDelay, Rule: detect.TopK(2), Solver: "fast"})
	if err != nil {
		panic(err)
	}
	var found detect.Result
	if err := detector.Detect(detect.Block{Samples: samples}, &found); err != nil {
		panic(err)
	}
	for _, device := range found.Devices {
		fmt.Printf("device %d is %d symbols late\n", device.ID, device.Delay)
	}
	// Output:
	// device 7 is 0 symbols late
	// device 42 is 2 symbols late
}
