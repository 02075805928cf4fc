// Package scene draws the paper's signal model: a few devices, their channels, and a block in noise of power 1.
package scene

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// Scene is the statistics of a cell.
type Scene struct {
	Length, Devices, Antennas, Active int
	// Activity, in the place of Active, is the probability that a device sends in a frame, whatever the others do.
	Activity float64
	// MinSNR and MaxSNR bound the devices' powers, which are uniform in decibels.
	MinSNR, MaxSNR float64
	// Measured replaces Rayleigh fading with its rows, at unit power and a random phase.
	Measured *mat.CDense
	// MaxCFO is in cycles per symbol, and MaxDelay in symbols.
	MaxCFO   float64
	MaxDelay int
}

// Paper is the setting of the paper's runs at the given sizes.
func Paper(length, antennas, active int) Scene {
	return Scene{Length: length, Devices: 300, Antennas: antennas, Active: active, MinSNR: -15}
}

// Load is the mean number of senders in a frame.
func (s Scene) Load() float64 { return float64(s.Active) + s.Activity*float64(s.Devices) }

// Validate names the flag of a size that cannot be drawn.
func (s Scene) Validate() error {
	if err := ValidatePilotSize(s.Length, s.Devices); err != nil {
		return err
	}
	switch {
	case s.Antennas < 1 || s.Antennas > refusal.MaxAntennas:
		return fmt.Errorf("antennas %d: must be from 1 to %d", s.Antennas, refusal.MaxAntennas)
	case s.Active < 0 || s.Active > s.Devices:
		return fmt.Errorf("active %d: must be from 0 to the %d devices", s.Active, s.Devices)
	case !(s.Activity >= 0 && s.Activity <= 1):
		return fmt.Errorf("activity %v: must be from 0 to 1, such as 0.02 or 2%%", s.Activity)
	case !(s.MinSNR <= s.MaxSNR && s.MinSNR >= -100 && s.MaxSNR <= 100):
		return fmt.Errorf("snr %v..%v: must rise, within ±100 dB", s.MinSNR, s.MaxSNR)
	case s.MaxDelay < 0 || s.MaxDelay > refusal.MaxDelay:
		return fmt.Errorf("max-delay %d: must be from 0 to %d symbols", s.MaxDelay, refusal.MaxDelay)
	case !(s.MaxCFO >= 0 && s.MaxCFO < 0.5):
		return fmt.Errorf("max-cfo: %v cycles per symbol must be from 0 to under 0.5", s.MaxCFO)
	}
	if s.Measured != nil {
		if rows, cols := s.Measured.Dims(); float64(rows) < s.Load() || cols < s.Antennas {
			return fmt.Errorf("measured-channels: %d positions x %d antennas is too few for %.4g active devices and %d antennas",
				rows, cols, s.Load(), s.Antennas)
		}
	}
	return nil
}

// Sender is an active device.
type Sender struct {
	ID      int
	Power   float64
	Channel []complex128
	// CFO is in cycles per symbol, and Delay in whole symbols.
	CFO   float64
	Delay int
	// Paths, which only a simulation in samples sets, are the ways by which the signal arrives. Channel and
	// DelaySamples are the strongest one's.
	Paths        []Path
	DelaySamples float64
}

// Path is one way from a device to the array.
type Path struct {
	DelaySamples float64
	// Channel has the gain at each antenna.
	Channel []complex128
}

// Random is a generator for one stream of a seed, so that work can be split without changing what is drawn.
func Random(seed, stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(seed*0x9E3779B97F4A7C15+1, stream*0xD1342543DE82EF95+seed))
}

// Gaussian draws a circular complex normal of power 1.
func Gaussian(rng *rand.Rand) complex128 {
	return complex(rng.NormFloat64()/math.Sqrt2, rng.NormFloat64()/math.Sqrt2)
}

// QPSK is the symbol of power 1 for two bits: bit 0 makes its real part negative, and bit 1 its imaginary part.
func QPSK(bits int) complex128 {
	return complex(float64(1-2*(bits&1))/math.Sqrt2, float64(1-bits&2)/math.Sqrt2)
}

func choose(rng *rand.Rand, count, from int) []int {
	chosen := make([]int, 0, count)
	taken := make(map[int]bool, count)
	for len(chosen) < count {
		if n := rng.IntN(from); !taken[n] {
			taken[n] = true
			chosen = append(chosen, n)
		}
	}
	return chosen
}

// DrawIDs is the first step of Draw.
func (s Scene) DrawIDs(rng *rand.Rand) []int {
	ids := choose(rng, s.Active, s.Devices)
	for id := 0; s.Activity > 0 && id < s.Devices; id++ {
		if rng.Float64() < s.Activity {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

// Draw picks the senders of one frame, by rising id.
func (s Scene) Draw(rng *rand.Rand) []Sender {
	ids := s.DrawIDs(rng)
	var positions []int
	for s.Measured != nil && len(positions) < len(ids) { // senders share a position only once all are taken
		rows, _ := s.Measured.Dims()
		positions = append(positions, choose(rng, min(len(ids)-len(positions), rows), rows)...)
	}
	senders := make([]Sender, len(ids))
	for k, id := range ids {
		snrDB := s.MinSNR + rng.Float64()*(s.MaxSNR-s.MinSNR)
		sender := Sender{ID: id, Power: math.Pow(10, snrDB/10)}
		if positions == nil {
			sender.Channel = Rayleigh(rng, s.Antennas, sender.Power)
		} else {
			sender.Channel = s.measuredChannel(rng, positions[k], sender.Power)
		}
		sender.CFO = s.MaxCFO * (2*rng.Float64() - 1)
		sender.Delay = rng.IntN(s.MaxDelay + 1)
		senders[k] = sender
	}
	return senders
}

// Rayleigh draws independent circular normals of the given power.
func Rayleigh(rng *rand.Rand, count int, power float64) []complex128 {
	values := make([]complex128, count)
	amplitude := complex(math.Sqrt(power), 0)
	for i := range values {
		values[i] = Gaussian(rng) * amplitude
	}
	return values
}

// measuredChannel is a position's row at the given mean power and a random phase.
func (s Scene) measuredChannel(rng *rand.Rand, position int, power float64) []complex128 {
	channel := make([]complex128, s.Antennas)
	energy := 1e-300 // a row of zeros stays one
	for m := range channel {
		channel[m] = s.Measured.At(position, m)
		energy += real(channel[m] * cmplx.Conj(channel[m]))
	}
	unit := cmplx.Rect(math.Sqrt(float64(s.Antennas)/energy), 2*math.Pi*rng.Float64())
	cmplxs.Scale(complex(math.Sqrt(power), 0)*unit, channel)
	return channel
}

// Block is what the array receives from the senders, as rows x antennas.
func (s Scene) Block(rng *rand.Rand, pilots *mat.CDense, senders []Sender) []complex64 {
	sums := make([]complex128, (s.Length+s.MaxDelay)*s.Antennas)
	for _, sender := range senders {
		phase := complex(1, 0)
		turn := cmplx.Rect(1, 2*math.Pi*sender.CFO)
		for i := range s.Length {
			symbol := pilots.At(i, sender.ID) * phase
			row := sums[(i+sender.Delay)*s.Antennas:][:s.Antennas]
			for m, gain := range sender.Channel {
				row[m] += symbol * gain
			}
			phase *= turn
		}
	}
	block := make([]complex64, len(sums))
	for i, x := range sums {
		block[i] = complex64(x + Gaussian(rng))
	}
	return block
}

// UnitNoise is the noise of a Block, antenna by antenna.
func (s Scene) UnitNoise() []float64 { return slices.Repeat([]float64{1}, s.Antennas) }
