package simulate

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Interference is other people's signals. Powers are per sample and antenna, as a ratio to the noise's; 0 is none.
type Interference struct {
	// Tone is a carrier at ToneFrequency, in cycles per sample. A frequency of 0 puts it within the signal's band.
	Tone, ToneFrequency float64
	// Neighbour is white, and comes from one place.
	Neighbour float64
	// PilotBursts are white too. One covers every second pilot, each from a new place, and none reaches the guard.
	PilotBursts float64
	// Impulses is the share of the instants at which every antenna has 30 dB more noise.
	Impulses float64

	// MoveEvery is the frames after which the tone and the neighbour come from new places, or 0 for never.
	MoveEvery int
	// PauseEvery makes those two silent for so many frames, then send for as many, and so on. At 0 they always send.
	PauseEvery int
}

const (
	impulsePower = 1000
	// loudestInterferer keeps samples well within what a float32 holds.
	loudestInterferer = 1e10
)

func (i Interference) validate() error {
	weakest := min(i.Tone, i.Neighbour, i.PilotBursts)
	loudest := max(i.Tone, i.Neighbour, i.PilotBursts)
	switch {
	case !(weakest >= 0 && loudest <= loudestInterferer):
		return errors.New("tone, neighbour and pilot-bursts must be at most 100 dB")
	case !(math.Abs(i.ToneFrequency) <= 0.5):
		return errors.New("tone-frequency: must be within half the sample rate")
	case !(i.Impulses >= 0 && i.Impulses <= 1):
		return errors.New("impulses: must be a share, from 0 to 1")
	case i.MoveEvery < 0 || i.PauseEvery < 0:
		return errors.New("move-every and pause-every must not be negative")
	}
	return nil
}

// toneFrequency is in cycles per sample.
func (c *Config) toneFrequency() float64 {
	return cmp.Or(c.ToneFrequency, c.Shift+c.Waveform.FrequencyInBand())
}

// interfere adds the interference to the current frame's samples, which begin with lead samples of no frame.
func (s *Source) interfere(signal []complex64, start int64, lead int) {
	rng := s.random(interferenceStream, s.frame)
	count := len(signal) / s.Antennas
	if s.PauseEvery == 0 || s.frame/int64(s.PauseEvery)%2 == 1 {
		s.addSteadyInterferers(rng, signal, start-int64(lead))
	}
	if s.PilotBursts > 0 && s.frame%2 == 0 {
		first, length := lead+s.Layout.Pilot-s.Waveform.Tail(), s.Layout.Guard-len(s.Beacon)
		if s.Placed != nil {
			length = min(s.slot(s.Length), count-first)
		}
		burst := scene.Rayleigh(rng, length, s.PilotBursts)
		AddOuter(signal[first*s.Antennas:], burst, scene.Rayleigh(rng, s.Antennas, 1))
	}
	for i := 0; s.Impulses > 0 && i < count; i++ {
		if rng.Float64() < s.Impulses {
			AddOuter(signal[i*s.Antennas:], []complex128{1}, scene.Rayleigh(rng, s.Antennas, impulsePower))
		}
	}
}

// addSteadyInterferers adds the tone and the neighbour to samples of which the first has the given index.
func (s *Source) addSteadyInterferers(rng *rand.Rand, signal []complex64, index int64) {
	if s.Tone == 0 && s.Neighbour == 0 {
		return
	}
	var moves int64
	if s.MoveEvery > 0 {
		moves = s.frame / int64(s.MoveEvery)
	}
	places := s.random(placeStream, moves)
	toneChannel := s.unitChannel(places)
	neighbourChannel := s.unitChannel(places)

	count := len(signal) / s.Antennas
	if s.Tone > 0 {
		tone := make([]complex128, count)
		frequency := s.toneFrequency()
		for i := range tone {
			_, cycle := math.Modf(frequency * float64(index+int64(i)))
			tone[i] = cmplx.Rect(math.Sqrt(s.Tone), 2*math.Pi*cycle)
		}
		AddOuter(signal, tone, toneChannel)
	}
	if s.Neighbour > 0 {
		AddOuter(signal, scene.Rayleigh(rng, count, s.Neighbour), neighbourChannel)
	}
}

// unitChannel is Rayleigh fading whose mean power over the antennas is exactly 1, so that a lasting level is as asked.
func (s *Source) unitChannel(rng *rand.Rand) []complex128 {
	channel := scene.Rayleigh(rng, s.Antennas, 1)
	cmplxs.ScaleReal(math.Sqrt(float64(s.Antennas))/cmplxs.Norm(channel, 2), channel)
	return channel
}
