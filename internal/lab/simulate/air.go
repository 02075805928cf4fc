package simulate

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Air is what lies between the devices and the array. The zero value is one path that is on time.
// Delays count symbols, or for OFDM samples, as --max-delay does.
type Air struct {
	// A device's first path is late by a time that is uniform from EarliestDelay to LatestDelay.
	EarliestDelay, LatestDelay float64
	// Echoes is the mean further delay of seven echoes, which are exponentially distributed and as strong as the first path.
	Echoes float64
	// Taps, from Profile, gives every device the same delays and mean powers in place of Echoes.
	Taps []Tap
}

const (
	echoPaths = 8
	// lastEcho is where the echoes' distribution is cut off, in means.
	lastEcho = 5
)

func (a Air) validate() error {
	switch {
	case !(a.EarliestDelay >= 0 && a.EarliestDelay <= a.LatestDelay):
		return errors.New("delay: must be a rising range that starts at 0 or later")
	case !(a.Echoes >= 0):
		return errors.New("echoes: must not be negative")
	case a.Echoes > 0 && a.Taps != nil:
		return errors.New("echoes and profile contradict each other: give one")
	}
	return nil
}

// HasEchoes reports whether a device arrives by more than one path.
func (a Air) HasEchoes() bool { return a.Echoes > 0 || len(a.Taps) > 1 }

// DelayBound is the latest that any path arrives, which is what a receiver's --max-delay should be. It leaves out the
// transmitters' timing error, of which a receiver is not told.
func (c *Config) DelayBound() float64 {
	echo := lastEcho * c.Echoes
	for _, tap := range c.Taps {
		echo = max(echo, tap.DelaySamples/float64(c.Waveform.DelayUnit()))
	}
	return float64(c.MaxDelay) + c.LatestDelay + echo
}

// OffsetBound is the largest frequency offset of a device, in cycles per sample.
func (c *Config) OffsetBound() float64 { return c.MaxCFO / float64(c.Waveform.Length(1)) }

// drawTaps returns one device's profile.
func (c *Config) drawTaps(rng *rand.Rand) []Tap {
	if c.Taps != nil {
		return c.Taps
	} else if c.Echoes == 0 {
		return []Tap{{Scattered: 1}}
	}
	taps := slices.Repeat([]Tap{{Scattered: 1.0 / echoPaths}}, echoPaths)
	for i := 1; i < echoPaths; i++ {
		taps[i].DelaySamples = min(rng.ExpFloat64(), lastEcho) * c.Echoes * float64(c.Waveform.DelayUnit())
	}
	return taps
}

// drawPaths gives a sender its Paths, and the strongest one's channel and delay. The first path keeps the fading that
// the scene drew, which may be a measured channel.
func (c *Config) drawPaths(rng *rand.Rand, sender *scene.Sender) {
	first := float64(sender.Delay)
	first += c.EarliestDelay + rng.Float64()*(c.LatestDelay-c.EarliestDelay)
	first += c.TimingError * (2*rng.Float64() - 1)
	unit := float64(c.Waveform.DelayUnit())

	fading := sender.Channel
	strongest := -1.0
	for i, tap := range c.drawTaps(rng) {
		if i > 0 {
			fading = scene.Rayleigh(rng, c.Antennas, sender.Power)
		}
		path := scene.Path{DelaySamples: first*unit + tap.DelaySamples, Channel: fading}
		cmplxs.ScaleReal(math.Sqrt(tap.Scattered), path.Channel)
		if tap.Direct > 0 {
			addPlaneWave(rng, path.Channel, tap.Direct*sender.Power)
		}
		sender.Paths = append(sender.Paths, path)
		if norm := cmplxs.Norm(path.Channel, 2); norm > strongest {
			strongest = norm
			sender.Channel = path.Channel
			sender.DelaySamples = path.DelaySamples
		}
	}
	sender.Delay = c.Waveform.LateRows(math.Round(sender.DelaySamples / unit))
}

// addPlaneWave adds a wave from a random direction, as a row of antennas half a wavelength apart sees it.
func addPlaneWave(rng *rand.Rand, channel []complex128, power float64) {
	phase := 2 * math.Pi * rng.Float64()
	step := math.Pi * math.Cos(math.Pi*rng.Float64())
	for m := range channel {
		channel[m] += cmplx.Rect(math.Sqrt(power), phase+step*float64(m))
	}
}
