package design

import (
	"math"
)

// fewestFrames is the length of a trial that confirms the loss if it loses nothing: by the rule of three, 3/n bounds the
// share of an error that n chances never showed. The 4 allows for a load that falls short of its mean.
func (s *Search) fewestFrames() float64 { return 4 / (s.Loss * s.Signal.Load()) }

func (s *Search) canConfirm(c *Cell) bool { return float64(s.longFrames(c)) >= s.fewestFrames() }

// hasSpent is never true for a user who has set the Frames, and so will wait.
func (s *Search) hasSpent(seconds float64) bool { return s.Frames == 0 && s.spent > seconds }

// longFrames is the length of a confirming trial. Most losses fall in the rare crowded frames, so it needs many frames
// as well as many messages.
func (s *Search) longFrames(c *Cell) int {
	if s.Frames > 0 {
		return s.Frames
	}
	wanted := max(lossesToSee/s.Signal.Load(), badFramesToSee) / s.Loss
	return int(min(math.Ceil(wanted), longTrialSeconds/c.seconds()))
}

// seconds is roughly what a frame costs one core, to simulate and to receive. It is a formula and not a measurement, so
// that a design does not depend on the machine or on what else it is doing.
func (c *Cell) seconds() float64 {
	senders, antennas, length := c.Load()+1, float64(c.Antennas), float64(c.Length)
	paths := float64(max(len(c.Taps), 1))
	if c.Echoes > 0 {
		paths = 8
	}
	delays := 1 + 3*c.DelayBound()*float64(c.Waveform.DelayUnit())/c.Waveform.Resolution(c.Length)
	offsets := 1 + 6*c.OffsetBound()*float64(c.Waveform.Length(c.Length))
	simulating := float64(c.Period) * antennas * (senders*paths + 10)
	detecting := length * length * (float64(c.Devices)*math.Sqrt(delays*offsets) + length + antennas)
	decoding := float64(c.Payload) * senders * (senders + antennas + 100)
	if delays*offsets > 1 {
		decoding *= searchFactor
	}
	return simulatingSeconds*simulating + detectingSeconds*detecting + decodingSeconds*decoding
}
