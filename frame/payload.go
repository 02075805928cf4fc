package frame

import (
	"fmt"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// payloadRows is the rows of a block's Payload.
func (c *Config) payloadRows() int {
	if c.PayloadSymbols == 0 {
		return 0
	}
	return c.PayloadLead + c.PayloadSymbols + c.PayloadTrail
}

// payloadSpan is the samples from which those rows are made. start counts from the pilot's start.
func (c *Config) payloadSpan(w waveform.Waveform) (start, length int64) {
	if c.PayloadSymbols == 0 {
		return 0, 0
	}
	return c.PayloadStart - int64(w.Length(c.PayloadLead)+w.Tail()), int64(w.Span(c.payloadRows()))
}

// payloadEnd follows the last sample that the payload cannot do without.
func (c *Config) payloadEnd(w waveform.Waveform) int64 {
	return c.PayloadStart + int64(w.Reach(c.PayloadSymbols))
}

func (c *Config) checkPayloadWindow(w waveform.Waveform, held int64) error {
	if c.PayloadSymbols == 0 {
		return nil
	}
	name := fmt.Sprintf("payload-window %d:%d", c.PayloadStart, c.PayloadSymbols)
	if c.PayloadSymbols < 0 || c.PayloadSymbols > refusal.MaxPayloadSymbols {
		return fmt.Errorf("%s: its count must be from 1 to %d symbols", name, refusal.MaxPayloadSymbols)
	}
	if min(c.PayloadLead, c.PayloadTrail) < 0 || max(c.PayloadLead, c.PayloadTrail) > 2*refusal.MaxDelay {
		return fmt.Errorf("%s: PayloadLead and PayloadTrail must be from 0 to %d", name, 2*refusal.MaxDelay)
	}
	_, length := c.payloadSpan(w)
	noiseStart := floorMod(c.NoiseStart, c.Period)
	switch {
	case c.PayloadStart < 1:
		return fmt.Errorf("%s: it must start after the pilot", name)
	case c.PayloadStart >= c.Period || c.payloadEnd(w) > c.Period:
		return fmt.Errorf("%s: it leaves the period of %d samples", name, c.Period)
	case c.NoiseLength > 0 && noiseStart < c.payloadEnd(w) && c.PayloadStart < noiseStart+c.NoiseLength:
		return fmt.Errorf("%s: it ends at sample %d, and overlaps noise-window %d:%d", name, c.payloadEnd(w), c.NoiseStart, c.NoiseLength)
	case length > held:
		return fmt.Errorf("%s: its %d samples are past the limit of %d for these antennas", name, length, held)
	}
	return nil
}

func (l *layout) openPayload(c *cut) {
	start, length := l.payloadSpan(l.waveform)
	c.payload.reset(c.start+start, length, l.antennas)
	c.payload.pad(min(l.origin, c.start), l.antennas)
}

// closePayload lets zeros stand for the margins at the end of a stream, but never for a symbol.
func (l *layout) closePayload(c *cut) {
	if l.PayloadSymbols == 0 {
		return
	}
	if c.payload.next < c.start+l.payloadEnd(l.waveform) {
		c.payload.isMissing = true
	}
	c.payload.pad(c.payload.end, l.antennas)
}

// PayloadDCShape is DCShape for a block's Payload.
func (f *Framer) PayloadDCShape() (shape []complex128) {
	k := f.conditioner
	if k.NoisePower > 0 || k.PayloadSymbols == 0 {
		return nil
	}
	start, length := k.payloadSpan(k.modem.Waveform)
	constant := slices.Repeat([]complex64{1}, int(length))
	// DCShape takes the first sample of the pilot's window for the origin of the shift's phase.
	waveform.Rotate(constant, 1, start+int64(k.modem.Tail()), -k.Shift)
	symbols := make([]complex64, k.payloadRows())
	k.modem.Demodulate(symbols, constant, 1, 0)
	for _, x := range symbols {
		shape = append(shape, complex128(x))
	}
	return shape
}

// conditionPayload treats the payload as the pilot was treated, so that the same channels hold for both.
func (k *conditioner) conditionPayload(b *Block, c *cut) {
	switch {
	case k.PayloadSymbols == 0:
		return
	case c.payload.isMissing:
		b.NoPayload = reasonGap
		return
	case !k.faults.health.IsFinite(c.payload.data):
		b.NoPayload = reasonNotFinite
		return
	}
	k.unmirror(&c.payload)
	if k.silence != nil {
		k.silence.RemoveDC(c.payload.data)
	}
	k.blankPayload(&c.payload)
	b.Payload = k.demodulate(b.Payload, k.payloadRows(), &c.payload, c.late)
}
