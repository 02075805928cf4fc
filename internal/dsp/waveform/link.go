package waveform

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// Cell is a waveform, the length of its pilots, and how late and how far off frequency its devices may be.
type Cell struct {
	Waveform
	Length int
	// MaxDelay is in the DelayUnit.
	MaxDelay float64
	// MaxCFO is in cycles per sample.
	MaxCFO float64
}

// Link says what a delay and a frequency offset do to a pilot, as Demodulate delivers it. It is the detect.Waveform
// of every waveform here, and is safe for concurrent use.
type Link struct {
	cell Cell
	receiver
}

// receiver is the part of a Link that differs between waveforms.
type receiver interface {
	// Rows is the length of a received pilot.
	Rows() int
	// Receive writes a pilot as it arrives so many samples late, and so many cycles per sample off frequency.
	Receive(received, pilot []complex128, delay, cfo float64)
}

func init() { gob.Register(&Link{}) }

// NewLink checks a Cell. Its errors name the flag.
func NewLink(c Cell) (*Link, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	return &Link{c, c.kind().newReceiver(c)}, nil
}

func (c Cell) validate() error {
	if err := c.Validate(); err != nil {
		return err
	}
	if c.Length < 1 || c.Length > refusal.MaxPilotLength {
		return fmt.Errorf("pilots: %d symbols is past the limit of %d; is the matrix transposed?", c.Length, refusal.MaxPilotLength)
	}
	if err := c.CheckDelay(c.MaxDelay); err != nil {
		return fmt.Errorf("max-delay %.4g: %w", c.MaxDelay, err)
	}
	cycles := c.MaxCFO * float64(c.Waveform.Length(c.Length))
	perSymbol := c.MaxCFO * float64(c.DelayUnit())
	if !(cycles >= 0 && cycles <= refusal.MaxOffsetCycles && perSymbol < 0.5) {
		return fmt.Errorf("max-cfo: %.3g cycles over the pilot; must be from 0 to %d, and under half the symbol rate",
			cycles, refusal.MaxOffsetCycles)
	}
	return nil
}

// Waveform is that of its Cell.
func (l *Link) Waveform() Waveform { return l.cell.Waveform }

// SamplesPerSymbol is the unit of MaxDelay, which for OFDM is one sample.
func (l *Link) SamplesPerSymbol() int { return l.cell.DelayUnit() }

// Bounds is the largest delay in samples, and the largest frequency offset in cycles per sample.
func (l *Link) Bounds() (delay, cfo float64) {
	return l.cell.MaxDelay * float64(l.SamplesPerSymbol()), l.cell.MaxCFO
}

// GobEncode lets a Link travel to a worker.
func (l *Link) GobEncode() ([]byte, error) {
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(l.cell)
	return data.Bytes(), err
}

// GobDecode checks what arrives as NewLink does.
func (l *Link) GobDecode(data []byte) error {
	var cell Cell
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&cell); err != nil {
		return err
	}
	decoded, err := NewLink(cell)
	if err == nil {
		*l = *decoded
	}
	return err
}

// phasor is a unit complex number, turned by so many cycles.
func phasor(cycles float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * cycles)
	return complex(cos, sin)
}
