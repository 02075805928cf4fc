package detect

import (
	"fmt"
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// Waveform says what a delay and a frequency offset do to a pilot. It is all that the detector knows of how pilots are
// sent: from Receive it works out how finely to search, and what the search costs in false alarms.
//
// Its methods are called concurrently. To reach a worker, its type must be registered with encoding/gob.
type Waveform interface {
	// Rows is the length of a received pilot, and so the rows of a block.
	Rows() int
	// Bounds is the largest delay in samples, and the largest frequency offset in cycles per sample.
	Bounds() (delay, cfo float64)
	// SamplesPerSymbol turns those into the units of a Device's Delay and CFO.
	SamplesPerSymbol() int
	// Receive writes a pilot as it arrives with a delay and an offset. It must be smooth in both, also a little beyond
	// the Bounds.
	Receive(received, pilot []complex128, delay, cfo float64)
}

const maxRows = refusal.MaxPilotLength + refusal.MaxDelay

// Rows is the rows of a block: L + MaxDelay, or what the Waveform says.
func (c Config) Rows() int {
	if c.Waveform != nil {
		return c.Waveform.Rows()
	}
	if c.Pilots == nil || c.Pilots.IsEmpty() {
		return 0
	}
	length, _ := c.Pilots.Dims()
	return length + c.MaxDelay
}

// resolveWaveform puts MaxDelay and MaxCFO behind the same seam as any other waveform, as plain symbols.
func (c *Config) resolveWaveform() error {
	if c.Waveform == nil {
		length, _ := c.Pilots.Dims()
		link, err := waveform.NewLink(waveform.Cell{Length: length, MaxDelay: float64(c.MaxDelay), MaxCFO: c.MaxCFO})
		c.Waveform = link
		return err
	}
	delay, cfo := c.Waveform.Bounds()
	if !(delay >= 0 && delay < math.MaxInt32 && cfo >= 0 && cfo <= 0.5) || c.Waveform.SamplesPerSymbol() < 1 {
		return fmt.Errorf("the Waveform's bounds %v and %v, or its samples per symbol, are out of range", delay, cfo)
	}
	return nil
}
