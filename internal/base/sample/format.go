// Package sample converts between complex samples and their types on the wire.
package sample

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"unsafe"
)

// Format is a complex SigMF datatype. The zero value is none.
type Format struct {
	Kind      byte // 'f', 'i' or 'u'
	Bits      int  // of I, and of Q
	BigEndian bool
}

// Float32 is cf32_le.
var Float32 = Format{Kind: 'f', Bits: 32}

var formats, names = func() (map[string]Format, map[Format]string) {
	byName, byFormat := map[string]Format{}, map[Format]string{}
	for _, f := range []Format{{'f', 32, false}, {'f', 64, false}, {'i', 32, false}, {'i', 16, false}, {'u', 32, false}, {'u', 16, false}} {
		stem := fmt.Sprintf("c%c%d", f.Kind, f.Bits)
		byName[stem+"_le"], byName[stem+"_be"] = f, Format{f.Kind, f.Bits, true}
	}
	byName["ci8"], byName["cu8"] = Format{Kind: 'i', Bits: 8}, Format{Kind: 'u', Bits: 8}
	for name, f := range byName {
		byFormat[f] = name
	}
	for alias, name := range map[string]string{
		"fc64": "cf64_le", "fc32": "cf32_le", "sc32": "ci32_le", "sc16": "ci16_le", "sc8": "ci8",
		"ci8_le": "ci8", "ci8_be": "ci8", "cu8_le": "cu8", "cu8_be": "cu8",
	} {
		byName[alias] = byName[name]
	}
	return byName, byFormat
}()

// toolNames are what NumPy, MATLAB, GNU Radio, SoapySDR and UHD's --type call the datatypes. All of these tools
// write little-endian samples. The name of a real type stands for pairs of I and Q.
var toolNames = map[string][]string{
	"cf32_le": {"complex64", "complex", "gr_complex", "cfile", "cf32", "float32", "float", "single"},
	"cf64_le": {"complex128", "cf64", "float64", "double"},
	"ci32_le": {"cs32", "int32"},
	"ci16_le": {"cs16", "int16", "short", "ishort"},
	"ci8":     {"cs8", "int8", "ichar"},
	"cu8":     {"uint8"},
}

// Parse reads the name of a sample type as a user may type it: a SigMF datatype, or what UHD or another tool calls it.
func Parse(name string) (Format, error) {
	lower := strings.ToLower(strings.TrimSpace(name))
	for datatype, aliases := range toolNames {
		if slices.Contains(aliases, lower) {
			return formats[datatype], nil
		}
	}
	return ParseDatatype(name)
}

// ParseDatatype reads a SigMF datatype or one of UHD's names. It is for metadata, where "int16" may mean real samples.
func ParseDatatype(name string) (Format, error) {
	lower := strings.ToLower(strings.TrimSpace(name))
	if f, ok := formats[lower]; ok {
		return f, nil
	}
	if _, ok := formats[lower+"_le"]; ok {
		return Format{}, fmt.Errorf("%q does not say its byte order: write %s_le or %s_be", name, lower, lower)
	}
	if rest, isReal := strings.CutPrefix(lower, "r"); isReal && formats["c"+rest] != (Format{}) {
		return Format{}, fmt.Errorf("%q is real-valued, and detection needs complex (I and Q) samples", name)
	}
	return Format{}, fmt.Errorf("%q is not a SigMF datatype (cf32_le, ci16_be, cu8, ...) or a name such as fc32, sc16 or complex64", name)
}

// String is the SigMF name.
func (f Format) String() string { return names[f] }

// IsZero reports whether f is no format.
func (f Format) IsZero() bool { return f.Bits == 0 }

// Size is the bytes of one complex sample.
func (f Format) Size() int { return f.Bits / 4 }

// Rail is the magnitude from which I or Q may have been clipped. For wide integers it allows for a 12-bit converter.
// It is 0 for floats, which have no known range.
func (f Format) Rail() float32 {
	if f.Kind == 'f' {
		return 0
	}
	return 1 - float32(math.Ldexp(1, 1-min(f.Bits, 12)))
}

// Bytes views samples as cf32_le. Every platform that the product is built for is little-endian.
func Bytes(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 8*len(samples))
}

// Parts is the same memory as real and imaginary parts in turn.
func Parts(values []complex128) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(values))), 2*len(values))
}

// Decode fills dst from the start of src. Integers are scaled by 2^-(bits-1), unsigned ones centred first.
func (f Format) Decode(dst []complex64, src []byte) {
	if f == Float32 {
		copy(Bytes(dst), src[:len(dst)*f.Size()])
		return
	}
	f.DecodeEvery(dst, 1, src, 1)
}

// DecodeEvery is Decode for one antenna among others: it fills every dstStep-th of dst from every srcStep-th sample.
func (f Format) DecodeEvery(dst []complex64, dstStep int, src []byte, srcStep int) {
	step := srcStep * f.Size()
	switch f {
	case Float32:
		for i, at := 0, 0; i < len(dst); i, at = i+dstStep, at+step {
			pair := binary.LittleEndian.Uint64(src[at : at+8])
			dst[i] = complex(math.Float32frombits(uint32(pair)), math.Float32frombits(uint32(pair>>32)))
		}
	case Format{'i', 16, false}:
		for i, at := 0, 0; i < len(dst); i, at = i+dstStep, at+step {
			pair := binary.LittleEndian.Uint32(src[at : at+4])
			dst[i] = complex(float32(int16(pair))*0x1p-15, float32(int16(pair>>16))*0x1p-15)
		}
	case Format{'i', 16, true}:
		for i, at := 0, 0; i < len(dst); i, at = i+dstStep, at+step {
			pair := binary.BigEndian.Uint32(src[at : at+4])
			dst[i] = complex(float32(int16(pair>>16))*0x1p-15, float32(int16(pair))*0x1p-15)
		}
	case Format{'i', 8, false}:
		for i, at := 0, 0; i < len(dst); i, at = i+dstStep, at+step {
			dst[i] = complex(float32(int8(src[at]))*0x1p-7, float32(int8(src[at+1]))*0x1p-7)
		}
	default:
		width := f.Bits / 8
		for i, at := 0, 0; i < len(dst); i, at = i+dstStep, at+step {
			dst[i] = complex(f.part(src[at:][:width]), f.part(src[at+width:][:width]))
		}
	}
}

func (f Format) part(b []byte) float32 {
	var word uint64
	for i, x := range b {
		if f.BigEndian {
			i = len(b) - 1 - i
		}
		word |= uint64(x) << (8 * i)
	}
	half := uint64(1) << (f.Bits - 1)
	switch {
	case f.Kind == 'i':
		return float32(int64(word^half)-int64(half)) / float32(half)
	case f.Kind == 'u':
		return float32(int64(word)-int64(half)) / float32(half)
	case f.Bits == 32:
		return math.Float32frombits(uint32(word))
	}
	return float32(math.Float64frombits(word))
}

// Append encodes samples, and counts the parts that an integer type had to clip.
func (f Format) Append(dst []byte, samples []complex64) (_ []byte, clipped int) {
	if f == Float32 {
		return append(dst, Bytes(samples)...), 0
	}
	half := math.Ldexp(1, f.Bits-1)
	for _, x := range samples {
		for _, part := range [2]float32{real(x), imag(x)} {
			word := math.Float64bits(float64(part))
			if f.Kind != 'f' {
				level := math.Round(float64(part) * half)
				if !(level >= -half && level < half) {
					level, clipped = math.Copysign(half-0.5, level)-0.5, clipped+1
				}
				if f.Kind == 'u' {
					level += half
				}
				word = uint64(int64(level))
			} else if f.Bits == 32 {
				word = uint64(math.Float32bits(part))
			}
			for i := 0; i < f.Bits; i += 8 {
				shift := i
				if f.BigEndian {
					shift = f.Bits - 8 - i
				}
				dst = append(dst, byte(word>>shift))
			}
		}
	}
	return dst, clipped
}
