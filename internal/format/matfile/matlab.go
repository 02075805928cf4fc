package matfile

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// A MAT-file of level 5 is a 128-byte header and then elements:
//
//	type u32 | bytes u32 | data, padded to 8        or, for up to 4 bytes,        bytes u16, type u16 | data
//
// A matrix element holds, as elements, its flags, shape, name, real part and imaginary part.
const (
	matrixElement     = 14
	compressedElement = 15
	complexFlag       = 0x800
	firstNumericClass = 6
	lastNumericClass  = 15
	maxVariables      = 10_000
)

var matlabTypes = map[uint32]npy.Element{
	1: {Kind: 'i', Size: 1}, 2: {Kind: 'u', Size: 1}, 3: {Kind: 'i', Size: 2}, 4: {Kind: 'u', Size: 2},
	5: {Kind: 'i', Size: 4}, 6: {Kind: 'u', Size: 4}, 7: {Kind: 'f', Size: 4}, 9: {Kind: 'f', Size: 8},
	12: {Kind: 'i', Size: 8}, 13: {Kind: 'u', Size: 8},
}

var errDamagedMatlab = errors.New("the MAT-file is damaged or cut short")

type matlabReader struct {
	*bufio.Reader
	order     binary.ByteOrder
	isComplex bool
}

func readMatlab(content *io.SectionReader, bigEndian bool, name string) (*mat.CDense, error) {
	var order binary.ByteOrder = binary.LittleEndian
	if bigEndian {
		order = binary.BigEndian
	}
	var variables []variable
	for at, seen := int64(128), 0; at+8 <= content.Size(); seen++ {
		var tag [8]byte
		_, err := content.ReadAt(tag[:], at)
		start, size, compressed := at, int64(order.Uint32(tag[4:])), order.Uint32(tag[:]) == compressedElement
		if at += 8 + size; err != nil || at > content.Size() || seen == maxVariables {
			return nil, errDamagedMatlab
		}
		open := func() (*matlabReader, variable, error) {
			var r io.Reader = io.NewSectionReader(content, start, 8+size)
			if compressed {
				var err error
				if r, err = zlib.NewReader(io.NewSectionReader(content, start+8, size)); err != nil {
					return nil, variable{}, errDamagedMatlab
				}
			}
			m := &matlabReader{Reader: bufio.NewReader(r), order: order}
			v, err := m.describe()
			return m, v, err
		}
		_, v, err := open()
		if err != nil {
			return nil, err
		} else if v.name == "" {
			continue
		}
		v.load = func() (*mat.CDense, error) {
			m, v, err := open()
			if err != nil {
				return nil, err
			}
			return m.matrix(v.shape)
		}
		variables = append(variables, v)
	}
	return pick(variables, name)
}

// tag reads up to an element's data, and says how much padding follows them.
func (m *matlabReader) tag() (kind uint32, size, padding int, err error) {
	var word [4]byte
	if _, err := io.ReadFull(m, word[:]); err != nil {
		return 0, 0, 0, errDamagedMatlab
	}
	if kind = m.order.Uint32(word[:]); kind>>16 != 0 {
		return kind & 0xFFFF, int(kind >> 16), -int(kind>>16) & 3, nil
	}
	if _, err := io.ReadFull(m, word[:]); err != nil {
		return 0, 0, 0, errDamagedMatlab
	}
	size = int(m.order.Uint32(word[:]))
	return kind, size, -size & 7, nil
}

func (m *matlabReader) short() ([]byte, error) {
	_, size, padding, err := m.tag()
	if err != nil || size > 4096 {
		return nil, errDamagedMatlab
	}
	data := make([]byte, size+padding)
	if _, err := io.ReadFull(m, data); err != nil {
		return nil, errDamagedMatlab
	}
	return data[:size], nil
}

// describe reads up to a variable's values. Its name is empty unless it is a full numeric array.
func (m *matlabReader) describe() (v variable, err error) {
	if kind, size, _, err := m.tag(); err != nil || kind != matrixElement || size == 0 {
		return v, err
	}
	flags, err := m.short()
	if err != nil || len(flags) < 4 {
		return v, errDamagedMatlab
	}
	word := m.order.Uint32(flags)
	if class := word & 0xFF; class < firstNumericClass || class > lastNumericClass {
		return v, nil
	}
	m.isComplex = word&complexFlag != 0
	shape, err := m.short()
	if err != nil {
		return v, err
	}
	for ; len(shape) >= 4; shape = shape[4:] {
		v.shape = append(v.shape, int64(m.order.Uint32(shape)))
	}
	name, err := m.short()
	v.name = string(name)
	return v, err
}

func (m *matlabReader) matrix(shape []int64) (*mat.CDense, error) {
	rows, cols, err := dimensions(shape)
	if err != nil {
		return nil, err
	}
	values, err := m.part(rows * cols)
	if err != nil {
		return nil, err
	}
	if m.isComplex {
		imaginary, err := m.part(rows * cols)
		if err != nil {
			return nil, err
		}
		for i, x := range imaginary {
			values[i] = complex(real(values[i]), real(x))
		}
	}
	if _, err := m.Peek(1); err != nil && !errors.Is(err, io.EOF) { // reaching the end checks zlib's sum
		return nil, fmt.Errorf("%w: %w", errDamagedMatlab, err)
	}
	return fromColumns(rows, cols, values), nil
}

func (m *matlabReader) part(count int) ([]complex128, error) {
	kind, size, padding, err := m.tag()
	element, known := matlabTypes[kind]
	if err != nil || !known || size != count*element.Size {
		return nil, errDamagedMatlab
	}
	element.BigEndian = m.order == binary.BigEndian
	values, err := readValues(m, element, count)
	if err == nil {
		_, _ = m.Discard(padding) // the last element may lack it
	}
	return values, err
}
