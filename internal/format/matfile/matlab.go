package matfile

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// A MAT-file of level 5 is a 128-byte header and then elements:
//
//	type u32 | bytes u32 | data, padded to 8        or, for up to 4 bytes,        bytes u16, type u16 | data
//
// A matrix element holds, as elements, its flags, shape and name. A numeric one goes on with its real and imaginary
// parts, a cell array with a matrix for each cell, and a struct with its field names and a matrix for each field.
// A compressed element holds one matrix element.
const (
	matlabHeaderBytes = 128
	tagBytes          = 8
	maxPadding        = 8

	matrixElement     = 14
	compressedElement = 15

	cellClass   = 1
	structClass = 2
	charClass   = 4
	complexFlag = 0x800

	// maxShortBytes bounds a struct's field names together, and maxDepth the structs within structs.
	maxShortBytes = 1 << 20
	maxDepth      = 8
	// A name, with those of the structs around it, and a shape stay in memory for every array of a file.
	maxNameBytes, maxAxes = 4096, 64
	// To reach a struct's field, all before it is unpacked. Listing unpacks this much, and so many times the file's size.
	freeListing, listingExpansion = 32 << 20, 100
)

// matlabTypes are how values are stored.
var matlabTypes = map[uint32]npy.Element{
	1: {Kind: 'i', Size: 1}, 2: {Kind: 'u', Size: 1}, 3: {Kind: 'i', Size: 2}, 4: {Kind: 'u', Size: 2},
	5: {Kind: 'i', Size: 4}, 6: {Kind: 'u', Size: 4}, 7: {Kind: 'f', Size: 4}, 9: {Kind: 'f', Size: 8},
	12: {Kind: 'i', Size: 8}, 13: {Kind: 'u', Size: 8},
}

// numericClasses give the type of each class of full numeric array.
var numericClasses = map[uint32]uint32{6: 9, 7: 7, 8: 1, 9: 2, 10: 3, 11: 4, 12: 5, 13: 6, 14: 12, 15: 13}

var (
	errDamagedMatlab = errors.New("the MAT-file is damaged or cut short")
	errBomb          = fmt.Errorf("it expands more than %d times, like a decompression bomb: save it with -v6 if it is genuine", listingExpansion)
)

// matlabOrder is nil unless the header is that of level 5.
func matlabOrder(lead []byte) binary.ByteOrder {
	if len(lead) < matlabHeaderBytes {
		return nil
	}
	switch string(lead[matlabHeaderBytes-4 : matlabHeaderBytes]) {
	case "\x00\x01IM":
		return binary.LittleEndian
	case "\x01\x00MI":
		return binary.BigEndian
	}
	return nil
}

// element is a tag that has been read.
type element struct {
	kind              uint32
	start, size, next int64
}

// matlabReader reads the elements of one block, at offsets that rise.
type matlabReader struct {
	content io.ReaderAt
	order   binary.ByteOrder
}

func (m matlabReader) elementAt(offset int64) (element, error) {
	first, err := m.wordAt(offset)
	if err != nil {
		return element{}, err
	}
	if size := int64(first >> 16); size > 4 {
		return element{}, errDamagedMatlab
	} else if size > 0 {
		return element{kind: first & 0xFFFF, start: offset + 4, size: size, next: offset + tagBytes}, nil
	}
	size, err := m.wordAt(offset + 4)
	e := element{kind: first, start: offset + tagBytes, size: int64(size)}
	e.next = e.start + e.size + -e.size&7
	return e, err
}

func (m matlabReader) wordAt(offset int64) (uint32, error) {
	var word [4]byte
	if _, err := m.content.ReadAt(word[:], offset); err != nil {
		return 0, errDamagedMatlab
	}
	return m.order.Uint32(word[:]), nil
}

// short reads a small element's data, and moves the offset past it.
func (m matlabReader) short(offset *int64) ([]byte, error) {
	e, err := m.elementAt(*offset)
	if err != nil || e.size > maxShortBytes {
		return nil, errDamagedMatlab
	}
	data := make([]byte, e.size)
	if _, err := m.content.ReadAt(data, e.start); err != nil && e.size > 0 {
		return nil, errDamagedMatlab
	}
	*offset = e.next
	return data, nil
}

func listMatlab(content *io.SectionReader, order binary.ByteOrder) ([]Array, error) {
	list := newMatlabList(content)
	err := list.eachVariable(content, order, func(matrix element) error {
		list.allowance -= list.unpacked
		list.unpacked = 0
		return list.add(matrix, "", 0)
	})
	if err == nil && list.arrays == nil && list.isCutOff {
		err = errBomb
	}
	return list.arrays, err
}

// eachVariable turns the list to one block after another.
func (l *matlabList) eachVariable(content *io.SectionReader, order binary.ByteOrder, use func(matrix element) error) error {
	for at := int64(matlabHeaderBytes); at+tagBytes <= content.Size(); {
		e, err := matlabReader{content, order}.elementAt(at)
		if err != nil || e.start+e.size > content.Size() {
			return errDamagedMatlab
		}
		l.block = plainBlock(io.NewSectionReader(content, at, e.start+e.size-at))
		l.matlabReader = matlabReader{l.block.packed, order}
		at = e.next
		if e.kind == compressedElement {
			at = e.start + e.size // it has no padding
			l.block = compressedBlock(io.NewSectionReader(content, e.start, e.size))
			l.content = &forward{block: l.block, last: -1}
		}
		matrix, err := l.elementAt(0)
		if err != nil {
			return err
		}
		l.block.size = matrix.start + matrix.size
		if err := use(matrix); err != nil {
			return err
		}
	}
	return nil
}

func compressedBlock(packed *io.SectionReader) *block {
	return &block{packed: packed, isCompressed: true, open: func() (io.Reader, error) {
		return zlib.NewReader(bufio.NewReaderSize(io.NewSectionReader(packed, 0, packed.Size()), 32<<10))
	}}
}

// matlabList gathers arrays from one block after another.
type matlabList struct {
	matlabReader
	block  *block
	arrays []Array
	seen   int
	// allowance is how far into this block members are listed, and unpacked how far they have been.
	allowance, unpacked int64
	isCutOff            bool
}

func newMatlabList(content *io.SectionReader) *matlabList {
	return &matlabList{allowance: freeListing + listingExpansion*content.Size()}
}

// add lists a matrix element, or the arrays within it. One that lies within another has the name that is given.
func (l *matlabList) add(matrix element, name string, depth int) error {
	if l.seen++; l.seen > maxArrays && depth == 0 {
		return fmt.Errorf("it has over %d variables", maxArrays)
	}
	if matrix.kind != matrixElement || matrix.size == 0 {
		return nil
	}
	at := matrix.start
	flags, err := l.short(&at)
	if err != nil || len(flags) < 4 || len(flags) > tagBytes {
		return errDamagedMatlab
	}
	class := l.order.Uint32(flags) & 0xFF
	stored, isNumeric := numericClasses[class]
	if !isNumeric && class != cellClass && class != structClass {
		return nil
	}
	a := Array{Fortran: true, Type: matlabTypes[stored], IsComplex: l.order.Uint32(flags)&complexFlag != 0, block: l.block}
	if a.Shape, err = l.shape(&at); err != nil {
		return err
	}
	if a.Name, err = l.name(name, &at); err != nil || a.Name == "" { // MATLAB keeps its objects in a nameless array
		return err
	}
	if !isNumeric {
		return l.addMembers(&a, class, at, depth+1)
	}
	a.Type.BigEndian = l.order == binary.BigEndian
	a.locate = locateMatlab(a, l.order, at)
	l.arrays = append(l.arrays, a)
	return nil
}

// name reads an array's own, and puts it after that of its place in a container.
func (m matlabReader) name(place string, offset *int64) (string, error) {
	own, err := m.short(offset)
	if size := len(place) + len(own); size > maxNameBytes {
		return "", fmt.Errorf("a variable's name of %d bytes is past the limit of %d", size, maxNameBytes)
	}
	return place + string(own), err
}

func (m matlabReader) shape(offset *int64) (shape []int64, err error) {
	const mostValues = 1 << 56 // leaves room for the size of a value
	data, err := m.short(offset)
	if len(data) > 4*maxAxes {
		return nil, fmt.Errorf("an array has %d axes, past the limit of %d", len(data)/4, maxAxes)
	}
	total := 1.0
	for ; len(data) >= 4; data = data[4:] {
		shape = append(shape, int64(m.order.Uint32(data)))
		total *= max(float64(m.order.Uint32(data)), 1)
	}
	if total > mostValues {
		return nil, errDamagedMatlab
	}
	return shape, err
}

// addMembers names them as MATLAB does: s.rx, s(2).rx or c{2}. It leaves out those of a very large or deep container,
// and those past the allowance.
func (l *matlabList) addMembers(container *Array, class uint32, at int64, depth int) (err error) {
	if l.unpacked > l.allowance {
		l.isCutOff = true
		return nil
	}
	fields := []string{""}
	if class == structClass {
		if fields, err = l.fieldNames(&at); err != nil {
			return err
		}
	}
	l.unpacked = at
	count := container.Count()
	if depth > maxDepth || count > maxArrays || l.seen+int(count)*len(fields) > maxArrays/2 {
		return nil
	}
	for index := range count {
		for _, field := range fields {
			if at > l.allowance {
				l.isCutOff = true
				return nil
			}
			l.unpacked = at
			name := container.Name + "." + field
			if class == cellClass {
				name = fmt.Sprintf("%s{%d}", container.Name, index+1)
			} else if count > 1 {
				name = fmt.Sprintf("%s(%d).%s", container.Name, index+1, field)
			}
			member, err := l.elementAt(at)
			if err == nil {
				err = l.add(member, name, depth)
			}
			if err != nil {
				return err
			}
			at = member.next
		}
	}
	return nil
}

func (m matlabReader) fieldNames(offset *int64) (names []string, err error) {
	word, err := m.short(offset)
	if err != nil || len(word) != 4 {
		return nil, errDamagedMatlab
	}
	width := int(m.order.Uint32(word))
	text, err := m.short(offset)
	for ; width > 0 && len(text) >= width && len(names) <= maxArrays; text = text[width:] {
		name, _, _ := strings.Cut(string(text[:width]), "\x00")
		names = append(names, name)
	}
	return names, err
}

// locateMatlab is put off until an array is read, since the imaginary part's tag lies behind the whole real part.
func locateMatlab(a Array, order binary.ByteOrder, first int64) func(io.ReaderAt) ([]extent, error) {
	return func(content io.ReaderAt) (extents []extent, err error) {
		for at := first; len(extents) == 0 || len(extents) == 1 && a.IsComplex; {
			e, err := matlabReader{content, order}.elementAt(at)
			stored, isKnown := matlabTypes[e.kind]
			if err != nil || !isKnown || e.size != a.Count()*int64(stored.Size) {
				return nil, errDamagedMatlab
			}
			stored.BigEndian = a.Type.BigEndian
			extents = append(extents, extent{stored, e.start, e.size})
			at = e.next
		}
		return extents, nil
	}
}
