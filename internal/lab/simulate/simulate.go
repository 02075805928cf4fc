// Package simulate makes the samples of an array whose devices and radios are as imperfect as asked, and their truth.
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
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Config describes a simulation. Levels in decibels are over the noise.
type Config struct {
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
	Beacon                       []complex128
	BeaconDB                     float64
	// Shift is in cycles per sample.
	Shift float64

	Impairments
}

// Truth is what was sent in a frame.
type Truth struct {
	Frame, Sample int64
	// Senders have their powers and channels in the units of the samples.
	Senders []scene.Sender
	// Payloads has each sender's symbols, as the arguments of scene.QPSK.
	Payloads [][]byte
}

// Source is an ingest.Source.
type Source struct {
	Config
	Layout Layout
	// OnFrame, if set, is told of each frame as it is made.
	OnFrame func(Truth) error

	modem   *waveform.Modem
	radios  *radios
	frame   int64
	index   int64
	removed int64 // samples that vanished unmarked
	signal  []complex64
}

// New checks a Config.
func New(c Config) (*Source, error) {
	if err := errors.Join(c.Validate(), c.Waveform.Validate(), c.checkImpairments(c.Antennas)); err != nil {
		return nil, err
	}
	layout, err := c.layout()
	switch {
	case err != nil:
		return nil, err
	case c.Frames < 0 || c.Lead < 0 || c.Guard < 0 || c.Payload < 0:
		return nil, errors.New("frames, lead, guard and payload must not be negative")
	case max(c.Lead, c.Guard, c.Payload, layout.Period+c.Lead) > refusal.MaxWindowValues/c.Antennas:
		return nil, fmt.Errorf("a frame and its lead must be within %d samples at these antennas", refusal.MaxWindowValues/c.Antennas)
	case !(c.NoisePower > 1e-30 && c.NoisePower < 1e30):
		return nil, fmt.Errorf("noise-power %v: must be above 0", c.NoisePower)
	case !sample.ValidRate(c.SampleRate) || !(math.Abs(c.Shift) <= 0.5):
		return nil, fmt.Errorf("sample-rate %v: must be positive, and at least twice the shift", c.SampleRate)
	case c.Waveform.IsOFDM() && (c.MaxCFO != 0 || c.MaxDelay != 0):
		return nil, errors.New("max-cfo and max-delay cannot work with fft")
	}
	s := &Source{Config: c, Layout: layout, modem: waveform.NewModem(c.Waveform)}
	s.radios = newRadios(&s.Config)
	return s, nil
}

// Info implements ingest.Source.
func (s *Source) Info() ingest.Info {
	info := ingest.Info{Antennas: s.Antennas, SampleRate: s.SampleRate}
	if s.Frames > 0 {
		info.Samples = int64(s.Lead) + s.Frames*int64(s.Layout.Period)
	}
	return info
}

// Close implements ingest.Source.
func (s *Source) Close() error { return nil }

func (s *Source) random(frame int64) *rand.Rand { return scene.Random(s.Seed, uint64(frame)+2) }

// SenderIDs lists the devices that send in a frame. It may be called from any goroutine.
func (s *Source) SenderIDs(frame int64) []int { return s.DrawIDs(s.random(frame)) }

// Read implements ingest.Source. A run is a frame.
func (s *Source) Read(ctx context.Context) (ingest.Run, error) {
	if err := ctx.Err(); err != nil {
		return ingest.Run{}, err
	} else if s.frame == s.Frames && s.Frames > 0 {
		return ingest.Run{}, io.EOF
	}
	rng, lead := s.random(s.frame), 0
	if s.frame == 0 {
		lead = s.Lead
	}
	size := (lead + s.Layout.Period) * s.Antennas
	s.signal = slices.Grow(s.signal[:0], size)[:size]
	clear(s.signal)
	start := int64(s.Lead) + s.frame*int64(s.Layout.Period)
	truth := s.transmit(rng, s.signal[lead*s.Antennas:])
	waveform.Rotate(s.signal, s.Antennas, start-int64(lead), s.Shift)
	truth.Sample = int64(math.Round(float64(start+int64(s.Layout.Pilot))*(1+s.ClockPPM*1e-6))) - s.removed
	samples := s.radios.receive(rng, s.signal, s.frame, lead+s.Layout.Guard, s.Layout.GuardLength)

	run := ingest.NewRun(s.index, s.Antennas, samples)
	s.index += int64(run.Count)
	if cut := rng.IntN(run.Count/2+1) + 1; s.frame > 0 && run.Count > 1 {
		if rng.Float64() < s.Gaps {
			run = ingest.NewRun(run.Index+int64(cut), s.Antennas, samples[cut*s.Antennas:])
		} else if rng.Float64() < s.Slips {
			run = ingest.NewRun(run.Index, s.Antennas, samples[:len(samples)-cut*s.Antennas])
			s.index, s.removed = s.index-int64(cut), s.removed+int64(cut)
		}
	}
	run.SampleRate = s.SampleRate
	if s.frame++; s.OnFrame != nil {
		return run, s.OnFrame(truth)
	}
	return run, nil
}

// transmit adds what the beacon and the devices send, at noise power 1.
func (s *Source) transmit(rng *rand.Rand, frame []complex64) Truth {
	truth := Truth{Frame: s.frame, Senders: s.Draw(rng)}
	tail := s.Waveform.Tail()
	for _, sender := range truth.Senders {
		pilot, payload, bits := make([]complex128, s.Length), make([]complex128, s.Payload), make([]byte, s.Payload)
		for i := range pilot {
			pilot[i] = s.Pilots.At(i, sender.ID)
		}
		for i := range payload {
			bits[i] = byte(rng.IntN(4))
			payload[i] = scene.QPSK(int(bits[i]))
		}
		s.add(frame, s.Layout.Pilot-tail, pilot, sender)
		if s.Payload > 0 {
			s.add(frame, s.Layout.Payload-tail, payload, sender)
		}
		truth.Payloads = append(truth.Payloads, bits)
	}
	for k := range truth.Senders {
		truth.Senders[k].Power *= s.NoisePower
		for m := range truth.Senders[k].Channel {
			truth.Senders[k].Channel[m] *= complex(s.radios.gains[m], 0)
		}
	}
	if s.Beacon != nil {
		channel := make([]complex128, s.Antennas)
		for m := range channel {
			channel[m] = cmplx.Rect(math.Pow(10, s.BeaconDB/20), 2*math.Pi*rng.Float64())
		}
		addOuter(frame, s.Beacon, channel)
	}
	return truth
}

func (s *Source) add(frame []complex64, at int, symbols []complex128, sender scene.Sender) {
	samples, perSymbol := s.modem.Modulate(symbols), s.Waveform.Length(1)
	for i := 0; sender.CFO != 0 && i < len(samples); i++ {
		samples[i] *= cmplx.Rect(1, 2*math.Pi*sender.CFO*float64(at+i-s.Layout.Pilot)/float64(perSymbol))
	}
	addOuter(frame[(at+sender.Delay*perSymbol)*s.Antennas:], samples, sender.Channel)
}

func addOuter(to []complex64, samples, channel []complex128) {
	for i, x := range samples {
		row := to[i*len(channel):][:len(channel)]
		for m, gain := range channel {
			row[m] += complex64(x * gain)
		}
	}
}
