package simulate

import (
	"fmt"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Layout is where the parts of a frame lie, in samples from its start: the beacon if there is one, the pilot, a
// silent guard, and the payload, which may also come before the guard. Pilot and Payload point at the first symbol, as --offset does.
type Layout struct {
	Beacon, Pilot, Guard, GuardLength, Payload, Period int
	// Spill is the samples by which a Placement's frame reaches into the next.
	Spill int
}

// The shortest guard that serves as a noise window, and the most of one that is worth measuring in each frame.
const usefulGuard, longestWindow = 8, 512

// delayRoom is the samples that the latest path adds to a burst.
func (c *Config) delayRoom() int { return int(math.Ceil(c.DelayBound())) * c.Waveform.DelayUnit() }

// slot is the samples of a frame that are set aside for so many symbols.
func (c *Config) slot(symbols int) int {
	if symbols == 0 {
		return 0
	}
	return c.Waveform.Span(symbols) + c.delayRoom()
}

// PayloadThatFits is the most symbols for which the Period has room beside the Guard.
func (c *Config) PayloadThatFits() int {
	room := c.Period - len(c.Beacon) - c.slot(c.Length) - c.Guard - c.delayRoom()
	return c.Waveform.Fitting(max(room, 0))
}

func (c *Config) layout() (Layout, error) {
	if end := c.Waveform.Length(c.Length); c.PayloadStart != 0 && c.PayloadStart < end {
		return Layout{}, fmt.Errorf("payload-window %d:%d: it overlaps the pilot, and must start at sample %d or later",
			c.PayloadStart, c.Payload, end)
	}
	if c.Placed != nil {
		return c.place()
	}
	tail := c.Waveform.Tail()
	l := Layout{
		Pilot:       len(c.Beacon) + tail,
		Guard:       len(c.Beacon) + c.slot(c.Length),
		GuardLength: c.Guard,
	}
	busy := l.Guard + c.slot(c.Payload)
	if c.PayloadStart != 0 {
		busy = len(c.Beacon) + c.PayloadStart + c.slot(c.Payload)
	}
	if c.Period != 0 {
		l.GuardLength = c.Period - busy
		if l.GuardLength < 0 {
			return l, fmt.Errorf("period %d: the beacon, pilot and payload take %d samples; lower --payload", c.Period, busy)
		}
	}
	l.Payload = l.Guard + l.GuardLength + tail
	if c.PayloadStart != 0 {
		l.Payload, l.Guard = l.Pilot+c.PayloadStart, busy
	}
	l.Period = busy + l.GuardLength
	return l, nil
}

// Framing tells a receiver where the pilots lie. The guard is its noise window, if it is long enough. The payload is
// told if it has a Scheme.
func (s *Source) Framing() frame.Config {
	c := frame.Config{Period: int64(s.Layout.Period), Offset: int64(s.Lead + s.Layout.Pilot), Beacon: s.Beacon, Shift: s.Shift}
	s.Waveform.CopyTo(&c)
	if s.Beacon != nil {
		c.Offset = int64(s.Layout.Pilot - s.Layout.Beacon)
	}
	if s.Scheme != modulation.Gaussian && s.Payload > 0 {
		c.PayloadStart, c.PayloadSymbols = int64(s.Layout.Payload-s.Layout.Pilot), s.Payload
	}
	if p := s.Placed; p != nil {
		c.NoiseStart, c.NoiseLength, c.Conjugate = int64(p.NoiseStart), int64(p.NoiseLength), p.Conjugate
	} else if s.Layout.GuardLength >= usefulGuard {
		c.NoiseStart = int64(s.Layout.Guard - s.Layout.Pilot)
		c.NoiseLength = int64(min(s.Layout.GuardLength, longestWindow))
	}
	return c
}

// Beacon is a fixed pseudo-random QPSK sequence in the given waveform. Unlike a chirp, it does not take a frequency
// offset for a delay.
func Beacon(w waveform.Waveform, symbols int) []complex128 {
	if symbols <= 0 {
		return nil
	}
	const seed = 0xBEAC0
	sequence := scene.QPSKPilots(symbols, 1, scene.Random(seed, 0)).RawCMatrix().Data
	return slices.Clip(waveform.NewModem(w).Modulate(sequence))
}
