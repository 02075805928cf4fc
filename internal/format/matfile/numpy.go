package matfile

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

func npyArray(name string, header npy.Header, b *block) Array {
	a := Array{Name: name, Shape: header.Shape, Fortran: header.Fortran, Type: header.Element, block: b}
	if header.Kind == 'c' {
		a.IsComplex = true
		a.Type = npy.Element{Kind: 'f', Size: header.Size / 2, BigEndian: header.BigEndian}
	}
	a.locate = func(io.ReaderAt) ([]extent, error) {
		return []extent{{header.Element, header.Start, header.Count() * int64(header.Size)}}, nil
	}
	return a
}

func listNpy(content *io.SectionReader) ([]Array, error) {
	header, err := npy.ReadHeader(io.NewSectionReader(content, 0, content.Size()))
	if err != nil {
		return nil, err
	}
	return []Array{npyArray("", header, plainBlock(content))}, nil
}

// listNpz skips the members that are not numeric arrays.
func listNpz(content *io.SectionReader) (arrays []Array, err error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, damaged(err)
	}
	if len(archive.File) > maxArrays {
		return nil, fmt.Errorf("it has over %d members", maxArrays)
	}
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
		start, err := member.DataOffset()
		if err != nil {
			return nil, damaged(err)
		}
		arrays = append(arrays, npyArray(strings.TrimSuffix(member.Name, ".npy"), header, &block{
			packed:       io.NewSectionReader(content, start, int64(min(member.CompressedSize64, uint64(content.Size())))),
			size:         int64(min(member.UncompressedSize64, math.MaxInt64/2)),
			isCompressed: member.Method != zip.Store,
			open:         func() (io.Reader, error) { return member.Open() },
		}))
	}
	return arrays, nil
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
