package matfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// maxArrays bounds the arrays that are listed from one file.
const maxArrays = 10_000

// Array is a numeric array in a file. Listing it reads none of its values.
type Array struct {
	Name  string
	Shape []int64
	// Fortran says that the first axis runs fastest, as in MATLAB.
	Fortran bool
	// Type is that of the real part, and of the imaginary part.
	Type      npy.Element
	IsComplex bool

	block *block
	// locate finds the values in the block.
	locate func(block io.ReaderAt) ([]extent, error)
}

// Part is an array's values in the order of storage. A complex array of MATLAB's has two parts, the real and the
// imaginary, which it may store in a smaller type than the array's.
type Part struct {
	Element npy.Element
	Data    *io.SectionReader
}

// extent is where a Part lies.
type extent struct {
	element     npy.Element
	start, size int64
}

// Kind names the kind of file that starts with these bytes, or is "" if it is not a file of arrays.
// An .npz is a "zip", like any other.
func Kind(lead []byte) string {
	starts := func(magic string) bool { return bytes.HasPrefix(lead, []byte(magic)) }
	switch {
	case starts(npy.Magic):
		return "npy"
	case starts("PK\x03\x04"):
		return "zip"
	case matlabOrder(lead) != nil:
		return "MATLAB"
	case isOctaveText(lead):
		return "Octave"
	}
	return ""
}

// leadBytes is enough of a file for Kind.
const leadBytes = 512

func leadOf(content io.ReaderAt) []byte {
	lead := make([]byte, leadBytes)
	n, _ := content.ReadAt(lead, 0)
	return lead[:n]
}

// List finds the numeric arrays of a file that has a Kind.
func List(content *io.SectionReader) ([]Array, error) {
	lead := leadOf(content)
	switch Kind(lead) {
	case "npy":
		return listNpy(content)
	case "zip":
		return listNpz(content)
	case "MATLAB":
		return listMatlab(content, matlabOrder(lead))
	case "Octave":
		return listOctave(content)
	}
	return nil, errors.New("not a .npy, .npz, MATLAB or Octave file")
}

// SplitName parts FILE:NAME, unless a file has that whole name.
func SplitName(path string) (file, name string) {
	at := strings.LastIndexByte(path, ':')
	isDrive := at == 1 && strings.ContainsAny(path[at:], `\/`)
	if _, err := os.Stat(path); err == nil || at < 1 || isDrive {
		return path, ""
	}
	return path[:at], path[at+1:]
}

// Named finds an array by its name.
func Named(arrays []Array, name string) (*Array, error) {
	for i := range arrays {
		if arrays[i].Name == name {
			return &arrays[i], nil
		}
	}
	return nil, fmt.Errorf("it has no numeric array %q, only %s", name, Describe(arrays))
}

// Describe lists arrays for an error.
func Describe(arrays []Array) string {
	const most = 12
	var names []string
	for _, a := range arrays[:min(len(arrays), most)] {
		names = append(names, a.String())
	}
	if len(arrays) > most {
		names = append(names, fmt.Sprintf("and %d more", len(arrays)-most))
	}
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

func (a Array) String() string { return strings.TrimSpace(fmt.Sprintf("%s %v", a.Name, a.Shape)) }

// Count is the number of values. Listing has checked that it does not overflow.
func (a *Array) Count() int64 { return npy.Header{Shape: a.Shape}.Count() }

// Stored is the bytes of the block that holds the array, as they lie in the file and once they are unpacked.
func (a *Array) Stored() (packed, unpacked int64) { return a.block.packed.Size(), a.block.size }

// Verify reads the array's block to its checksum, if it has one.
func (a *Array) Verify() error {
	if a.block.open == nil {
		return nil
	}
	return a.block.copyTo(io.Discard)
}

// InOrder gives parts that must each be read from start to end. Reaching the last one's end verifies the checksum.
func (a *Array) InOrder() ([]Part, error) {
	if a.block.open == nil {
		return a.partsIn(a.block.packed)
	}
	scout := &forward{block: a.block, last: -1}
	extents, err := a.extents(scout)
	if err != nil {
		return nil, err
	}
	parts := make([]Part, len(extents))
	for i, e := range extents {
		reader := &forward{block: a.block, last: -1}
		if i == len(extents)-1 {
			reader = scout // it has come most of the way
			reader.last = e.start + e.size
		}
		parts[i] = Part{e.element, io.NewSectionReader(reader, e.start, e.size)}
	}
	return parts, nil
}

// AtRandom gives parts that may be read anywhere. A compressed array is first unpacked to a file from newSpool.
func (a *Array) AtRandom(newSpool func() (*os.File, error)) ([]Part, error) {
	if !a.block.isCompressed {
		if err := a.Verify(); err != nil {
			return nil, err
		}
		return a.partsIn(a.block.packed)
	}
	spool, err := newSpool()
	if err != nil {
		return nil, err
	}
	if err := a.block.copyTo(spool); err != nil {
		return nil, err
	}
	return a.partsIn(spool)
}

func (a *Array) partsIn(content io.ReaderAt) (parts []Part, err error) {
	extents, err := a.extents(content)
	for _, e := range extents {
		parts = append(parts, Part{e.element, io.NewSectionReader(content, e.start, e.size)})
	}
	return parts, err
}

func (a *Array) extents(content io.ReaderAt) ([]extent, error) {
	extents, err := a.locate(content)
	for _, e := range extents {
		if held := a.block.size - e.start; e.size > held {
			return nil, fmt.Errorf("the header claims %d bytes of values, and the data end before that, at %d: it is cut short", e.size, held)
		}
	}
	return extents, err
}

// Values reads the whole array in the order of storage. The result grows with the data that are really there.
func (a *Array) Values() ([]complex128, error) {
	parts, err := a.InOrder()
	if err != nil {
		return nil, err
	}
	var values []complex128
	err = parts[0].each(func(x complex128) { values = append(values, x) })
	if err != nil || len(parts) == 1 {
		return values, err
	}
	rest := values
	return values, parts[1].each(func(x complex128) {
		rest[0] = complex(real(rest[0]), real(x))
		rest = rest[1:]
	})
}

func (p Part) each(use func(complex128)) error {
	const valuesAtOnce = 4096
	size := p.Element.Size
	buffer := make([]byte, min(p.Data.Size(), int64(valuesAtOnce*size)))
	for left := p.Data.Size(); left > 0; left -= int64(len(buffer)) {
		chunk := buffer[:min(left, int64(len(buffer)))]
		if _, err := io.ReadFull(p.Data, chunk); err != nil {
			return err
		}
		for ; len(chunk) > 0; chunk = chunk[size:] {
			use(p.Element.Value(chunk))
		}
	}
	return nil
}
