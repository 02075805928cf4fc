package simulate

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Impairments are the receiver's. The zero value is a perfect array.
type Impairments struct {
	// DC is each antenna's offset, as an amplitude over its noise's. GainSpreadDB is how far gains lie from 0 dB.
	DC, GainSpreadDB float64
	// NoiseDriftDB is the change in noise power over 1000 frames, after which it turns back.
	NoiseDriftDB float64
	// ClockPPM is how fast the sample clock runs.
	ClockPPM float64
	// The probabilities, per frame, of a burst in the guard, of marked loss, and of samples that vanish unmarked.
	Bursts, Gaps, Slips float64
	// Antennas that deliver zeros, that deliver a constant, and that clip at half their noise's amplitude.
	Dead, Stuck, Clipping []int
	// Antennas with 20 dB more noise, that are one sample late, and whose I and Q are swapped.
	Noisy, Late, Mirrored []int
}

func (i Impairments) validate(antennas int) error {
	for _, m := range slices.Concat(i.Dead, i.Stuck, i.Clipping, i.Noisy, i.Late, i.Mirrored) {
		if m < 0 || m >= antennas {
			return fmt.Errorf("dead, stuck, clipping, noisy, late or mirrored antenna %d: must be from 0 to %d", m, antennas-1)
		}
	}
	switch {
	case min(i.Bursts, i.Gaps, i.Slips) < 0 || max(i.Bursts, i.Gaps, i.Slips) > 1:
		return errors.New("bursts, gaps and slips are probabilities, from 0 to 1")
	case max(math.Abs(i.GainSpreadDB), math.Abs(i.NoiseDriftDB)) > 60:
		return errors.New("gain-spread and noise-drift must be within 60 dB")
	case i.DC > 1e4:
		return errors.New("dc must be within 80 dB")
	case math.Abs(i.ClockPPM) > 1e4:
		return errors.New("clock-ppm must be within 10000")
	}
	return nil
}

const (
	// guardBurstAmplitude and noisyAmplitude are over the noise's: 20 dB.
	guardBurstAmplitude = 10
	noisyAmplitude      = 10
	// driftFrames is how long the noise drifts one way.
	driftFrames = 1000
	// interpolationReach is the half-length of the filter that resamples for a drifting clock.
	interpolationReach = 8
)

// radios are the array's receive chains.
type radios struct {
	*Config
	// For each antenna: its gain, its noise's amplitude and its DC offset before that gain, and its last sample.
	gains    []float64
	noise    []float64
	offsets  []complex128
	previous []complex64

	held            []complex64 // input to the resampler
	heldFrom, count int64       // its first index, and the samples put out
	resampled       []complex64
}

func newRadios(c *Config) *radios {
	r := &radios{Config: c, noise: c.UnitNoise(), previous: make([]complex64, c.Antennas)}
	rng := scene.Random(c.Seed, 1)
	for range c.Antennas {
		gainDB := c.GainSpreadDB * (2*rng.Float64() - 1)
		r.gains = append(r.gains, math.Sqrt(c.NoisePower)*math.Pow(10, gainDB/20))
		r.offsets = append(r.offsets, cmplx.Rect(c.DC, 2*math.Pi*rng.Float64()))
	}
	for _, m := range c.Noisy {
		r.noise[m] = noisyAmplitude
	}
	return r
}

// toSampleUnits scales a sender's power and channels as the antennas' gains scale its signal.
func (r *radios) toSampleUnits(sender *scene.Sender) {
	sender.Power *= r.NoisePower
	for _, path := range sender.Paths { // the sender's Channel is one of theirs
		for m, gain := range r.gains {
			path.Channel[m] *= complex(gain, 0)
		}
	}
}

// addGuardBurst may add a burst of random length to the start of a guard.
func (r *radios) addGuardBurst(rng *rand.Rand, guard []complex64) {
	if rng.Float64() < r.Bursts && len(guard) > 0 {
		burst := scene.Rayleigh(rng, 1+rng.IntN(len(guard)/r.Antennas), guardBurstAmplitude)
		AddOuter(guard, burst, scene.Rayleigh(rng, r.Antennas, guardBurstAmplitude))
	}
}

// receive turns a frame's signal at noise power 1 into samples. It may overwrite the signal.
func (r *radios) receive(rng *rand.Rand, signal []complex64, frame int64) []complex64 {
	if r.ClockPPM != 0 {
		signal = r.resample(signal, frame == r.Frames-1)
	}
	driftDB := r.NoiseDriftDB * (1 - math.Abs(float64(frame%(2*driftFrames))/driftFrames-1))
	drift := math.Pow(10, driftDB/20)
	for i, x := range signal {
		m := i % r.Antennas
		noise := complex(drift*r.noise[m], 0) * scene.Gaussian(rng)
		signal[i] = complex64((complex128(x) + noise + r.offsets[m]) * complex(r.gains[m], 0))
	}

	r.spoil(signal, r.Late, func(x complex64, m int) complex64 {
		x, r.previous[m] = r.previous[m], x
		return x
	})
	r.spoil(signal, r.Mirrored, func(x complex64, _ int) complex64 { return complex(imag(x), real(x)) })
	r.spoil(signal, r.Dead, func(complex64, int) complex64 { return 0 })
	r.spoil(signal, r.Stuck, func(_ complex64, m int) complex64 { return complex64(complex(r.gains[m], -r.gains[m])) })
	r.spoil(signal, r.Clipping, func(x complex64, m int) complex64 {
		rail := float32(r.gains[m]) / 2
		return complex(min(max(real(x), -rail), rail), min(max(imag(x), -rail), rail))
	})
	return signal
}

// spoil passes each sample of the listed antennas through a fault, in order of time.
func (r *radios) spoil(signal []complex64, antennas []int, fault func(x complex64, antenna int) complex64) {
	for _, m := range antennas {
		for i := m; i < len(signal); i += r.Antennas {
			signal[i] = fault(signal[i], m)
		}
	}
}

// resample puts out what a drifting clock sees, as far as the signal so far allows.
func (r *radios) resample(signal []complex64, isLast bool) []complex64 {
	antennas := int64(r.Antennas)
	r.held = append(r.held, signal...)
	r.resampled = r.resampled[:0]
	end := r.heldFrom + int64(len(r.held))/antennas
	for ; ; r.count++ {
		at := float64(r.count) / (1 + r.ClockPPM*1e-6)
		first := max(int64(at)-interpolationReach+1, 0)
		last := int64(at) + interpolationReach
		needsMore := last >= end && !isLast
		if int64(at) >= end || needsMore {
			r.held = slices.Delete(r.held, 0, int((first-r.heldFrom)*antennas))
			r.heldFrom = first
			return r.resampled
		}
		r.resampled = append(r.resampled, make([]complex64, antennas)...)
		row := r.resampled[len(r.resampled)-r.Antennas:]
		for i := first; i < min(last+1, end); i++ {
			weight := float32(waveform.Lanczos(float64(i)-at, interpolationReach))
			for m, x := range r.held[(i-r.heldFrom)*antennas:][:antennas] {
				row[m] += complex(weight*real(x), weight*imag(x))
			}
		}
	}
}
