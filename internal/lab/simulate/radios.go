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
	Bursts, Gaps, Slips   float64
	Dead, Stuck, Clipping []int
}

func (i Impairments) checkImpairments(antennas int) error {
	for _, m := range slices.Concat(i.Dead, i.Stuck, i.Clipping) {
		if m < 0 || m >= antennas {
			return fmt.Errorf("dead, stuck or clipping antenna %d: must be from 0 to %d", m, antennas-1)
		}
	}
	if min(i.Bursts, i.Gaps, i.Slips) < 0 || max(i.Bursts, i.Gaps, i.Slips) > 1 {
		return errors.New("bursts, gaps and slips are probabilities, from 0 to 1")
	} else if max(math.Abs(i.GainSpreadDB), math.Abs(i.NoiseDriftDB)) > 60 || math.Abs(i.ClockPPM) > 1e4 || i.DC > 1e4 {
		return errors.New("gain-spread and noise-drift must be within 60 dB, dc within 80 dB, and clock-ppm within 10000")
	}
	return nil
}

const (
	burstAmplitude = 10
	// interpolationReach is the half-length of the filter that resamples for a drifting clock.
	interpolationReach = 8
)

type radios struct {
	*Config
	gains   []float64
	offsets []complex128

	held            []complex64 // input to the resampler
	heldFrom, count int64       // its first index, and the samples put out
	resampled       []complex64
}

func newRadios(c *Config) *radios {
	r, rng := &radios{Config: c}, scene.Random(c.Seed, 1)
	for range c.Antennas {
		r.gains = append(r.gains, math.Sqrt(c.NoisePower)*math.Pow(10, c.GainSpreadDB*(2*rng.Float64()-1)/20))
		r.offsets = append(r.offsets, cmplx.Rect(c.DC, 2*math.Pi*rng.Float64()))
	}
	return r
}

func (r *radios) receive(rng *rand.Rand, signal []complex64, frame int64, guard, guardLength int) []complex64 {
	if rng.Float64() < r.Bursts && guardLength > 0 {
		burst, channel := make([]complex128, 1+rng.IntN(guardLength)), make([]complex128, r.Antennas)
		for _, values := range [][]complex128{burst, channel} {
			for i := range values {
				values[i] = scene.Gaussian(rng) * complex(math.Sqrt(burstAmplitude), 0)
			}
		}
		addOuter(signal[guard*r.Antennas:], burst, channel)
	}
	if r.ClockPPM != 0 {
		signal = r.resample(signal, frame == r.Frames-1)
	}
	noise := complex(math.Pow(10, r.NoiseDriftDB*(1-math.Abs(float64(frame%2000)/1000-1))/20), 0)
	for i, x := range signal {
		m := i % r.Antennas
		signal[i] = complex64((complex128(x) + noise*scene.Gaussian(rng) + r.offsets[m]) * complex(r.gains[m], 0))
	}
	r.spoil(signal, r.Dead, func(complex64, float32) complex64 { return 0 })
	r.spoil(signal, r.Stuck, func(_ complex64, level float32) complex64 { return complex(level, -level) })
	r.spoil(signal, r.Clipping, func(x complex64, level float32) complex64 {
		return complex(min(max(real(x), -level/2), level/2), min(max(imag(x), -level/2), level/2))
	})
	return signal
}

func (r *radios) spoil(signal []complex64, antennas []int, fault func(x complex64, level float32) complex64) {
	for _, m := range antennas {
		for i := m; i < len(signal); i += r.Antennas {
			signal[i] = fault(signal[i], float32(r.gains[m]))
		}
	}
}

func (r *radios) resample(signal []complex64, isLast bool) []complex64 {
	m := int64(r.Antennas)
	r.held, r.resampled = append(r.held, signal...), r.resampled[:0]
	end := r.heldFrom + int64(len(r.held))/m
	for ; ; r.count++ {
		at := float64(r.count) / (1 + r.ClockPPM*1e-6)
		first := max(int64(at)-interpolationReach+1, 0)
		if int64(at) >= end || int64(at)+interpolationReach >= end && !isLast {
			r.held, r.heldFrom = r.held[:copy(r.held, r.held[(first-r.heldFrom)*m:])], first
			return r.resampled
		}
		r.resampled = append(r.resampled, make([]complex64, m)...)
		row := r.resampled[len(r.resampled)-int(m):]
		for i := first; i < min(int64(at)+interpolationReach+1, end); i++ {
			weight := float32(waveform.Lanczos(float64(i)-at, interpolationReach))
			for j, x := range r.held[(i-r.heldFrom)*m:][:m] {
				row[j] += complex(weight*real(x), weight*imag(x))
			}
		}
	}
}
