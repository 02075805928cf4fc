package fields

import (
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
	_, exponent := math.Frexp(size)
	places := 6 - (exponent-1)*1233>>12 // 1233/4096 is log₁₀2
	scaled := size * math.Pow10(places)
	if scaled >= 1e7 {
		places, scaled = places-1, scaled/10
	}
	digits := uint32(scaled + 0.5)
	for places > 1 && digits%10 == 0 {
		places, digits = places-1, digits/10
	}
	var text [24]byte
	at := len(text)
	for i := 0; i <= places || digits > 0; i, digits = i+1, digits/10 {
		if i == places {
			at--
			text[at] = '.'
		}
		at--
		text[at] = '0' + byte(digits%10)
	}
	return append(b, text[at:]...)
}
