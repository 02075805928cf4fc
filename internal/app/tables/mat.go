package tables

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf16"
)

// A MAT-file of level 5 is a 128-byte header and a matrix element for each variable. An element is
//
//	type u32 | bytes u32 | data, padded to 8
//
// and a matrix holds elements for its flags, shape, name, real part and imaginary part, or a matrix for each cell.
const (
	matHeaderBytes = 128
	matHeaderText  = 116
	tagBytes       = 8

	int8Type   = 1
	uint8Type  = 2
	int32Type  = 5
	uint32Type = 6
	singleType = 7
	doubleType = 9
	int64Type  = 12
	matrixType = 14
	utf16Type  = 17
	utf32Type  = 18

	cellClass   = 1
	charClass   = 4
	doubleClass = 6
	singleClass = 7
	uint8Class  = 9
	int64Class  = 14
	logicalFlag = 0x200
	complexFlag = 0x800

	// mostVariableBytes stays under MATLAB's 2 GiB by more than any one frame adds.
	mostVariableBytes = 1792 << 20
	// transposedBytes of a vector are turned from rows to columns at a time.
	transposedBytes = 4 << 20
)

var matFormat = arrayFormat{write: writeMat, fits: fitsMat}

func fitsMat(a array) error {
	const cellOverhead = 64
	size := a.size
	if a.kind == textKind {
		size = 4*a.size + cellOverhead*a.count
	}
	if size > mostVariableBytes {
		return fmt.Errorf("%s has reached the size that a MAT-file can hold in one variable: write .npz or .csv, which have no limit", a.name)
	}
	return nil
}

func padded(size int64) int64 { return size + -size&7 }

func appendTag(b []byte, kind uint32, size int64) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(b, kind), uint32(size))
}

func appendPadding(b []byte, size int64) []byte { return append(b, make([]byte, -size&7)...) }

// matrix is the start of a matrix element.
type matrix struct {
	name       string
	class      uint32
	rows, cols int64
	// contentBytes follow it.
	contentBytes int64
}

func (m matrix) append(b []byte) []byte {
	const flagsAndShape = 2 * (tagBytes + 8)
	nameBytes := int64(len(m.name))
	b = appendTag(b, matrixType, flagsAndShape+tagBytes+padded(nameBytes)+m.contentBytes)
	b = binary.LittleEndian.AppendUint64(appendTag(b, uint32Type, 8), uint64(m.class))
	b = binary.LittleEndian.AppendUint32(appendTag(b, int32Type, 8), uint32(m.rows))
	b = binary.LittleEndian.AppendUint32(b, uint32(m.cols))
	return appendPadding(append(appendTag(b, int8Type, nameBytes), m.name...), nameBytes)
}

// matWriter writes in order, but for a vector's columns. Its buffer keeps the first error for Flush.
type matWriter struct {
	*bufio.Writer
	position *io.OffsetWriter
	out      output
}

func (w matWriter) put(data []byte) { _, _ = w.Write(data) }

func writeMat(out output, run string, arrays []array) error {
	header := ("MATLAB 5.0 MAT-file, " + signature + run + strings.Repeat(" ", matHeaderText))[:matHeaderText]
	header += "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01IM"
	if _, err := io.WriteString(out, header); err != nil {
		return err
	}
	w := matWriter{position: io.NewOffsetWriter(out, matHeaderBytes), out: out}
	w.Writer = bufio.NewWriterSize(w.position, writeBuffer)
	for _, a := range arrays {
		write := w.writeNumbers
		if a.width > 0 {
			write = w.writeVector
		} else if a.kind == textKind {
			write = w.writeTexts
		}
		if err := write(a); err != nil {
			return err
		}
	}
	return w.Flush()
}

// storage is how an array's entries are written. convert is nil where they are as in the spool.
type storage struct {
	class, kind uint32
	size        int64
	convert     func(b []byte, whole int64) []byte
}

// storageOf makes whole numbers doubles, since MATLAB rounds whatever is computed from an integer. As MATLAB does, it
// stores them as integers where they fit, and that is how SciPy then gives them.
func storageOf(a array) storage {
	const exactInDouble = 1 << 53
	largest := max(a.most, -(a.least + 1))
	switch {
	case a.kind == flagKind:
		return storage{uint8Class | logicalFlag, uint8Type, 1, nil}
	case a.kind == numberKind:
		return storage{doubleClass, doubleType, 8, nil}
	case largest <= math.MaxInt32:
		return storage{doubleClass, int32Type, 4, func(b []byte, n int64) []byte { return binary.LittleEndian.AppendUint32(b, uint32(n)) }}
	case largest < exactInDouble:
		asDouble := func(b []byte, n int64) []byte {
			return binary.LittleEndian.AppendUint64(b, math.Float64bits(float64(n)))
		}
		return storage{doubleClass, doubleType, 8, asDouble}
	}
	return storage{int64Class, int64Type, 8, nil}
}

func (w matWriter) writeNumbers(a array) error {
	s, values := storageOf(a), a.reader()
	size := a.count * s.size
	w.put(appendTag(matrix{a.name, s.class, a.count, 1, tagBytes + padded(size)}.append(nil), s.kind, size))
	if s.convert == nil {
		if _, err := io.Copy(w.Writer, values); err != nil {
			return err
		}
	} else {
		var word [8]byte
		for range a.count {
			if _, err := io.ReadFull(values, word[:]); err != nil {
				return err
			}
			w.put(s.convert(w.AvailableBuffer(), int64(binary.LittleEndian.Uint64(word[:]))))
		}
	}
	w.put(appendPadding(nil, size))
	return nil
}

// appendChars writes a row of characters. SciPy cannot read a surrogate pair, so such text is UTF-32.
func appendChars(b []byte, name string, text []byte) []byte {
	characters := []rune(string(text))
	count := int64(len(characters))
	kind, size := uint32(utf16Type), int64(2)
	if slices.ContainsFunc(characters, func(c rune) bool { return utf16.RuneLen(c) > 1 }) {
		kind, size = utf32Type, 4
	}
	b = matrix{name, charClass, min(count, 1), count, tagBytes + padded(count*size)}.append(b)
	b = appendTag(b, kind, count*size)
	for _, c := range characters {
		b = binary.LittleEndian.AppendUint32(b, uint32(c))[:len(b)+int(size)]
	}
	return appendPadding(b, count*size)
}

// writeTexts makes a column of cells. It reads the texts twice, since their size comes before them.
func (w matWriter) writeTexts(a array) error {
	var entry []byte
	name, size := "", int64(0)
	if a.isScalar {
		name = a.name
	} else {
		err := a.eachText(func(text []byte) error {
			entry = appendChars(entry[:0], "", text)
			size += int64(len(entry))
			return nil
		})
		if err != nil {
			return err
		}
		w.put(matrix{a.name, cellClass, a.count, 1, size}.append(nil))
	}
	return a.eachText(func(text []byte) error {
		entry = appendChars(entry[:0], name, text)
		_, err := w.Write(entry)
		return err
	})
}

// writeVector stores all real parts, one column after another, and then all imaginary parts.
func (w matWriter) writeVector(a array) error {
	const valueBytes = 4
	partBytes := a.count * int64(a.width) * valueBytes
	elementBytes := tagBytes + padded(partBytes)
	w.put(matrix{a.name, singleClass | complexFlag, a.count, int64(a.width), 2 * elementBytes}.append(nil))
	var starts [2]int64
	for part := range starts {
		w.put(appendTag(nil, singleType, partBytes))
		if err := w.Flush(); err != nil {
			return err
		}
		end, err := w.position.Seek(partBytes, io.SeekCurrent)
		if err != nil {
			return err
		}
		starts[part] = matHeaderBytes + end - partBytes
		w.put(appendPadding(nil, partBytes))
	}
	rowBytes := 2 * valueBytes * a.width
	rowsAtOnce := min(int64(max(transposedBytes/rowBytes, 1)), a.count)
	rows, strip := make([]byte, rowsAtOnce*int64(rowBytes)), make([]byte, rowsAtOnce*valueBytes)
	for first := int64(0); first < a.count; first += rowsAtOnce {
		count := int(min(rowsAtOnce, a.count-first))
		if _, err := a.file.ReadAt(rows[:count*rowBytes], first*int64(rowBytes)); err != nil {
			return err
		}
		for value := range 2 * a.width {
			for i := range count {
				*(*[valueBytes]byte)(strip[i*valueBytes:]) = [valueBytes]byte(rows[i*rowBytes+value*valueBytes:])
			}
			column, part := int64(value/2), value%2
			if _, err := w.out.WriteAt(strip[:count*valueBytes], starts[part]+(column*a.count+first)*valueBytes); err != nil {
				return err
			}
		}
	}
	return nil
}
