package tables

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"os"
	"unicode/utf8"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const spoolBuffer = 32 << 10

// array is a column or a vector as far as it has come. A copy of it stays valid while more is added.
//
// Its file holds, for each entry: an int64, a float64, a byte for a flag, a length u32 and UTF-8, or a row of complex64.
type array struct {
	name string
	kind kind
	// width is above 0 for a vector.
	width int
	// isScalar says that its one entry holds for the whole run.
	isScalar bool

	file        *os.File
	count, size int64
	// least and most bound its whole numbers, and longest is the characters of its longest text.
	least, most int64
	longest     int
	hasValue    bool
}

func (a array) reader() *bufio.Reader {
	return bufio.NewReaderSize(io.NewSectionReader(a.file, 0, a.size), spoolBuffer)
}

// eachText must not keep the text.
func (a array) eachText(use func(text []byte) error) error {
	r := a.reader()
	var length [4]byte
	var text []byte
	for range a.count {
		if _, err := io.ReadFull(r, length[:]); err != nil {
			return err
		}
		text = append(text[:0], make([]byte, binary.LittleEndian.Uint32(length[:]))...)
		if _, err := io.ReadFull(r, text); err != nil {
			return err
		}
		if err := use(text); err != nil {
			return err
		}
	}
	return nil
}

// spool keeps an array on disk until the table is written, since both formats store one column after another.
type spool struct {
	array
	// Its entries come from the column, or from the vector if it has a width.
	column  column
	vector  vector
	pending []byte
	isNamed bool // the file could not be removed while open, as on Windows
}

func (s *spool) add(r row) {
	if s.width > 0 {
		s.addRow(s.vector.values(r))
	} else {
		s.addCell(s.column.get(r))
	}
}

func (s *spool) addCell(value cell) {
	before := len(s.pending)
	switch s.kind {
	case wholeKind:
		s.pending = binary.LittleEndian.AppendUint64(s.pending, uint64(value.whole))
		s.least = min(s.least, value.whole)
		s.most = max(s.most, value.whole)
	case numberKind:
		s.pending = binary.LittleEndian.AppendUint64(s.pending, math.Float64bits(value.number))
	case flagKind:
		s.pending = append(s.pending, byte(value.whole))
	case textKind:
		s.pending = binary.LittleEndian.AppendUint32(s.pending, uint32(len(value.text)))
		s.pending = append(s.pending, value.text...)
		s.longest = max(s.longest, utf8.RuneCountInString(value.text))
	}
	s.hasValue = s.hasValue || !value.isAbsent
	s.count++
	s.size += int64(len(s.pending) - before)
}

// addRow fills up with NaN, as for a frame whose payload was lost.
func (s *spool) addRow(values []complex64) {
	values = values[:min(len(values), s.width)]
	s.pending = append(s.pending, sample.Bytes(values)...)
	for range 2 * (s.width - len(values)) {
		s.pending = binary.LittleEndian.AppendUint32(s.pending, math.Float32bits(float32(math.NaN())))
	}
	s.count++
	s.size += int64(8 * s.width)
}

// open puts the file in the table's own folder, since the one for temporary files may be in memory.
func (s *spool) open(folder string) (err error) {
	if s.file, err = os.CreateTemp(folder, ".sdr-jadce-column-"); err == nil {
		s.isNamed = os.Remove(s.file.Name()) != nil
	}
	return err
}

func (s *spool) flush() error {
	if len(s.pending) == 0 {
		return nil
	}
	_, err := s.file.Write(s.pending)
	s.pending = s.pending[:0]
	return err
}

func (s *spool) release() {
	if s.file == nil {
		return
	}
	_ = s.file.Close() // it was only a copy
	if s.isNamed {
		_ = os.Remove(s.file.Name())
	}
}
