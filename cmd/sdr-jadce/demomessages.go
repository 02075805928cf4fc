package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// demoPacket has room for 14 bytes.
var demoPacket = packet.Format{Code: packet.Conv, Scheme: modulation.QPSK, Symbols: 160}

// demoReading is what a device of the demo sends.
func demoReading(rng *rand.Rand, _ int64, id, _ int) simulate.Payload {
	text := [...]string{
		fmt.Sprintf("it is %.1f °C", 15+10*rng.Float64()),
		fmt.Sprintf("battery %d %%", 1+rng.IntN(100)),
		fmt.Sprintf("%d litres", rng.IntN(500)),
		fmt.Sprintf("door %d open", 1+rng.IntN(40)),
	}[id%4]
	return simulate.Carrying(demoPacket, id, []byte(text))
}

// withoutMessages keeps a record's line short.
func withoutMessages(r publish.Record) *publish.Record {
	r.Devices = slices.Clone(r.Devices)
	for i := range r.Devices {
		r.Devices[i].Message = nil
	}
	return &r
}

// inbox counts the messages that a subscriber receives.
type inbox struct {
	intact int
	// latest has the messages of the last frame that brought any.
	latest string
}

func (b *inbox) add(r *publish.Record) {
	var lines strings.Builder
	for _, device := range r.Devices {
		if device.Message != nil {
			b.intact++
			fmt.Fprintf(&lines, "  device %3d  SINR %4.1f dB  %q\n", device.ID, *device.SINRdB, device.Message)
		}
	}
	if lines.Len() > 0 {
		b.latest = fmt.Sprintf("\nThe messages of frame %d, sent all at once, and also on jadce.%s.message.ID:\n%s", r.Frame, r.Cell, &lines)
	}
}
