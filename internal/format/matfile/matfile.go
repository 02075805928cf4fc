// Package matfile finds the arrays in NumPy's, MATLAB's and Octave's files. It reads one as a complex matrix, as it
// does a table of text, or hands it out to be streamed. It writes a matrix as .npy.
package matfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/cmplx"
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// Read loads FILE, or the variable NAME of FILE:NAME. The content decides the format. A vector becomes one column.
func Read(path string) (*mat.CDense, error) {
	fileName, name := SplitName(path)
	file, err := os.Open(fileName)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	m, err := decodeFile(file, name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func decodeFile(file *os.File, name string) (*mat.CDense, error) {
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return Decode(file, info.Size(), name)
	}
	data, err := textfile.ReadAll(file)
	if err != nil {
		return nil, err
	}
	return Decode(bytes.NewReader(data), int64(len(data)), name)
}

// Decode is Read for content that is already open.
func Decode(content io.ReaderAt, size int64, name string) (*mat.CDense, error) {
	m, err := decodeContent(io.NewSectionReader(content, 0, size), name)
	if err != nil {
		return nil, err
	}
	raw := m.RawCMatrix()
	for i, x := range raw.Data {
		if cmplx.IsNaN(x) || cmplx.IsInf(x) {
			return nil, fmt.Errorf("row %d, column %d (from 0) is %v", i/raw.Cols, i%raw.Cols, x)
		}
	}
	return m, nil
}

func decodeContent(content *io.SectionReader, name string) (*mat.CDense, error) {
	lead := leadOf(content)
	starts := func(magic string) bool { return bytes.HasPrefix(lead, []byte(magic)) }
	switch {
	case len(lead) == 0:
		return nil, errors.New("the file is empty")
	case starts("MATLAB 7.3"), starts("\x89HDF"):
		return nil, errors.New("it is HDF5, as MATLAB's v7.3 format is: save it again with save('A.mat', 'A', '-v7'), or with numpy.save")
	case starts("Octave-1-"), starts("\x1f\x8b"):
		return nil, errors.New("it is compressed, or in Octave's binary format: save it again with save('-v7', 'A.mat', 'A')")
	case Kind(lead) == "":
		data, err := textfile.ReadAll(content)
		if err != nil {
			return nil, err
		}
		return parseText(textfile.Decode(data))
	}
	arrays, err := List(content)
	if err != nil {
		return nil, err
	}
	a, err := pick(arrays, name)
	if err != nil {
		return nil, err
	}
	return a.matrix()
}

// pick finds the named array, or else the only matrix, or else the only vector. Arrays within a struct or a cell
// array count only where the file has nothing else.
func pick(arrays []Array, name string) (*Array, error) {
	switch {
	case len(arrays) == 0:
		return nil, errors.New("it holds no full numeric array (for a spreadsheet, save it as CSV)")
	case name != "" && arrays[0].Name != "":
		return Named(arrays, name)
	}
	var best []Array
	for _, a := range arrays {
		if len(best) == 0 || a.likeness() > best[0].likeness() {
			best = []Array{a}
		} else if a.likeness() == best[0].likeness() {
			best = append(best, a)
		}
	}
	if len(best) > 1 {
		return nil, fmt.Errorf("it holds several arrays (%s): name one, as in FILE:%s", Describe(arrays), best[0].Name)
	}
	return &best[0], nil
}

// likeness ranks an array as a guess at the matrix that the user means.
func (a *Array) likeness() int {
	const aboveAnyMember = 3
	longAxes := 0
	for _, n := range a.Shape {
		if n > 1 {
			longAxes++
		}
	}
	if isMember := bytes.ContainsAny([]byte(a.Name), ".{"); longAxes > 0 && !isMember {
		return min(longAxes, 2) + aboveAnyMember
	}
	return min(longAxes, 2)
}

func (a *Array) matrix() (*mat.CDense, error) {
	rows, cols, err := dimensions(a.Shape)
	if err != nil {
		return nil, err
	}
	values, err := a.Values()
	if err != nil {
		return nil, err
	}
	if !a.Fortran {
		return mat.NewCDense(rows, cols, values), nil
	}
	m := mat.NewCDense(rows, cols, nil)
	for i, x := range values {
		m.Set(i%rows, i/rows, x)
	}
	return m, nil
}

// dimensions reduces a shape to rows and columns, ignoring further axes of length 1.
func dimensions(shape []int64) (rows, cols int, err error) {
	var sides []int64
	total := 1.0
	for _, n := range shape {
		total *= float64(n)
		if n != 1 || len(shape) <= 2 {
			sides = append(sides, n)
		}
	}
	switch {
	case len(sides) > 2:
		return 0, 0, fmt.Errorf("the array has shape %v, and a matrix is needed", shape)
	case total < 1:
		return 0, 0, fmt.Errorf("the array of shape %v is empty", shape)
	case total > refusal.MaxDictionaryEntries:
		return 0, 0, fmt.Errorf("shape %v is past the limit of %d entries", shape, refusal.MaxDictionaryEntries)
	}
	sides = append(sides, 1, 1)
	return int(sides[0]), int(sides[1]), nil
}
