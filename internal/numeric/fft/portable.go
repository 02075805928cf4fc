package fft

import "math"

// portable returns the Go twins of a radix's routines.
func portable(radix int) routines {
	return routines{
		wide: func(dst, src, twiddles []complex64, rows, width, second, leg int) {
			var y legs
			for r := range rows {
				for c := range width {
					y.butterfly(radix, src[r*width+c:], second, leg)
					y.store(radix, dst[radix*r*width+c:], width, twiddles[r*(radix-1):], 1)
				}
			}
		},
		narrow: func(dst, src, twiddles []complex64, places []int, width, second, leg int) {
			var y legs
			for i, place := range places {
				y.butterfly(radix, src[i:], second, leg)
				y.store(radix, dst[place:], width, twiddles[i:], len(places))
			}
		},
	}
}

func product(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = times(a[i], b[i])
	}
}

// legs are the values of one butterfly.
type legs [maxRadix]complex64

func (y *legs) store(radix int, dst []complex64, width int, twiddles []complex64, twiddleStride int) {
	dst[0] = y[0]
	for k := 1; k < radix; k++ {
		dst[k*width] = times(y[k], twiddles[(k-1)*twiddleStride])
	}
}

// The sines and cosines of a third, a fifth and two fifths of a turn.
var (
	sinThird  = float32(math.Sin(2 * math.Pi / 3))
	sinFifth  = float32(math.Sin(2 * math.Pi / 5))
	cosFifth  = float32(math.Cos(2 * math.Pi / 5))
	sinFifths = float32(math.Sin(4 * math.Pi / 5))
	cosFifths = float32(math.Cos(4 * math.Pi / 5))
)

// butterfly sets y to the DFT of the legs in src.
func (y *legs) butterfly(radix int, src []complex64, second, leg int) {
	x := func(j int) complex64 { return src[second+(j-1)*leg] }
	switch x0 := src[0]; radix {
	case 2:
		y[0], y[1] = cross(x0, x(1))
	case 3:
		sum, difference := cross(x(1), x(2))
		y[0] = x0 + sum
		y[1], y[2] = cross(x0-scaled(0.5, sum), turned(scaled(sinThird, difference)))
	case 4:
		y[0], y[1], y[2], y[3] = four(x0, x(1), x(2), x(3))
	case 5:
		outer, outerDifference := cross(x(1), x(4))
		inner, innerDifference := cross(x(2), x(3))
		y[0] = x0 + outer + inner
		y[1], y[4] = cross(x0+scaled(cosFifth, outer)+scaled(cosFifths, inner),
			turned(scaled(sinFifth, outerDifference)+scaled(sinFifths, innerDifference)))
		y[2], y[3] = cross(x0+scaled(cosFifths, outer)+scaled(cosFifth, inner),
			turned(scaled(sinFifths, outerDifference)-scaled(sinFifth, innerDifference)))
	case 8:
		even0, even1, even2, even3 := four(x0, x(2), x(4), x(6))
		odd0, odd1, odd2, odd3 := four(x(1), x(3), x(5), x(7))
		y[0], y[4] = cross(even0, odd0)
		y[1], y[5] = cross(even1, scaled(1/math.Sqrt2, turned(odd1)+odd1))
		y[2], y[6] = cross(even2, turned(odd2))
		y[3], y[7] = cross(even3, scaled(1/math.Sqrt2, turned(odd3)-odd3))
	}
}

func four(x0, x1, x2, x3 complex64) (y0, y1, y2, y3 complex64) {
	even, odd := x0-x2, turned(x1-x3)
	return x0 + x2 + (x1 + x3), even + odd, x0 + x2 - (x1 + x3), even - odd
}

func cross(a, b complex64) (sum, difference complex64) { return a + b, a - b }

// turned is −i·x.
func turned(x complex64) complex64 { return complex(imag(x), -real(x)) }

func scaled(s float32, x complex64) complex64 { return complex(s*real(x), s*imag(x)) }

// times stays in float32, which Go's own product does not.
func times(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}
