package simulate

import (
	"errors"
	"fmt"
	"slices"
)

// Placement puts the parts of a frame where a receiver's config expects them, in place of the Guard. Its fields are
// those of frame.Config. Bursts may then reach into the next frame, as a pulse's tail does.
type Placement struct {
	Offset, NoiseStart, NoiseLength int
	Conjugate                       bool
}

// place makes the Layout of a Placement. Without a beacon it also sets the Lead, which is negative if the capture begins
// within the first pulse.
func (c *Config) place() (Layout, error) {
	p, tail := c.Placed, c.Waveform.Tail()
	l := Layout{Pilot: tail, Period: c.Period}
	pilotLength := c.Waveform.Length(c.Length + c.Waveform.LateRows(c.DelayBound()))
	switch {
	case c.Beacon != nil && c.Period == 0:
		return l, errors.New("sync needs period, the samples from one beacon to the next")
	case c.Beacon == nil && p.Offset < 0:
		return l, fmt.Errorf("offset %d: must not be negative", p.Offset)
	case c.Period == 0:
		l.Period = pilotLength
	case c.Period < c.Waveform.Reach(c.Length):
		return l, fmt.Errorf("period %d: the pilot takes %d samples", c.Period, pilotLength)
	}
	if c.Beacon == nil {
		c.Lead = p.Offset - l.Pilot
	} else {
		l.Pilot = max(tail, p.Offset)
		l.Beacon = l.Pilot - p.Offset
	}
	l.Payload = l.Pilot + c.PayloadStart
	l.Guard = ((l.Pilot+p.NoiseStart)%l.Period + l.Period) % l.Period
	l.GuardLength = min(p.NoiseLength, l.Period-l.Guard)
	end := max(l.Beacon+len(c.Beacon), l.Pilot-tail+c.slot(c.Length), l.Payload-tail+c.slot(c.Payload), l.Pilot+p.NoiseStart+p.NoiseLength)
	l.Spill = max(end-l.Period, 0)
	return l, nil
}

// carryOver adds what earlier frames spilled to a frame that has room for its own Spill, and keeps that for the next.
func (s *Source) carryOver(frame []complex64) {
	for i, x := range s.spilled {
		frame[i] += x
	}
	s.spilled = slices.Clone(frame[s.Layout.Period*s.Antennas:])
}

// asCaptured leaves out what lies before sample 0, and mirrors the spectrum for a receiver that will undo that.
func (s *Source) asCaptured(samples []complex64) []complex64 {
	early := min(s.early*s.Antennas, len(samples))
	s.early -= early / s.Antennas
	for i := 0; s.Placed != nil && s.Placed.Conjugate && i < len(samples); i++ {
		samples[i] = complex(real(samples[i]), -imag(samples[i]))
	}
	return samples[early:]
}
