package simulate

import (
	"math/rand/v2"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Payload is what a device sends after its pilot.
type Payload struct {
	// Symbols have unit mean power.
	Symbols []complex128
	// Labels numbers each symbol within its constellation, from 0 to 15.
	Labels []byte
}

// Composer makes the payload of count symbols that a device sends in a frame. All that is random in it comes from rng.
type Composer func(rng *rand.Rand, frame int64, id, count int) Payload

// RandomQPSK is the default Composer. Its labels are the arguments of scene.QPSK.
func RandomQPSK(rng *rand.Rand, _ int64, _, count int) Payload {
	p := Payload{Symbols: make([]complex128, count), Labels: make([]byte, count)}
	for i := range count {
		bits := rng.IntN(4)
		p.Labels[i] = byte(bits)
		p.Symbols[i] = scene.QPSK(bits)
	}
	return p
}
