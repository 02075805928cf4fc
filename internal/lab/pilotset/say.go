package pilotset

import (
	"cmp"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// Say is Device for any message in place of the Transmission's own. The truth has it in hexadecimal. A message whose
// waveform would pass Peak is sent that much more quietly.
func (t *Transmission) Say(id int, message []byte) ([]complex64, Truth, error) {
	format := t.Message.Format()
	if err := format.Check(message); err != nil {
		return nil, Truth{}, err
	}
	payload := simulate.Carrying(format, id, message)
	samples := t.withPayload(id, payload.Symbols)
	truth := Truth{ID: id, PayloadTruth: payload.Truth(cmp.Or(format.Code, packet.None))}
	return t.place(samples, t.Offset-t.Tail(), min(t.scale, t.Peak/peak(samples))), truth, nil
}
