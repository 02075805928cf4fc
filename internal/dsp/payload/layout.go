package payload

import (
	"fmt"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// Layout says where a payload lies and what it holds. It is plain data, so that it can travel to a worker.
type Layout struct {
	Waveform waveform.Waveform
	// Start is the samples from the pilot's start to the first of Symbols symbols.
	Start, Symbols int
	Scheme         modulation.Scheme
	Code           packet.Code
	// Lead and Trail are the rows that a Frame's Payload has before and after its symbols. SetMargins chooses them.
	Lead, Trail int
	// MaxDelay, in samples, and MaxCFO, in cycles per sample, bound the devices' paths.
	MaxDelay, MaxCFO float64
	// PilotDC and PayloadDC are what a constant input looks like in a frame. If they are set, it is fitted.
	PilotDC, PayloadDC []complex128
}

// IsFlat reports whether each device is one vector over the antennas, as in the paper.
func (l *Layout) IsFlat() bool { return l.MaxDelay == 0 && l.MaxCFO == 0 }

// overrunReach is how many rows before its own a late pulse is still over -35 dB.
const overrunReach = 3

// marginSymbols is how far a late pulse is followed past its neighbours.
const marginSymbols = 2

// SetMargins sets Lead and Trail. The frame has room for so many samples after the payload, before the next one's
// signals begin. Rows that hold those are taken only as far as late symbols fall into them.
func (l *Layout) SetMargins(room int) {
	if l.MaxDelay == 0 || !l.Waveform.Spills() {
		return
	}
	late := l.Waveform.LateRows(l.MaxDelay / float64(l.Waveform.DelayUnit()))
	l.Lead = marginSymbols
	l.Trail = max(late, min(late+marginSymbols, l.Waveform.SymbolsIn(room)))
}

// Rows is the rows of a Frame's Payload.
func (l *Layout) Rows() int { return l.Lead + l.Symbols + l.Trail }

// fittedRows are those from which channels are learned. A device may send on past its window, and the rows that its next
// symbols reach would bend every weaker device's channel.
func (l *Layout) fittedRows() int {
	if l.Trail == 0 {
		return l.Rows()
	}
	return l.Lead + l.Symbols - min(overrunReach, l.Symbols/4)
}

// Format is that of a packet which fills the payload.
func (l *Layout) Format() packet.Format {
	return packet.Format{Code: l.Code, Scheme: l.Scheme, Symbols: l.Symbols}
}

func (l *Layout) decodes() bool { return l.Code != 0 }

// WorkingBytes is about the most memory that one Receiver takes in a cell of that size.
func (l *Layout) WorkingBytes(antennas, devices int) int {
	const perSample, perSymbol = 96, 128
	return perSample*l.Rows()*antennas + perSymbol*min(min(devices, maxMembers)*l.Symbols, maxValues)
}

// CheckWindow refuses a payload that cannot follow a pilot of that length.
func (l *Layout) CheckWindow(length int) error {
	name := fmt.Sprintf("payload-window %d:%d", l.Start, l.Symbols)
	if l.Symbols < 1 || l.Symbols > refusal.MaxPayloadSymbols {
		return fmt.Errorf("%s: its count must be from 1 to %d symbols", name, refusal.MaxPayloadSymbols)
	}
	if end := l.Waveform.Length(length); l.Start < end {
		return fmt.Errorf("%s: it overlaps the pilot, and must start at sample %d or later", name, end)
	}
	return nil
}

// resolution is the delay, in samples, at which two paths are independent.
func (l *Layout) resolution() float64 {
	samples := l.Waveform.Resolution(l.Symbols)
	if l.Waveform.Spills() {
		return samples
	}
	return min(samples, max(l.MaxDelay, 1)) // which keeps the taps within a cyclic prefix
}
