package pilotset

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// Transmission makes one period of what each radio sends, to be repeated.
type Transmission struct {
	waveform.Waveform
	// Period is 0 for the shortest that holds the pilot.
	Period, Offset int
	Beacon         []complex128
	// Shift is in cycles per sample. Peak is the largest amplitude.
	Shift, Peak float64
	Message     Message

	pilots *mat.CDense
	modem  *waveform.Modem
	scale  float64 // the same for every device, which keeps their relative powers
}

// Prepare checks the Transmission, whose Waveform must be valid. Device then works for the senders, or for every
// device if none is named.
func (t *Transmission) Prepare(pilots *mat.CDense, senders ...int) error {
	length, devices := pilots.Dims()
	if err := t.checkMessage(length); err != nil {
		return err
	}
	t.pilots, t.modem = pilots, waveform.NewModem(t.Waveform)
	if t.Period == 0 {
		t.Period = max(t.Offset, t.Tail()) + t.Extent(length) + t.Tail()
	}
	if err := t.checkPeriod(length); err != nil {
		return err
	}
	largest := 1e-300
	for id := range devices {
		largest = max(largest, peak(t.modem.Modulate(Column(pilots, id))))
		if t.Message.Symbols == 0 || senders != nil && !slices.Contains(senders, id) {
			continue
		}
		samples, err := t.signal(id)
		if err != nil {
			return err
		}
		largest = max(largest, peak(samples))
	}
	t.scale = t.Peak / largest
	return nil
}

// Extent is the samples from the start of a pilot of this length to its last symbol, or to its payload's.
func (t *Transmission) Extent(length int) int {
	if t.Message.Symbols == 0 {
		return t.Reach(length)
	}
	return t.Message.Start + t.Reach(t.Message.Symbols)
}

func (t *Transmission) checkMessage(length int) error {
	m := t.Message
	name := fmt.Sprintf("payload-window %d:%d", m.Start, m.Symbols)
	switch {
	case m == Message{}:
		return nil
	case t.PRACH != "":
		return errors.New("prach takes no payload-window or message: a preamble has none")
	case m.Start == 0 && m.Symbols == 0:
		return errors.New("message, modulation and code need payload-window")
	case m.Symbols < 1 || m.Symbols > refusal.MaxPayloadSymbols:
		return fmt.Errorf("%s: its count must be from 1 to %d symbols", name, refusal.MaxPayloadSymbols)
	case m.Start < t.Length(length):
		return fmt.Errorf("%s: it overlaps the pilot, and must start at sample %d or later", name, t.Length(length))
	case m.Start > refusal.MaxWindowValues:
		return fmt.Errorf("%s: it must start by sample %d", name, refusal.MaxWindowValues)
	}
	return nil
}

func (t *Transmission) checkPeriod(length int) error {
	switch {
	case t.Offset < 0 || t.Offset > refusal.MaxWindowValues || t.Period > refusal.MaxWindowValues:
		return fmt.Errorf("offset %d and period %d: must be from 0 to %d", t.Offset, t.Period, refusal.MaxWindowValues)
	case t.Period < t.Offset+t.Reach(length):
		return fmt.Errorf("period %d: the pilot ends at sample %d", t.Period, t.Offset+t.Reach(length))
	case t.Period < t.Offset+t.Extent(length):
		return fmt.Errorf("period %d: payload-window ends at sample %d", t.Period, t.Offset+t.Extent(length))
	case t.Offset < len(t.Beacon):
		return fmt.Errorf("offset %d: the beacon takes the first %d samples", t.Offset, len(t.Beacon))
	case !(t.Peak > 0 && t.Peak <= 1):
		return fmt.Errorf("peak %v: must be above 0 and at most 1", t.Peak)
	}
	return nil
}

// signal is a device's pilot, and its payload if there is one. It starts a pulse's Tail before the pilot.
func (t *Transmission) signal(id int) ([]complex128, error) {
	if t.Message.Symbols == 0 {
		return t.modem.Modulate(Column(t.pilots, id)), nil
	}
	symbols, err := t.Message.Encode(id)
	if err != nil {
		return nil, err
	}
	return t.withPayload(id, symbols), nil
}

// withPayload is a device's pilot, and then the symbols at the pilot's power.
func (t *Transmission) withPayload(id int, symbols []complex128) []complex128 {
	pilot, payload := Column(t.pilots, id), t.modem.Modulate(symbols)
	samples := make([]complex128, t.Message.Start+len(payload))
	copy(samples, t.modem.Modulate(pilot))
	amplitude := norm(pilot) / math.Sqrt(float64(len(pilot)))
	cmplxs.AddScaled(samples[t.Message.Start:], complex(amplitude, 0), payload)
	return samples
}

func peak(samples []complex128) (largest float64) {
	for _, x := range samples {
		largest = max(largest, cmplx.Abs(x))
	}
	return largest
}

// Device is one device's period.
func (t *Transmission) Device(id int) []complex64 {
	samples, _ := t.signal(id) // Prepare has encoded this message
	return t.place(samples, t.Offset-t.Tail(), t.scale)
}

// BeaconFrame is the beacon's period.
func (t *Transmission) BeaconFrame() []complex64 { return t.place(t.Beacon, 0, t.Peak/peak(t.Beacon)) }

// place wraps a pulse's tails around, where the next repetition needs them.
func (t *Transmission) place(samples []complex128, start int, scale float64) []complex64 {
	scaled, period := make([]complex64, len(samples)), make([]complex64, t.Period)
	for i, x := range samples {
		scaled[i] = complex64(x * complex(scale, 0))
	}
	waveform.Rotate(scaled, 1, int64(start), t.Shift)
	for i, x := range scaled {
		period[((start+i)%t.Period+t.Period)%t.Period] += x
	}
	return period
}
