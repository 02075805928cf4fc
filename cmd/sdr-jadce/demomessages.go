package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// The demo's payload has room for 21 bytes and their CRC.
const (
	demoSymbols = 100
	demoScheme  = modulation.QPSK
)

// demoReading is what a device of the demo sends.
func demoReading(rng *rand.Rand, _ int64, id, count int) simulate.Payload {
	text := [...]string{
		fmt.Sprintf("it is %.1f °C here", 15+10*rng.Float64()),
		fmt.Sprintf("battery at %d %%", 1+rng.IntN(100)),
		fmt.Sprintf("%d litres used", rng.IntN(500)),
		fmt.Sprintf("door %d is open", 1+rng.IntN(40)),
	}[id%4]
	return simulate.Carrying(packet.Format{Scheme: demoScheme, Symbols: count}, id, []byte(text))
}

// inbox decodes the symbols that a subscriber receives.
type inbox struct {
	intact int
	// latest has the messages of the last frame that brought any.
	latest string
}

func (b *inbox) add(r *publish.Record) {
	var lines strings.Builder
	for _, device := range r.Devices {
		if text, ok := demoScheme.Decode(device.ID, device.Symbols); ok {
			b.intact++
			fmt.Fprintf(&lines, "  device %3d  SINR %4.1f dB  %q\n", device.ID, *device.SINRdB, text)
		}
	}
	if lines.Len() > 0 {
		b.latest = fmt.Sprintf("\nThe messages of frame %d, sent all at once and decoded from jadce.%s.payload.symbols:\n%s", r.Frame, r.Cell, &lines)
	}
}
