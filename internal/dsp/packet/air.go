package packet

import (
	"math"
	"math/bits"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
)

// A scrambler keeps two devices with the same message from sending the same symbols. It is the linear congruential
// generator of Numerical Recipes, seeded by Knuth's multiplicative hash.
type scrambler uint32

func newScrambler(device int) scrambler { return scrambler(device+1) * 2654435769 }

// next is the mask of the next eight bits on the air.
func (s *scrambler) next() byte {
	*s = *s*1664525 + 1013904223
	return byte(*s >> 24)
}

// An interleaver sends neighbouring coded bits far apart, so that a burst of noise costs few of any one stretch.
type interleaver struct{ place, stride, places int }

func newInterleaver(places int) interleaver {
	stride := int(math.Sqrt(float64(places))) + 1
	for greatestCommonFactor(stride, places) != 1 {
		stride++
	}
	return interleaver{stride: stride, places: places}
}

// next is the place on the air of the next coded bit.
func (i *interleaver) next() int {
	place := i.place
	if i.place += i.stride; i.place >= i.places {
		i.place -= i.places
	}
	return place
}

func greatestCommonFactor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// labels collects each symbol's bits as a whole number in the symbol's own place, which saves a buffer.
type labels struct {
	symbols []complex64
	// bits, in each symbol, is a power of two.
	bits int
}

func (l labels) set(place int, bit uint) {
	symbol, fromLowest := place>>bits.TrailingZeros(uint(l.bits)), ^place&(l.bits-1)
	l.symbols[symbol] += complex(float32(int(bit)<<fromLowest), 0)
}

// scrambleAndMap turns the labels into points.
func (l labels) scrambleAndMap(scheme modulation.Scheme, masks scrambler) {
	var points [16]complex64
	for label := range uint(1) << l.bits {
		points[label] = complex64(scheme.Point(label))
	}
	var mask byte
	for i, label := range l.symbols {
		if i*l.bits%8 == 0 {
			mask = masks.next()
		}
		l.symbols[i] = points[byte(real(label))^mask>>(8-l.bits)]
		mask <<= l.bits
	}
}
