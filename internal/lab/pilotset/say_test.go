package pilotset

import (
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestAnyMessageIsSaidWithinThePeak(t *testing.T) {
	shape := waveform.Waveform{SamplesPerSymbol: 3, Rolloff: 0.2}
	sending := Transmission{Waveform: shape, Offset: shape.Tail(), Peak: 0.6, Message: Message{Start: 9, Symbols: 70, Code: packet.Conv, Text: "hi"}}
	kit.Check(t, sending.Prepare(mat.NewCDense(2, 1, []complex128{2, 2i})))
	if samples, truth, err := sending.Say(0, []byte("hi")); err != nil || *truth.Message != "6869" || !slices.Equal(samples, sending.Device(0)) {
		t.Errorf("its own text is said otherwise: %+v, %v", truth, err)
	}
	for value := range byte(100) {
		samples, _, err := sending.Say(0, []byte{value, 0})
		kit.Check(t, err)
		if slices.ContainsFunc(samples, func(x complex64) bool { return cmplx.Abs(complex128(x)) > 0.600001 }) {
			t.Fatalf("message %d passes the peak", value)
		}
	}
	_, _, err := sending.Say(0, []byte("four"))
	kit.Refused(t, err, "3 bytes fit")
}
