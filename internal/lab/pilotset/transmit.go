package pilotset

import (
	"fmt"
	"math/cmplx"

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

	pilots *mat.CDense
	modem  *waveform.Modem
	scale  float64 // the same for every device, which keeps their relative powers
}

// Prepare checks the Transmission, whose Waveform must be valid.
func (t *Transmission) Prepare(pilots *mat.CDense) error {
	length, devices := pilots.Dims()
	start := t.Offset - t.Tail()
	if t.Period == 0 {
		t.Period = max(start, 0) + t.Span(length)
	}
	switch {
	case t.Offset < 0 || t.Offset > refusal.MaxWindowValues || t.Period > refusal.MaxWindowValues:
		return fmt.Errorf("offset %d and period %d: must be from 0 to %d", t.Offset, t.Period, refusal.MaxWindowValues)
	case t.Period < t.Offset+t.Reach(length):
		return fmt.Errorf("period %d: the pilot ends at sample %d", t.Period, t.Offset+t.Reach(length))
	case t.Offset < len(t.Beacon):
		return fmt.Errorf("offset %d: the beacon takes the first %d samples", t.Offset, len(t.Beacon))
	case !(t.Peak > 0 && t.Peak <= 1):
		return fmt.Errorf("peak %v: must be above 0 and at most 1", t.Peak)
	}
	t.pilots, t.modem = pilots, waveform.NewModem(t.Waveform)
	largest := 1e-300
	for id := range devices {
		largest = max(largest, peak(t.modem.Modulate(Column(pilots, id))))
	}
	t.scale = t.Peak / largest
	return nil
}

func peak(samples []complex128) (largest float64) {
	for _, x := range samples {
		largest = max(largest, cmplx.Abs(x))
	}
	return largest
}

// Device is one device's period.
func (t *Transmission) Device(id int) []complex64 {
	return t.place(t.modem.Modulate(Column(t.pilots, id)), t.Offset-t.Tail(), t.scale)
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
