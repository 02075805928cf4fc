// Package simulate makes the samples of an array whose devices and radios are as imperfect as asked, and their truth.
//
// A frame passes through it in the order of physics: the payload's Composer, the Transmitters, the Air, the
// Interference, and the array's Impairments.
package simulate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Config describes a simulation. Levels in decibels are over the noise.
type Config struct {
	// Scene's MaxCFO counts cycles per symbol, where an OFDM symbol includes its prefix. Its MaxDelay gives whole
	// delays, and Air gives fractions.
	scene.Scene
	Pilots   *mat.CDense
	Waveform waveform.Waveform
	Seed     uint64
	// Frames is 0 for no end.
	Frames     int64
	SampleRate float64
	NoisePower float64

	// Lead is the samples of noise before the first frame. Period, if set, decides the Guard. Payload is in symbols.
	Lead, Guard, Payload, Period int
	// PayloadStart, if set, puts the payload so many samples after the pilot's start, and the Guard after both.
	PayloadStart int
	// Placed, if set, lays the frames out as a receiver's config does.
	Placed *Placement
	// Compose makes each device's payload, in the Scheme. The default is Random, or with a Code RandomMessages.
	Scheme   modulation.Scheme
	Code     packet.Code
	Compose  Composer
	Beacon   []complex128
	BeaconDB float64
	// Shift is in cycles per sample.
	Shift float64

	Transmitters
	Air
	Interference
	Impairments
}

// Truth is what was sent in a frame.
type Truth struct {
	Frame, Sample int64
	// Senders have their powers and channels in the units of the samples.
	Senders []scene.Sender
	// Payloads has one for each sender.
	Payloads []Payload
}

// Source is an ingest.Source.
type Source struct {
	Config
	Layout Layout
	// OnFrame, if set, is told of each frame as it is made.
	OnFrame func(Truth) error

	modem   *waveform.Modem
	line    delayLine
	radios  *radios
	frame   int64
	index   int64
	removed int64 // samples that vanished unmarked
	signal  []complex64
	spilled []complex64 // what the frames so far sent into the next
	early   int         // samples that are still to be left out, before sample 0
}

// New checks a Config.
func New(c Config) (*Source, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	layout, err := c.layout()
	if err != nil {
		return nil, err
	}
	longest := refusal.MaxWindowValues / c.Antennas
	if max(c.Lead, c.Guard, c.Payload, c.PayloadStart, layout.Period+layout.Spill+c.Lead) > longest {
		return nil, fmt.Errorf("a frame and its lead must be within %d samples at these antennas", longest)
	}
	if c.Compose == nil && c.Code != 0 {
		c.Compose = RandomMessages(c.format())
	} else if c.Compose == nil {
		c.Compose = Random(c.Scheme)
	}
	s := &Source{Config: c, Layout: layout, early: max(-c.Lead, 0), modem: waveform.NewModem(c.Waveform)}
	s.radios = newRadios(&s.Config)
	return s, nil
}

func (c *Config) format() packet.Format {
	return packet.Format{Code: c.Code, Scheme: c.Scheme, Symbols: c.Payload}
}

func (c *Config) validate() error {
	cell := c.Scene
	err := errors.Join(cell.Validate(), c.Waveform.Validate(), c.Transmitters.validate(), c.Air.validate(),
		c.Interference.validate(), c.Impairments.validate(c.Antennas), c.format().Validate())
	switch {
	case err != nil:
		return err
	case c.Frames < 0 || min(c.Lead, c.Guard, c.Payload) < 0:
		return errors.New("frames, lead, guard and payload must not be negative")
	case c.Payload > 0 && c.Waveform.PRACH != "":
		return errors.New("prach takes no payload or message: a preamble has none")
	case !(c.NoisePower > 1e-30 && c.NoisePower < 1e30):
		return fmt.Errorf("noise-power %v: must be above 0", c.NoisePower)
	case !sample.ValidRate(c.SampleRate) || !(math.Abs(c.Shift) <= 0.5):
		return fmt.Errorf("sample-rate %v: must be positive, and at least twice the shift", c.SampleRate)
	}
	if err := c.Waveform.CheckDelay(c.DelayBound()); err != nil {
		return fmt.Errorf("delays and echoes reach %.4g: they %w", c.DelayBound(), err)
	}
	return nil
}

// Info implements ingest.Source.
func (s *Source) Info() ingest.Info {
	info := ingest.Info{Antennas: s.Antennas, SampleRate: s.SampleRate}
	if s.Frames > 0 {
		info.Samples = int64(s.Lead) + s.Frames*int64(s.Layout.Period) + int64(s.Layout.Spill)
	}
	return info
}

// Close implements ingest.Source.
func (s *Source) Close() error { return nil }

// Each part draws from a stream of its own, so that turning one on leaves the same devices in the same noise.
const (
	sceneStream = iota
	airStream
	interferenceStream
	placeStream
)

func (s *Source) random(stream uint64, frame int64) *rand.Rand {
	const reserved = 2 // for the pilots and the array
	return scene.Random(s.Seed, stream<<56+uint64(frame)+reserved)
}

// SenderIDs lists the devices that send in a frame. It may be called from any goroutine.
func (s *Source) SenderIDs(frame int64) []int { return s.DrawIDs(s.random(sceneStream, frame)) }

// Read implements ingest.Source. A run is a frame.
func (s *Source) Read(ctx context.Context) (ingest.Run, error) {
	if err := ctx.Err(); err != nil {
		return ingest.Run{}, err
	} else if s.frame == s.Frames && s.Frames > 0 {
		return ingest.Run{}, io.EOF
	}
	lead := 0
	if s.frame == 0 {
		lead = max(s.Lead, 0)
	}
	size := (lead + s.Layout.Period + s.Layout.Spill) * s.Antennas
	s.signal = slices.Grow(s.signal[:0], size)[:size]
	clear(s.signal)

	rng := s.random(sceneStream, s.frame)
	start := int64(s.Lead) + s.frame*int64(s.Layout.Period)
	truth := s.transmit(rng, s.signal[lead*s.Antennas:])
	s.carryOver(s.signal[lead*s.Antennas:])
	if s.frame != s.Frames-1 {
		s.signal = s.signal[:size-len(s.spilled)]
	}
	clockRate := 1 + s.ClockPPM*1e-6
	truth.Sample = int64(math.Round(float64(start+int64(s.Layout.Pilot))*clockRate)) - s.removed
	waveform.Rotate(s.signal, s.Antennas, start-int64(lead), s.Shift)
	s.interfere(s.signal, start, lead)
	s.radios.addGuardBurst(rng, s.signal[(lead+s.Layout.Guard)*s.Antennas:][:s.Layout.GuardLength*s.Antennas])
	run := s.deliver(rng, s.asCaptured(s.radios.receive(rng, s.signal, s.frame)))

	s.frame++
	if s.OnFrame != nil {
		return run, s.OnFrame(truth)
	}
	return run, nil
}

// deliver puts a frame's samples on the timeline, and loses some as Gaps and Slips say.
func (s *Source) deliver(rng *rand.Rand, samples []complex64) ingest.Run {
	first := s.index
	count := len(samples) / s.Antennas
	s.index += int64(count)
	lost := rng.IntN(count/2+1) + 1
	switch {
	case s.frame == 0 || count <= 1:
	case rng.Float64() < s.Gaps:
		first += int64(lost)
		samples = samples[lost*s.Antennas:]
	case rng.Float64() < s.Slips:
		samples = samples[:len(samples)-lost*s.Antennas]
		s.index -= int64(lost)
		s.removed += int64(lost)
	}
	run := ingest.NewRun(first, s.Antennas, samples)
	run.SampleRate = s.SampleRate
	return run
}

// transmit adds what the beacon and the devices send, at noise power 1.
func (s *Source) transmit(rng *rand.Rand, frame []complex64) Truth {
	truth := Truth{Frame: s.frame, Senders: s.Draw(rng)}
	air := s.random(airStream, s.frame)
	pilot := make([]complex128, s.Length)
	for k := range truth.Senders {
		sender := &truth.Senders[k]
		for i := range pilot {
			pilot[i] = s.Pilots.At(i, sender.ID)
		}
		payload := s.Compose(rng, s.frame, sender.ID, s.Payload)
		truth.Payloads = append(truth.Payloads, payload)

		s.drawPaths(air, sender)
		radio := s.newTransmitter(air, sender.CFO)
		s.addBurst(frame, s.Layout.Pilot, pilot, radio, sender.Paths)
		if s.Payload > 0 {
			s.addBurst(frame, s.Layout.Payload, payload.Symbols, radio, sender.Paths)
		}
		s.radios.toSampleUnits(sender)
	}
	if s.Beacon != nil {
		channel := make([]complex128, s.Antennas)
		for m := range channel {
			channel[m] = cmplx.Rect(math.Pow(10, s.BeaconDB/20), 2*math.Pi*rng.Float64())
		}
		AddOuter(frame[s.Layout.Beacon*s.Antennas:], s.Beacon, channel)
	}
	return truth
}

// addBurst adds symbols that a device sends at the given sample of the frame.
func (s *Source) addBurst(frame []complex64, at int, symbols []complex128, radio *transmitter, paths []scene.Path) {
	start := at - s.Waveform.Tail()
	burst := s.modem.Modulate(symbols)
	radio.send(burst, start-s.Layout.Pilot)
	s.line.load(burst, s.slot(len(symbols)))
	for _, path := range paths {
		AddOuter(frame[start*s.Antennas:], s.line.delayed(path.DelaySamples), path.Channel)
	}
}

// AddOuter adds a signal, as each antenna receives it, to interleaved samples.
func AddOuter(to []complex64, samples, channel []complex128) {
	for i, x := range samples {
		row := to[i*len(channel):][:len(channel)]
		for m, gain := range channel {
			row[m] += complex64(x * gain)
		}
	}
}
