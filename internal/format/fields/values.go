package fields

import (
	"encoding/binary"
	"math"
	"strconv"
	"unicode"
	"unicode/utf8"
)

// AppendComplex writes each value as [re, im].
func AppendComplex(b []byte, values []complex64) []byte {
	start := len(b)
	for _, x := range values {
		b = AppendNumber(append(b, ",["...), float64(real(x)))
		b = AppendNumber(append(b, ','), float64(imag(x)))
		b = append(b, ']')
	}
	return enclose(b, start, '[', ']')
}

// AppendWords writes a list of strings.
func AppendWords(b []byte, words []string) []byte {
	start := len(b)
	for _, word := range words {
		b = AppendText(append(b, ','), word)
	}
	return enclose(b, start, '[', ']')
}

// AppendText writes a string.
func AppendText(b []byte, text string) []byte {
	const hex = "0123456789abcdef"
	b = append(b, '"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case unicode.IsControl(r) || r == 0x2028 || r == 0x2029: // some readers end a line at these
			b = append(b, '\\', 'u', hex[r>>12], hex[r>>8&15], hex[r>>4&15], hex[r&15])
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return append(b, '"')
}

// AppendNumber writes 7 significant digits, which is all that float32 arithmetic gives. Whole numbers keep their
// decimal point, so that readers see one type. JSON has no NaN or infinity, so those become 0 and the largest number.
func AppendNumber(b []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case !(size > 0):
		return append(b, "0.0"...)
	case size < 1e-12 || size >= 1e6:
		return strconv.AppendFloat(b, math.Copysign(min(size, 1e308), x), 'e', 6, 64)
	case x < 0:
		b = append(b, '-')
	}
	exponent := int(math.Float64bits(size)>>52) - 1023
	places := 6 - exponent*1233>>12 // 1233/4096 is log₁₀2
	scaled := size * math.Pow10(places)
	if scaled >= 1e7 {
		places, scaled = places-1, scaled/10
	}
	digits := uint32(scaled + 0.5)
	if digits == 1e7 { // rounded up to one digit more
		places, digits = places-1, 1e6
	}
	text := eightDigits(10 * digits)
	if before := 7 - places; before > 0 {
		b = append(appendFirst(b, text, before), '.')
		b = appendFirst(b, text>>(8*before), 8-before)
	} else {
		b = appendFirst(append(b, "0.000000000000"[:2-before]...), text, 7)
	}
	for b[len(b)-1] == '0' && b[len(b)-2] != '.' {
		b = b[:len(b)-1]
	}
	return b
}

// eightDigits spells a number, with its first digit in the lowest byte. It splits it in halves, quarters and eighths, and one
// product divides all the parts at once.
func eightDigits(n uint32) uint64 {
	halves := uint64(n/1e4) | uint64(n%1e4)<<32
	hundreds := halves * 10486 >> 20 & 0x0000007F_0000007F // 10486/2²⁰ is 1/100
	quarters := hundreds | (halves-100*hundreds)<<16
	tens := quarters * 103 >> 10 & 0x000F_000F_000F_000F // 103/2¹⁰ is 1/10
	return tens | (quarters-10*tens)<<8 | 0x30303030_30303030
}

func appendFirst(b []byte, text uint64, count int) []byte {
	return binary.LittleEndian.AppendUint64(b, text)[:len(b)+count]
}
