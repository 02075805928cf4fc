package simulate

import (
	"bytes"
	"math/rand/v2"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Payload is what a device sends after its pilot.
type Payload struct {
	// Symbols have unit mean power.
	Symbols []complex128
	// Labels numbers each symbol within its constellation, from 0 to 15.
	Labels []byte
	// Message is what they carry, or nil.
	Message []byte
}

// Composer makes the payload of count symbols that a device sends in a frame. All that is random in it comes from rng.
type Composer func(rng *rand.Rand, frame int64, id, count int) Payload

// Random is the default Composer. For the Gaussian scheme it sends QPSK, labelled with the arguments of scene.QPSK, as
// the truth files that name no modulation have it.
func Random(scheme modulation.Scheme) Composer {
	return func(rng *rand.Rand, _ int64, _, count int) Payload {
		p := Payload{Symbols: make([]complex128, count), Labels: make([]byte, count)}
		for i := range count {
			if scheme == modulation.Gaussian {
				label := rng.IntN(4)
				p.Labels[i], p.Symbols[i] = byte(label), scene.QPSK(label)
			} else {
				label := rng.UintN(1 << scheme.Bits())
				p.Labels[i], p.Symbols[i] = byte(label), scheme.Point(label)
			}
		}
		return p
	}
}

// RandomMessages is the default Composer with a Code. Each message is as long as fits.
func RandomMessages(f packet.Format) Composer {
	return func(rng *rand.Rand, _ int64, id, _ int) Payload {
		message := make([]byte, f.Capacity())
		for i := range message {
			message[i] = byte(rng.Uint32())
		}
		if f.Code == packet.None { // whose receiver takes zeros at the end for padding
			message = message[:len(bytes.TrimRight(message, "\x00"))]
		}
		return Carrying(f, id, message)
	}
}

// Carrying is the payload in which a device sends a message. The message must fit, unless the payload has no room for
// any packet: it then gets symbols that mean nothing, and are the same in every frame.
func Carrying(f packet.Format, id int, message []byte) Payload {
	if f.Capacity() < 0 {
		return Random(f.Scheme)(rand.New(rand.NewPCG(uint64(id), 0)), 0, id, f.Symbols)
	}
	p := Payload{Message: message}
	for _, symbol := range f.AppendSymbols(nil, id, message) {
		label := f.Scheme.Slice(symbol)
		p.Labels, p.Symbols = append(p.Labels, byte(label)), append(p.Symbols, f.Scheme.Point(label))
	}
	return p
}
