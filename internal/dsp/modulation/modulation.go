// Package modulation maps bits to the payload's symbols and back.
package modulation

import (
	"fmt"
	"math"
)

// Scheme is a constellation of unit mean power.
type Scheme int

// The schemes. Gaussian stands for symbols of which only the power is known.
const (
	Gaussian Scheme = iota
	BPSK
	QPSK
	QAM16
)

var names = [...]string{Gaussian: "", BPSK: "bpsk", QPSK: "qpsk", QAM16: "16qam"}

// Parse reads a value of --modulation. The empty name is Gaussian.
func Parse(name string) (Scheme, error) {
	for scheme, known := range names {
		if name == known {
			return Scheme(scheme), nil
		}
	}
	return Gaussian, fmt.Errorf("modulation %q: choose bpsk, qpsk or 16qam", name)
}

// String is the name that Parse reads.
func (s Scheme) String() string { return names[s] }

// Bits is the number of bits in a symbol, and 0 for Gaussian.
func (s Scheme) Bits() int { return [...]int{Gaussian: 0, BPSK: 1, QPSK: 2, QAM16: 4}[s] }

// Step is half the distance between neighbouring points. Along each axis, the points lie at its odd multiples.
func (s Scheme) Step() float64 {
	switch s {
	case QPSK:
		return 1 / math.Sqrt2
	case QAM16:
		return 1 / math.Sqrt(10)
	}
	return 1
}

// Point is the symbol for the low Bits of a label. The mapping is Gray: the two highest bits are the signs of the
// real and the imaginary part, and in 16-QAM the other two choose the outer points.
func (s Scheme) Point(label uint) complex128 {
	bit := func(place int) float64 { return float64(label >> (s.Bits() - 1 - place) & 1) }
	re, im := 1-2*bit(0), 0.0
	if s != BPSK {
		im = 1 - 2*bit(1)
	}
	if s == QAM16 {
		re *= 1 + 2*bit(2)
		im *= 1 + 2*bit(3)
	}
	return complex(re*s.Step(), im*s.Step())
}

// Slice returns the label of the point nearest to a soft symbol.
func (s Scheme) Slice(symbol complex64) (label uint) {
	re, im := float64(real(symbol)), float64(imag(symbol))
	outer := 2 * s.Step()
	bits := [...]bool{re < 0, im < 0, math.Abs(re) > outer, math.Abs(im) > outer}
	for _, isSet := range bits[:s.Bits()] {
		label <<= 1
		if isSet {
			label |= 1
		}
	}
	return label
}
