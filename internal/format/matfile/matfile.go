// Package matfile reads a complex matrix from NumPy's, MATLAB's and text files, and writes one as .npy.
package matfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"os"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// Read loads FILE, or the variable NAME of FILE:NAME. The content decides the format. A vector becomes one column.
func Read(path string) (*mat.CDense, error) {
	file, err := os.Open(path)
	name := ""
	if at := strings.LastIndexByte(path, ':'); err != nil && at > 1 {
		file, err = os.Open(path[:at])
		name = path[at+1:]
	}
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
func Decode(content io.ReaderAt, size int64, name string) (m *mat.CDense, err error) {
	whole := io.NewSectionReader(content, 0, size)
	lead := make([]byte, 128)
	n, _ := whole.ReadAt(lead, 0)
	switch text := string(lead[:n]); {
	case n == 0:
		return nil, errors.New("the file is empty")
	case strings.HasPrefix(text, npy.Magic):
		m, err = readNpy(bufio.NewReader(whole))
	case strings.HasPrefix(text, "PK\x03\x04"):
		m, err = readNpz(whole, name)
	case strings.HasPrefix(text, "MATLAB 7.3"), strings.HasPrefix(text, "\x89HDF"):
		return nil, errors.New("MATLAB's v7.3 format is HDF5, which is not supported: save it again with save('A.mat', 'A', '-v7')")
	case strings.HasSuffix(text, "\x00\x01IM"), strings.HasSuffix(text, "\x01\x00MI"):
		m, err = readMatlab(whole, lead[126] == 'M', name)
	default:
		var data []byte
		if data, err = textfile.ReadAll(whole); err == nil {
			m, err = parseText(textfile.Decode(data))
		}
	}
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

// dimensions reduces a shape to rows and columns, ignoring further axes of length 1.
func dimensions(shape []int64) (rows, cols int, err error) {
	sides, total := []int64{}, 1.0
	for _, n := range shape {
		if total *= float64(n); n != 1 || len(shape) <= 2 {
			sides = append(sides, n)
		}
	}
	switch {
	case len(sides) > 2:
		return 0, 0, fmt.Errorf("the array has shape %v, and a matrix is needed", shape)
	case total < 1 || len(sides) > 0 && sides[0] < 0:
		return 0, 0, fmt.Errorf("the array of shape %v is empty", shape)
	case total > refusal.MaxDictionaryEntries:
		return 0, 0, fmt.Errorf("shape %v is past the limit of %d entries", shape, refusal.MaxDictionaryEntries)
	}
	sides = append(sides, 1, 1)
	return int(sides[0]), int(sides[1]), nil
}

// readValues grows its result with the data that are really there, whatever count claims.
func readValues(r io.Reader, element npy.Element, count int) ([]complex128, error) {
	var values []complex128
	chunk := make([]byte, element.Size*min(count, 4096))
	for len(values) < count {
		part := chunk[:element.Size*min(count-len(values), 4096)]
		if _, err := io.ReadFull(r, part); err != nil {
			return nil, fmt.Errorf("the data end before their %d values: %w", count, err)
		}
		for ; len(part) > 0; part = part[element.Size:] {
			values = append(values, element.Value(part))
		}
	}
	return values, nil
}

func fromColumns(rows, cols int, values []complex128) *mat.CDense {
	m := mat.NewCDense(rows, cols, nil)
	for i, x := range values {
		m.Set(i%rows, i/rows, x)
	}
	return m
}

func readNpy(r io.Reader) (*mat.CDense, error) {
	header, err := npy.ReadHeader(r)
	if err != nil {
		return nil, err
	}
	rows, cols, err := dimensions(header.Shape)
	if err != nil {
		return nil, err
	}
	values, err := readValues(r, header.Element, rows*cols)
	if err != nil {
		return nil, err
	} else if header.Fortran {
		return fromColumns(rows, cols, values), nil
	}
	return mat.NewCDense(rows, cols, values), nil
}

// variable is an array in a file of several.
type variable struct {
	name  string
	shape []int64
	load  func() (*mat.CDense, error)
}

// pick loads the named variable, or else the only matrix, or else the only vector.
func pick(variables []variable, name string) (*mat.CDense, error) {
	var best []variable
	var names []string
	bestRank := 0
	for _, v := range variables {
		if name != "" && v.name == name {
			return v.load()
		}
		rank := 0
		for _, n := range v.shape {
			if n > 1 {
				rank++
			}
		}
		if rank = min(rank, 2); rank > bestRank {
			best, bestRank = nil, rank
		}
		if names = append(names, fmt.Sprintf("%s %v", v.name, v.shape)); rank == bestRank {
			best = append(best, v)
		}
	}
	switch {
	case len(variables) == 0:
		return nil, errors.New("it holds no full numeric array (for a spreadsheet, save it as CSV)")
	case name != "":
		return nil, fmt.Errorf("it has no array %q, only %s", name, strings.Join(names, ", "))
	case len(best) > 1:
		return nil, fmt.Errorf("it holds several arrays (%s): name one, as in FILE:%s", strings.Join(names, ", "), best[0].name)
	}
	return best[0].load()
}

func readNpz(content *io.SectionReader, name string) (*mat.CDense, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, fmt.Errorf("a damaged .npz: %w", err)
	}
	var variables []variable
	for _, member := range archive.File {
		r, err := member.Open()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", member.Name, err)
		}
		header, err := npy.ReadHeader(r)
		_ = r.Close()
		if err != nil {
			continue
		}
		variables = append(variables, variable{strings.TrimSuffix(member.Name, ".npy"), header.Shape, func() (*mat.CDense, error) {
			r, err := member.Open()
			if err != nil {
				return nil, err
			}
			defer r.Close()
			m, err := readNpy(r)
			if err == nil {
				_, err = io.Copy(io.Discard, io.LimitReader(r, 1)) // reaching the end checks the CRC
			}
			return m, err
		}})
	}
	return pick(variables, name)
}

// Encode gives a matrix as a complex128 .npy file.
func Encode(m *mat.CDense) []byte {
	rows, cols := m.Dims()
	data := npy.AppendHeader(make([]byte, 0, 128+16*rows*cols), 16, rows, cols)
	for i := range rows * cols {
		x := m.At(i/cols, i%cols)
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(real(x)))
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(imag(x)))
	}
	return data
}
