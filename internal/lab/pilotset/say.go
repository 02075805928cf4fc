package pilotset

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/cmplxs"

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
	pilot := Column(t.pilots, id)
	data := t.modem.Modulate(payload.Symbols)
	samples := make([]complex128, t.Message.Start+len(data))
	copy(samples, t.modem.Modulate(pilot))
	amplitude := norm(pilot) / math.Sqrt(float64(len(pilot)))
	cmplxs.AddScaled(samples[t.Message.Start:], complex(amplitude, 0), data)
	truth := Truth{ID: id, PayloadTruth: payload.Truth(cmp.Or(format.Code, packet.None))}
	return t.place(samples, t.Offset-t.Tail(), min(t.scale, t.Peak/peak(samples))), truth, nil
}
