package frontend

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// unit is the usual noise power in these tests, and window the instants that are seen at once.
const unit, window = 3e-5, 37

// air composes windows from equations, and shows them to a Silence.
type air struct {
	*Silence
	random *rand.Rand
	levels []float64 // each antenna's true noise power
	dc     []complex64
}

func newAir(antennas int, seed uint64) *air {
	return &air{
		Silence: NewSilence(antennas, sweep.Kernels{}), random: rand.New(rand.NewPCG(seed, 22)),
		levels: slices.Repeat([]float64{unit}, antennas), dc: make([]complex64, antennas),
	}
}

// uneven spreads the noise powers over 10 dB.
func (a *air) uneven() *air {
	for m := range a.levels {
		a.levels[m] *= math.Pow(10, a.random.Float64()-0.5)
	}
	return a
}

func (a *air) amplify(by float64) {
	for m := range a.levels {
		a.levels[m] *= by
	}
}

func (a *air) gaussian(power float64) complex64 {
	deviation := math.Sqrt(power / 2)
	return complex(float32(deviation*a.random.NormFloat64()), float32(deviation*a.random.NormFloat64()))
}

// place draws a channel with so many times each antenna's noise, on average.
func (a *air) place(ratio float64) (channel []complex64) {
	for _, level := range a.levels {
		channel = append(channel, a.gaussian(ratio*level))
	}
	return channel
}

// hear draws noise and offsets, and a white signal through each channel.
func (a *air) hear(instants int, channels ...[]complex64) []complex64 {
	samples := make([]complex64, instants*len(a.levels))
	for i := range samples {
		samples[i] = a.dc[i%len(a.dc)] + a.gaussian(a.levels[i%len(a.dc)])
	}
	for _, channel := range channels {
		send(samples, channel, func(int) complex64 { return a.gaussian(1) })
	}
	return samples
}

func send(samples, channel []complex64, signal func(instant int) complex64) {
	for i := range len(samples) / len(channel) {
		symbol := signal(i)
		for m, gain := range channel {
			samples[i*len(channel)+m] += symbol * gain
		}
	}
}

func tone(instant int) complex64 { return complex64(cmplx.Rect(1, 0.7*float64(instant))) }

func (a *air) healthy() []Condition { return make([]Condition, len(a.levels)) }

func (a *air) listen(windows int, channels ...[]complex64) {
	for range windows {
		a.Learn(a.hear(window, channels...), a.healthy(), nil)
	}
}

// worstError is the greatest factor by which the learned noise is off on any antenna.
func (a *air) worstError() (worst float64) {
	for m, level := range a.levels {
		worst = max(worst, level/a.Noise()[m], a.Noise()[m]/level)
	}
	return worst
}

func (a *air) found() (colour *noise.Colour, power float64) {
	colour = new(noise.Colour)
	return colour, a.Interference(colour)
}

func (a *air) beams() int {
	colour, _ := a.found()
	return len(colour.Beams)
}

// leak is what the beams let through of a signal of power 1 on a channel, in units of the noise and over all antennas.
func (a *air) leak(channel []complex64) (total float64) {
	colour, _ := a.found()
	channel = slices.Clone(channel)
	colour.Whiten(channel)
	for m, x := range channel {
		total += power(x) / a.levels[m]
	}
	return total
}
