package pilotset

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// unequalPilots has two symbols for each of two devices, of amplitudes 1 and 2.
var unequalPilots = mat.NewCDense(2, 2, []complex128{1, 2, 1i, -2})

func TestAMessageFollowsThePilotAtItsPower(t *testing.T) {
	sending := Transmission{Offset: 1, Peak: 0.5, Message: Message{Start: 5, Symbols: 60, Text: "from {id}"}}
	kit.Check(t, sending.Prepare(unequalPilots))
	for id, amplitude := range []float64{0.25, 0.5} {
		samples := sending.Device(id)
		if len(samples) != 66 || samples[1] != complex(float32(amplitude), 0) || samples[5] != 0 {
			t.Fatalf("device %d sends %v", id, samples)
		}
		truth := kit.Must(sending.Message.Truth(id))
		for i, x := range samples[6:] {
			label := float64(truth.Payload[i] - '0')
			want := complex(1-2*math.Floor(label/2), 1-2*math.Mod(label, 2)) * complex(amplitude/math.Sqrt2, 0)
			if cmplx.Abs(complex128(x)-want) > 1e-6 {
				t.Fatalf("device %d: symbol %d is %v, and its truth says %v", id, i, x, want)
			}
		}
		want := []string{"from 0", "from 1"}[id]
		packet := packet.Format{Scheme: modulation.QPSK, Symbols: 60}.AppendSymbols(nil, id, []byte(want))
		isSame := func(a, b complex64) bool { return modulation.QPSK.Slice(a) == modulation.QPSK.Slice(b) }
		if !slices.EqualFunc(samples[6:], packet, isSame) || *truth.Message != want {
			t.Errorf("device %d does not say %q, or its truth says %q", id, want, *truth.Message)
		}
	}
}

func TestThePeakHoldsThePayloadToo(t *testing.T) {
	sending := Transmission{Peak: 0.5, Message: Message{Start: 2, Symbols: 200, Scheme: modulation.QAM16}}
	kit.Check(t, sending.Prepare(unequalPilots, 1))
	// The corners of 16-QAM have the power 1.8.
	if pilot := real(sending.Device(1)[0]); math.Abs(float64(pilot)-0.5/math.Sqrt(1.8)) > 1e-6 {
		t.Errorf("the pilot's amplitude is %v", pilot)
	}
}

func TestTheUsualTextGivesWayToAShortPayload(t *testing.T) {
	for symbols, want := range map[int]string{100: "device 217", 28: "217", 16: "", 5: ""} {
		if truth := kit.Must(Message{Symbols: symbols}.Truth(217)); *cmp.Or(truth.Message, new("")) != want || len(truth.Payload) != symbols {
			t.Errorf("%d symbols: %+v", symbols, truth)
		}
	}
}

func TestAMessageThatCannotBeSentIsRefused(t *testing.T) {
	for words, message := range map[string]Message{
		"overlaps the pilot":            {Start: 1, Symbols: 40},
		"payload-window ends at sample": {Start: 61, Symbols: 40},
		"need payload-window":           {Text: "hello"},
		"lengthen payload-window":       {Start: 2, Symbols: 40, Text: "seven {id}"},
		"0 bytes fit":                   {Start: 2, Symbols: 40, Code: packet.Conv},
		"its count must be":             {Start: 2, Symbols: 1 << 20},
	} {
		sending := Transmission{Period: 100, Peak: 1, Message: message}
		if err := sending.Prepare(unequalPilots); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%+v: %v", message, err)
		}
	}
}
