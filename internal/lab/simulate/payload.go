package simulate

import (
	"math/rand/v2"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Payload is what a device sends after its pilot.
type Payload struct {
	// Symbols have unit mean power.
	Symbols []complex128
	// Labels numbers each symbol within its constellation, from 0 to 15.
	Labels []byte
	// Text is the message that they carry, if any.
	Text string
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

// Carrying is the payload of symbols that hold a text.
func Carrying(scheme modulation.Scheme, symbols []complex128, text string) Payload {
	p := Payload{Symbols: symbols, Text: text}
	for _, symbol := range symbols {
		p.Labels = append(p.Labels, byte(scheme.Slice(complex64(symbol))))
	}
	return p
}
