// Package npy reads and writes the header of NumPy's array format, so that the data behind it can be streamed.
//
//	\x93NUMPY | major | minor | header length (2 bytes, or 4 from version 2) | Python dict | data
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Magic starts every file.
const Magic = "\x93NUMPY"

const maxHeader = 1 << 16

// Element is a numeric type.
type Element struct {
	Kind      byte // 'c', 'f', 'i', 'u' or 'b'
	Size      int
	BigEndian bool
}

// Header describes an array.
type Header struct {
	Element
	Fortran bool
	Shape   []int64
	// Start is where the data begin.
	Start int64
}

// Count is the number of elements.
func (h Header) Count() int64 {
	count := int64(1)
	for _, n := range h.Shape {
		count *= n
	}
	return count
}

var patterns = sync.OnceValue(func() [3]*regexp.Regexp {
	return [3]*regexp.Regexp{
		regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z])(\d*)['"]`),
		regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`),
		regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`),
	}
})

// ReadHeader leaves r at the data.
func ReadHeader(r io.Reader) (Header, error) {
	var lead [12]byte
	if _, err := io.ReadFull(r, lead[:10]); err != nil || string(lead[:6]) != Magic {
		return Header{}, errors.New("not a .npy file")
	}
	start := 10
	if lead[6] < 1 || lead[6] > 3 {
		return Header{}, fmt.Errorf(".npy version %d is unknown", lead[6])
	} else if lead[6] > 1 {
		if _, err := io.ReadFull(r, lead[10:]); err != nil {
			return Header{}, errors.New("the .npy header is cut short")
		}
		start = 12
	}
	length := binary.LittleEndian.Uint32(lead[8:])
	if length > maxHeader {
		return Header{}, fmt.Errorf("the .npy header claims %d bytes", length)
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return Header{}, errors.New("the .npy header is cut short")
	}
	h, err := parse(string(text))
	h.Start = int64(start + len(text))
	return h, err
}

func parse(text string) (h Header, err error) {
	p := patterns()
	descr, order, shape := p[0].FindStringSubmatch(text), p[1].FindStringSubmatch(text), p[2].FindStringSubmatch(text)
	if descr == nil || order == nil || shape == nil {
		return h, errors.New("the .npy header does not describe a plain numeric array")
	}
	h.Kind, h.BigEndian, h.Fortran = descr[2][0], descr[1] == ">", order[1] == "True"
	h.Size, _ = strconv.Atoi(descr[3])
	if !strings.Contains(" c8 c16 f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1 ", " "+descr[2]+descr[3]+" ") {
		return h, fmt.Errorf("dtype %s%s is not supported: save the array with .astype(numpy.complex64)", descr[2], descr[3])
	}
	total := float64(h.Size)
	for _, word := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.ParseInt(word, 10, 64)
		if total *= float64(max(n, 1)); err != nil || total > 1<<60 {
			return h, fmt.Errorf("the .npy header claims an impossible shape (%s)", shape[1])
		}
		h.Shape = append(h.Shape, n)
	}
	return h, nil
}

// Value decodes one element.
func (e Element) Value(b []byte) complex128 {
	if e.Kind == 'c' {
		part := Element{'f', e.Size / 2, e.BigEndian}
		return complex(real(part.Value(b)), real(part.Value(b[part.Size:])))
	}
	var word uint64
	for i, x := range b[:e.Size] {
		if e.BigEndian {
			i = e.Size - 1 - i
		}
		word |= uint64(x) << (8 * i)
	}
	x := float64(word)
	switch spare := 64 - 8*e.Size; {
	case e.Kind == 'i':
		x = float64(int64(word<<spare) >> spare)
	case e.Kind == 'f' && e.Size == 8:
		x = math.Float64frombits(word)
	case e.Kind == 'f' && e.Size == 4:
		x = float64(math.Float32frombits(uint32(word)))
	case e.Kind == 'f':
		x = half(uint16(word))
	}
	return complex(x, 0)
}

func half(bits uint16) float64 {
	if bits&0x7C00 == 0x7C00 {
		return math.NaN()
	}
	return float64(math.Float32frombits(uint32(bits&0x8000)<<16|uint32(bits&0x7FFF)<<13)) * 0x1p112
}

// AppendHeader starts a C-ordered little-endian complex matrix whose elements have the given size.
func AppendHeader(dst []byte, elementSize, rows, cols int) []byte {
	const total = 128
	end := len(dst) + total
	dst = append(dst, Magic+"\x01\x00\x76\x00{'descr': '<c"...)
	dst = append(strconv.AppendInt(dst, int64(elementSize), 10), "', 'fortran_order': False, 'shape': ("...)
	dst = append(strconv.AppendInt(dst, int64(rows), 10), ", "...)
	dst = append(strconv.AppendInt(dst, int64(cols), 10), "), }"...)
	for len(dst) < end-1 {
		dst = append(dst, ' ')
	}
	return append(dst, '\n')
}

// AppendAnyHeader starts a C-ordered array of any type, such as "<i8" or "<U12". AppendHeader is faster.
func AppendAnyHeader(dst []byte, dtype string, shape []int64) []byte {
	const alignment, leadBytes = 64, 10
	sides := ""
	for _, side := range shape {
		sides += strconv.FormatInt(side, 10) + ", "
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", dtype, sides)
	text += strings.Repeat(" ", -(leadBytes+len(text)+1)&(alignment-1)) + "\n"
	dst = binary.LittleEndian.AppendUint16(append(dst, Magic+"\x01\x00"...), uint16(len(text)))
	return append(dst, text...)
}
