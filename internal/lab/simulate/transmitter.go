package simulate

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"
)

// Transmitters are the flaws of the devices' radios. The zero value has none.
type Transmitters struct {
	// Image is the power of the mirror image that IQ imbalance makes, over the signal's.
	Image float64
	// Saturation is the amplifier's highest power over the signal's mean, or 0 for a linear amplifier.
	Saturation float64
	// PhaseNoise is the RMS drift of the carrier's phase over a pilot, in degrees. It is a random walk.
	PhaseNoise float64
	// TimingError is how far a device may be early or late: in symbols, or for OFDM in samples.
	TimingError float64
}

// Cheap is a low-cost radio that is driven hard: an image at -25 dB, an amplifier 5 dB from saturation, 2° of phase
// noise, and a tenth of a symbol of timing error.
func Cheap() Transmitters {
	return Transmitters{Image: FromDB(-25), Saturation: FromDB(5), PhaseNoise: 2, TimingError: 0.1}
}

func (t Transmitters) validate() error {
	switch {
	case !(t.Image >= 0 && t.Image <= 1):
		return errors.New("iq-image: must be at most 0 dB")
	case t.Saturation != 0 && !(t.Saturation >= FromDB(-20) && t.Saturation <= FromDB(100)):
		return errors.New("backoff: must be from -20 to 100 dB")
	case !(t.PhaseNoise >= 0 && t.PhaseNoise <= 360):
		return errors.New("phase-noise: must be from 0 to 360 degrees")
	case !(t.TimingError >= 0 && t.TimingError <= 1):
		return errors.New("timing-error: must be from 0 to 1; --delay makes longer delays")
	}
	return nil
}

// transmitter is one device's radio during a frame. Its clock counts samples from the pilot's start.
type transmitter struct {
	rng   *rand.Rand
	image complex128
	// saturation is the amplifier's highest power, or 0.
	saturation float64
	// offset is in cycles per sample.
	offset float64
	// The phase noise, in radians: its RMS step in a sample, and its value at the time driftAt.
	driftStep, drift float64
	driftAt          int
}

func (c *Config) newTransmitter(rng *rand.Rand, cyclesPerSymbol float64) *transmitter {
	w := c.Waveform
	return &transmitter{
		rng:        rng,
		image:      cmplx.Rect(math.Sqrt(c.Image), 2*math.Pi*rng.Float64()),
		saturation: c.Saturation / w.Oversampling(),
		offset:     cyclesPerSymbol / float64(w.Length(1)),
		driftStep:  c.PhaseNoise * math.Pi / 180 / math.Sqrt(float64(w.Length(c.Length))),
	}
}

// send turns a burst that starts at the given time into what leaves the antenna. Bursts come in order of time.
func (t *transmitter) send(burst []complex128, start int) {
	for i := 0; t.image != 0 && i < len(burst); i++ {
		burst[i] += t.image * cmplx.Conj(burst[i])
	}
	if t.saturation > 0 {
		t.amplify(burst)
	}
	if t.offset == 0 && t.driftStep == 0 {
		return
	}
	for i := range burst {
		now := start + i
		if t.driftStep > 0 && now > t.driftAt {
			t.drift += t.driftStep * math.Sqrt(float64(now-t.driftAt)) * t.rng.NormFloat64()
			t.driftAt = now
		}
		burst[i] *= cmplx.Rect(1, 2*math.Pi*t.offset*float64(now)+t.drift)
	}
}

// amplify is Rapp's model with a smoothness of 2, x / (1 + (|x|²/saturation)²)^¼. The burst keeps its energy, so that
// a device's SNR stays what the truth says.
func (t *transmitter) amplify(burst []complex128) {
	before := cmplxs.Norm(burst, 2)
	if before == 0 {
		return
	}
	for i, x := range burst {
		drive := real(x*cmplx.Conj(x)) / t.saturation
		burst[i] *= complex(1/math.Sqrt(math.Sqrt(1+drive*drive)), 0)
	}
	cmplxs.ScaleReal(before/cmplxs.Norm(burst, 2), burst)
}
