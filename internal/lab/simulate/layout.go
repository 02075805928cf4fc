package simulate

import (
	"fmt"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Layout is where the parts of a frame lie, in samples from its start: the beacon if there is one, the pilot, a
// silent guard, and the payload. Pilot and Payload point at the first symbol, as --offset does.
type Layout struct {
	Pilot, Guard, GuardLength, Payload, Period int
}

func (c *Config) layout() (Layout, error) {
	w := c.Waveform
	l := Layout{Pilot: len(c.Beacon) + w.Tail(), GuardLength: c.Guard}
	l.Guard = len(c.Beacon) + w.Span(c.Length+c.MaxDelay)
	payload := 0
	if c.Payload > 0 {
		payload = w.Span(c.Payload + c.MaxDelay)
	}
	if c.Period != 0 {
		if l.GuardLength = c.Period - l.Guard - payload; l.GuardLength < 0 {
			return l, fmt.Errorf("period %d: the beacon, pilot and payload take %d samples; lower --payload", c.Period, l.Guard+payload)
		}
	}
	l.Payload, l.Period = l.Guard+l.GuardLength+w.Tail(), l.Guard+l.GuardLength+payload
	return l, nil
}

// Beacon is a fixed pseudo-random QPSK sequence in the given waveform. Unlike a chirp, it does not take a frequency
// offset for a delay.
func Beacon(w waveform.Waveform, symbols int) []complex128 {
	if symbols <= 0 {
		return nil
	}
	const seed = 0xBEAC0
	return slices.Clip(waveform.NewModem(w).Modulate(scene.QPSKPilots(symbols, 1, scene.Random(seed, 0)).RawCMatrix().Data))
}
