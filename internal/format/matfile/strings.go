package matfile

import (
	"archive/zip"
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// Strings reads the arrays of text in an .npz or a MAT-file, by name. One that is not a column is flattened.
func Strings(content *io.SectionReader) (map[string][]string, error) {
	lead := leadOf(content)
	switch Kind(lead) {
	case "MATLAB":
		return matlabStrings(content, matlabOrder(lead))
	case "zip":
		return npzStrings(content)
	}
	return nil, nil
}

func npzStrings(content *io.SectionReader) (map[string][]string, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, damaged(err)
	}
	arrays := map[string][]string{}
	for _, member := range archive.File {
		texts, err := npyStrings(member)
		if err != nil {
			return nil, damaged(err)
		}
		if texts != nil {
			arrays[strings.TrimSuffix(member.Name, ".npy")] = texts
		}
	}
	return arrays, nil
}

// npyStrings is nil for an array of anything else. NumPy pads each entry with zeros, in UTF-32.
func npyStrings(member *zip.File) ([]string, error) {
	r, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	header, _ := npy.ReadHeader(r) // it refuses text as not numeric, once it has read the type
	if header.Kind != 'U' || header.Size < 1 || header.Size > maxShortBytes {
		return nil, nil
	}
	data, err := io.ReadAll(r)
	texts, unit := []string{}, npy.Element{Kind: 'u', Size: 4, BigEndian: header.BigEndian}
	for entry := range slices.Chunk(data, header.Size*unit.Size) {
		texts = append(texts, strings.TrimRight(string(codeUnits(entry, unit)), "\x00"))
	}
	return texts, err
}

func codeUnits(data []byte, unit npy.Element) (units []rune) {
	for ; len(data) >= unit.Size; data = data[unit.Size:] {
		units = append(units, rune(real(unit.Value(data))))
	}
	return units
}

func matlabStrings(content *io.SectionReader, order binary.ByteOrder) (map[string][]string, error) {
	list := newMatlabList(content)
	arrays := map[string][]string{}
	err := list.eachVariable(content, order, func(matrix element) error {
		name, texts, err := list.strings(matrix, true)
		if texts != nil {
			arrays[name] = texts
		}
		return err
	})
	return arrays, err
}

// strings reads characters, or cells of them. Its texts are nil for a matrix of anything else.
func (l *matlabList) strings(matrix element, mayBeCells bool) (name string, texts []string, err error) {
	if matrix.kind != matrixElement || matrix.size == 0 {
		return "", nil, nil
	}
	at := matrix.start
	flags, err := l.short(&at)
	if err != nil || len(flags) < 4 {
		return "", nil, errDamagedMatlab
	}
	class := l.order.Uint32(flags) & 0xFF
	if isCells := class == cellClass && mayBeCells; class != charClass && !isCells {
		return "", nil, nil
	}
	if mayBeCells { // a whole variable
		if l.allowance -= matrix.size; l.allowance < 0 {
			return "", nil, errBomb
		}
	}
	shape, err := l.shape(&at)
	if err != nil || len(shape) == 0 {
		return "", nil, errDamagedMatlab
	}
	if name, err = l.name("", &at); err != nil {
		return "", nil, err
	}
	if class == charClass {
		texts, err = l.charRows(at, shape[0])
	} else {
		texts, err = l.cellTexts(at, npy.Header{Shape: shape}.Count())
	}
	return name, texts, err
}

func (l *matlabList) cellTexts(at, count int64) ([]string, error) {
	texts := []string{}
	for range count {
		cell, err := l.elementAt(at)
		if err != nil {
			return nil, err
		}
		_, rows, err := l.strings(cell, false)
		if err != nil {
			return nil, err
		}
		texts, at = append(texts, strings.Join(rows, "")), cell.next
	}
	return texts, nil
}

// charBytes is the size of a code unit in each type of element that holds characters.
var charBytes = map[uint32]int{1: 1, 2: 1, 4: 2, 16: 1, 17: 2, 18: 4}

// charRows reads a matrix of characters, which lies column by column and pads its shorter rows with spaces.
func (m matlabReader) charRows(at, rows int64) ([]string, error) {
	e, err := m.elementAt(at)
	if err != nil || charBytes[e.kind] == 0 {
		return nil, errDamagedMatlab
	}
	data, err := io.ReadAll(io.NewSectionReader(m.content, e.start, e.size))
	unit := npy.Element{Kind: 'u', Size: charBytes[e.kind], BigEndian: m.order == binary.BigEndian}
	characters := codeUnits(data, unit)
	switch unit.Size {
	case 1:
		characters = []rune(string(data))
	case 2:
		characters = joinSurrogates(characters)
	}
	if rows <= 1 || int64(len(characters)) < rows {
		return []string{string(characters)}, err
	}
	texts := make([]string, rows)
	for i, c := range characters {
		texts[int64(i)%rows] += string(c)
	}
	for i := range texts {
		texts[i] = strings.TrimRight(texts[i], " \x00")
	}
	return texts, err
}

func joinSurrogates(units []rune) []rune {
	narrow := make([]uint16, len(units))
	for i, unit := range units {
		narrow[i] = uint16(unit)
	}
	return utf16.Decode(narrow)
}

// Int64s reads an array that is stored as such, with the digits that Values would round. It is nil for any other.
func (a *Array) Int64s() ([]int64, error) {
	parts, err := a.InOrder()
	if err != nil || parts[0].Element.Kind != 'i' || parts[0].Element.Size != 8 {
		return nil, err
	}
	data, err := io.ReadAll(parts[0].Data)
	var order binary.ByteOrder = binary.LittleEndian
	if parts[0].Element.BigEndian {
		order = binary.BigEndian
	}
	values := make([]int64, len(data)/8)
	for i := range values {
		values[i] = int64(order.Uint64(data[8*i:]))
	}
	return values, err
}
