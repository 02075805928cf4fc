package matfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// Octave's text gives each variable as keywords and then values:
//
//	# name: A
//	# type: complex matrix
//	# rows: 2                  or    # ndims: 3, and then the shape, and the values with the first axis running fastest
//	# columns: 2
//	 (1,0) (0,1)
//	 (0,-1) (1,0)
//
// The fields of a struct follow it in the same form, and are listed under their own names.
var (
	octaveStart   = regexp.MustCompile(`(?m)^[#%] name: (.*)\n[#%] type: (?:global )?(.*)$`)
	octaveKeyword = regexp.MustCompile(`^\s*[#%] (\w+): *(\d+)\s`)
	octaveType    = regexp.MustCompile(`^(float |u?int\d+ |bool ?)?(complex )?(diagonal )?(matrix|scalar)?$`)
)

func isOctaveText(lead []byte) bool { return octaveStart.MatchString(textfile.Decode(lead)) }

// listOctave holds the values in memory, within the limit on text files.
func listOctave(content *io.SectionReader) (arrays []Array, err error) {
	data, err := textfile.ReadAll(io.NewSectionReader(content, 0, content.Size()))
	if err != nil {
		return nil, fmt.Errorf("%w: save it in Octave with -v7", err)
	}
	text := textfile.Decode(data) + "\n"
	starts := octaveStart.FindAllStringSubmatchIndex(text, maxArrays)
	for i, at := range starts {
		end := len(text)
		if i+1 < len(starts) {
			end = starts[i+1][0]
		}
		name := strings.TrimSpace(text[at[2]:at[3]])
		kind := octaveType.FindStringSubmatch(strings.TrimSpace(text[at[4]:at[5]]))
		if kind == nil {
			continue
		}
		v := octaveVariable{name: name, class: strings.TrimSpace(kind[1]), isComplex: kind[2] != "", isDiagonal: kind[3] != ""}
		a, err := v.parse(text[at[1]:end])
		if err != nil {
			return nil, fmt.Errorf("%s, on line %d: %w", name, 1+strings.Count(text[:at[0]], "\n"), err)
		}
		arrays = append(arrays, a)
	}
	return arrays, nil
}

type octaveVariable struct {
	name, class           string
	isComplex, isDiagonal bool
}

func (v octaveVariable) parse(body string) (Array, error) {
	a := Array{Name: v.name, IsComplex: v.isComplex, Type: npy.Element{Kind: 'f', Size: 8}}
	if sign, bits, isInteger := strings.Cut(v.class, "int"); isInteger {
		width, _ := strconv.Atoi(bits)
		a.Type = npy.Element{Kind: (sign + "i")[0], Size: width / 8}
	}
	body, err := a.readOctaveShape(body)
	if err != nil {
		return a, err
	}
	var values []byte
	for line := range strings.Lines(body) {
		if strings.HasPrefix(line, "#") || strings.HasPrefix(line, "%") {
			continue
		}
		for word := range strings.FieldsSeq(line) {
			if values, err = appendOctaveValue(values, word); err != nil {
				return a, err
			}
		}
	}
	stored, count := npy.Element{Kind: 'c', Size: 16}, a.Count()
	if v.isDiagonal && len(a.Shape) == 2 {
		count = min(a.Shape[0], a.Shape[1])
	}
	if found := int64(len(values) / stored.Size); found != count {
		return a, fmt.Errorf("its shape %v needs %d values, and it has %d", a.Shape, count, found)
	}
	a.block = plainBlock(sectionOf(values))
	a.locate = func(io.ReaderAt) ([]extent, error) { return []extent{{stored, 0, a.block.size}}, nil }
	if v.isDiagonal && len(a.Shape) == 2 {
		size := int64(stored.Size)
		a.block = plainBlock(io.NewSectionReader(diagonal{values, size, (a.Shape[1] + 1) * size}, 0, a.Count()*size))
	}
	return a, nil
}

func sectionOf(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// readOctaveShape returns what follows the shape.
func (a *Array) readOctaveShape(body string) (string, error) {
	var sides []string
	for match := octaveKeyword.FindStringSubmatch(body); match != nil; match = octaveKeyword.FindStringSubmatch(body) {
		body = body[len(match[0]):]
		if match[1] != "ndims" {
			sides = append(sides, match[2])
			continue
		}
		var line string
		line, body, _ = strings.Cut(strings.TrimLeft(body, " \t\n"), "\n")
		sides = strings.Fields(line)
		a.Fortran = true
	}
	total := 1.0
	for _, word := range sides {
		side, err := strconv.ParseUint(word, 10, 32)
		if total *= max(float64(side), 1); err != nil || total > refusal.MaxTextBytes {
			return "", errors.New("its shape is damaged, or too large for a text file")
		}
		a.Shape = append(a.Shape, int64(side))
	}
	return body, nil
}

// appendOctaveValue takes 1.5 or (1.5,-2), and appends a complex128.
func appendOctaveValue(values []byte, word string) ([]byte, error) {
	parts := [2]string{word, "0"}
	if strings.HasPrefix(word, "(") && strings.HasSuffix(word, ")") {
		parts[0], parts[1], _ = strings.Cut(word[1:len(word)-1], ",")
	}
	for _, part := range parts {
		if part == "NA" {
			part = "NaN"
		}
		x, err := strconv.ParseFloat(part, 64)
		if err != nil {
			return nil, fmt.Errorf("%.40q is not a number", word)
		}
		values = binary.LittleEndian.AppendUint64(values, math.Float64bits(x))
	}
	return values, nil
}

// diagonal reads as the full matrix that Octave saved by its diagonal alone, as it does eye(30).
type diagonal struct {
	values []byte
	// size is the bytes of a value, and stride those from one on the diagonal to the next.
	size, stride int64
}

func (d diagonal) ReadAt(p []byte, offset int64) (int, error) {
	clear(p)
	for i := range p {
		row, within := (offset+int64(i))/d.stride, (offset+int64(i))%d.stride
		if at := row*d.size + within; within < d.size && at < int64(len(d.values)) {
			p[i] = d.values[at]
		}
	}
	return len(p), nil
}
