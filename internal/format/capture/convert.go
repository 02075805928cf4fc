package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// converter streams samples that are not stored as a SigMF datatype. It works in the reader's own buffer size.
type converter struct {
	// sources are read in step. Each gives inSizes bytes for one sample of outSize bytes.
	sources []io.Reader
	inSizes []int
	outSize int
	convert func(out []byte, in [][]byte)

	in           [][]byte
	out, pending []byte
}

func (c *converter) Read(p []byte) (int, error) {
	if len(c.pending) == 0 {
		if err := c.fill(max(len(p)/c.outSize, 1)); err != nil {
			return 0, err
		}
	}
	n := copy(p, c.pending)
	c.pending = c.pending[n:]
	return n, nil
}

func (c *converter) fill(samples int) error {
	if c.in == nil {
		c.in = make([][]byte, len(c.sources))
	}
	for i, source := range c.sources {
		c.in[i] = resized(c.in[i], samples*c.inSizes[i])
		n, err := io.ReadFull(source, c.in[i])
		if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF { // a wrapped one is damage
			return err
		}
		samples = n / c.inSizes[i]
	}
	if samples == 0 {
		return io.EOF
	}
	c.out = resized(c.out, samples*c.outSize)
	c.convert(c.out, c.in)
	c.pending = c.out
	return nil
}

func resized(buffer []byte, size int) []byte { return slices.Grow(buffer[:0], size)[:size] }

// joinParts streams an array as I and Q in turn. Where its bytes are a SigMF datatype, they pass as they are.
func joinParts(class npy.Element, parts []matfile.Part) (sample.Format, io.Reader, error) {
	format := sample.Format{Kind: class.Kind, Bits: 8 * class.Size, BigEndian: class.BigEndian && class.Size > 1}
	isHalf := class.Kind == 'f' && class.Size == 2
	if format.String() == "" && !isHalf {
		return format, nil, fmt.Errorf("dtype %c%d is not a sample type: save the samples as complex64, or as single in MATLAB",
			class.Kind, class.Size)
	}
	isAsDeclared := !isHalf
	c := &converter{}
	for _, part := range parts {
		isPair := part.Element == npy.Element{Kind: 'c', Size: 2 * class.Size, BigEndian: class.BigEndian}
		isAsDeclared = isAsDeclared && (part.Element == class || isPair && class.Kind == 'f')
		c.sources = append(c.sources, part.Data)
		c.inSizes = append(c.inSizes, part.Element.Size)
	}
	if len(parts) == 1 && parts[0].Element.Kind != 'c' {
		c.inSizes[0] *= 2
	}
	switch {
	case isAsDeclared && len(parts) == 1:
		return format, parts[0].Data, nil
	case isAsDeclared:
		c.outSize = format.Size()
		c.convert = func(out []byte, in [][]byte) { interleave(out, in[0], in[1], class.Size) }
		return format, c, nil
	}
	c.outSize = sample.Float32.Size()
	c.convert = toFloats(class, parts)
	return sample.Float32, c, nil
}

// interleave has a case for the usual sizes, since a copy of a length that the compiler knows is several times faster.
func interleave(out, re, im []byte, size int) {
	for at := 0; 2*at < len(out); at += size {
		switch size {
		case 8:
			*(*[8]byte)(out[2*at:]) = [8]byte(re[at:])
			*(*[8]byte)(out[2*at+8:]) = [8]byte(im[at:])
		case 4:
			*(*[4]byte)(out[2*at:]) = [4]byte(re[at:])
			*(*[4]byte)(out[2*at+4:]) = [4]byte(im[at:])
		default:
			copy(out[2*at:], re[at:at+size])
			copy(out[2*at+size:], im[at:at+size])
		}
	}
}

// toFloats converts values of any type to cf32_le. An array of integers is scaled as a raw file of them is.
func toFloats(class npy.Element, parts []matfile.Part) func(out []byte, in [][]byte) {
	centre, scale := 0.0, 1.0
	if class.Kind != 'f' {
		scale = math.Ldexp(1, 1-8*class.Size)
	}
	if class.Kind == 'u' {
		centre = 1 / scale
	}
	first, last := parts[0].Element, parts[len(parts)-1].Element
	return func(out []byte, in [][]byte) {
		for i := range len(out) / 8 {
			var x complex128
			switch {
			case len(in) == 2:
				x = complex(real(first.Value(in[0][i*first.Size:])), real(last.Value(in[1][i*last.Size:])))
			case first.Kind == 'c':
				x = first.Value(in[0][i*first.Size:])
			default:
				x = complex(real(first.Value(in[0][2*i*first.Size:])), real(first.Value(in[0][(2*i+1)*first.Size:])))
			}
			binary.LittleEndian.PutUint32(out[8*i:], math.Float32bits(float32((real(x)-centre)*scale)))
			binary.LittleEndian.PutUint32(out[8*i+4:], math.Float32bits(float32((imag(x)-centre)*scale)))
		}
	}
}

// widen24 turns 24-bit integers into 32-bit ones of the same byte order and the same full scale.
func widen24(source io.Reader, isBigEndian bool) io.Reader {
	first := 1
	if isBigEndian {
		first = 0
	}
	return &converter{sources: []io.Reader{source}, inSizes: []int{6}, outSize: 8, convert: func(out []byte, in [][]byte) {
		clear(out)
		for i := range len(out) / 4 {
			*(*[3]byte)(out[4*i+first:]) = [3]byte(in[0][3*i:])
		}
	}}
}
