// Package sigmf reads and writes SigMF metadata, and writes recordings.
package sigmf

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// The suffixes of SigMF's files.
const (
	MetaSuffix       = ".sigmf-meta"
	DataSuffix       = ".sigmf-data"
	CollectionSuffix = ".sigmf-collection"
)

// Meta is the part of a .sigmf-meta file that matters here.
type Meta struct {
	Global   Global    `json:"global"`
	Captures []Capture `json:"captures"`
	// Warnings are ParseMeta's doubts.
	Warnings []string `json:"-"`
}

// Global describes the whole recording.
type Global struct {
	Datatype      string     `json:"core:datatype"`
	Version       string     `json:"core:version"`
	SampleRate    Real       `json:"core:sample_rate,omitempty"`
	Channels      *Whole     `json:"core:num_channels,omitempty"`
	SHA512        string     `json:"core:sha512,omitempty"`
	Offset        Whole      `json:"core:offset,omitempty"`
	Dataset       string     `json:"core:dataset,omitempty"`
	TrailingBytes Whole      `json:"core:trailing_bytes,omitempty"`
	MetadataOnly  bool       `json:"core:metadata_only,omitempty"`
	Recorder      string     `json:"core:recorder,omitempty"`
	Extensions    Extensions `json:"core:extensions,omitempty"`
	// Annotated is the dataset of the recording that this one is an annotated copy of.
	Annotated string `json:"jadce:dataset,omitempty"`
	// Framing maps flags of `run` to their values.
	Framing map[string]string `json:"jadce:framing,omitempty"`
}

// Extension declares a namespace.
type Extension struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Optional bool   `json:"optional"`

	isLegacy bool
}

// Ours is the namespace of the jadce: fields.
var Ours = Extension{Name: "jadce", Version: "1.0.0", Optional: true}

// Capture starts a segment.
type Capture struct {
	SampleStart Whole  `json:"core:sample_start"`
	GlobalIndex *Whole `json:"core:global_index,omitempty"`
	HeaderBytes Whole  `json:"core:header_bytes,omitempty"`
	Frequency   Real   `json:"core:frequency,omitempty"`
	Datetime    string `json:"core:datetime,omitempty"`
	// Restart says that the sender began anew here. Clock is its own count of this sample.
	Restart bool   `json:"jadce:restart,omitempty"`
	Clock   *Whole `json:"jadce:clock,omitempty"`
}

// Whole is a count that may be spelled 1e6, 8.0 or "8".
type Whole int64

// UnmarshalJSON refuses fractions and negative counts.
func (w *Whole) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	n, err := textfile.Int(strings.Trim(string(text), `"`))
	if *w = Whole(n); err == nil && (n < 0 || n > 1<<62) {
		return fmt.Errorf("%s is not a count", text)
	}
	return err
}

// Real is a number that may be spelled as a string.
type Real float64

// UnmarshalJSON refuses what is not finite.
func (r *Real) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	x, err := textfile.Float(strings.Trim(string(text), `"`))
	*r = Real(x)
	return err
}

func unmarshal(data []byte, into any) error {
	text := textfile.Decode(data)
	err := json.Unmarshal([]byte(text), into)
	if syntax := (*json.SyntaxError)(nil); errors.As(err, &syntax) {
		return fmt.Errorf("line %d: not valid JSON: %w", 1+strings.Count(text[:min(int(syntax.Offset), len(text))], "\n"), err)
	}
	return err
}

// ParseMeta reads a .sigmf-meta file.
func ParseMeta(data []byte) (meta Meta, err error) {
	type sections struct {
		Global   Global             `json:"global"`
		Captures oneOrMany[Capture] `json:"captures"`
		Capture  oneOrMany[Capture] `json:"capture"` // its name in the first drafts
	}
	var file struct {
		sections
		Wrapped *sections `json:"_metadata"` // as datasets have it that saved sigmf-python's whole object
	}
	if err := unmarshal(data, &file); err != nil {
		return meta, err
	}
	found := cmp.Or(file.Wrapped, &file.sections)
	meta = Meta{Global: found.Global, Captures: found.Captures}
	if meta.Captures == nil {
		meta.Captures = found.Capture
	}
	meta.Global.completeDatatype()
	meta.Global.Dataset = cmp.Or(meta.Global.Dataset, meta.Global.Annotated)
	switch {
	case meta.Global.Datatype == "":
		return meta, errors.New("core:datatype is missing")
	case meta.Global.MetadataOnly && meta.Global.Dataset == "":
		return meta, errors.New("core:metadata_only: it has no samples")
	}
	meta.Warnings, err = meta.Global.Extensions.check()
	return meta, err
}

// oneOrMany takes a lone object for a list of one, as MATLAB's jsonencode writes it.
type oneOrMany[T any] []T

func (o *oneOrMany[T]) UnmarshalJSON(text []byte) error {
	if len(text) > 0 && text[0] == '{' {
		*o = make([]T, 1)
		return json.Unmarshal(text, &(*o)[0])
	}
	return json.Unmarshal(text, (*[]T)(o))
}

// Stream is a recording in a collection. Hash is the SHA-512 of its metadata.
type Stream struct {
	Name string `json:"name"`
	Hash string `json:"hash"`
}

// UnmarshalJSON reads both the object and the tuple.
func (s *Stream) UnmarshalJSON(text []byte) error {
	var tuple [2]string
	if json.Unmarshal(text, &tuple) == nil {
		s.Name, s.Hash = tuple[0], tuple[1]
		return nil
	}
	type object Stream
	return json.Unmarshal(text, (*object)(s))
}

// ParseCollection reads a .sigmf-collection file.
func ParseCollection(data []byte) ([]Stream, error) {
	var file struct {
		Collection struct {
			Streams []Stream `json:"core:streams"`
		} `json:"collection"`
	}
	if err := unmarshal(data, &file); err != nil {
		return nil, err
	} else if len(file.Collection.Streams) == 0 {
		return nil, errors.New("core:streams lists no recording")
	}
	return file.Collection.Streams, nil
}

// Segment is a capture on a timeline whose index 0 is the dataset's first sample.
type Segment struct {
	Capture
	Index int64
}

// Segments places the captures. A core:global_index that runs ahead is a gap, and one that falls back a restart.
func (m Meta) Segments() (segments []Segment, err error) {
	captures, base := m.Captures, m.Global.Offset
	if len(captures) > 0 && captures[0].SampleStart < base {
		base = 0 // many writers count from the dataset's start whatever core:offset says
	}
	if len(captures) == 0 || captures[0].SampleStart > base {
		captures = append([]Capture{{SampleStart: base}}, captures...)
	}
	var lost, origin int64 // origin is global_index less sample_start before any loss
	for i, c := range captures {
		if c.GlobalIndex != nil {
			if ahead := int64(*c.GlobalIndex-c.SampleStart) - origin; i == 0 || ahead < lost {
				origin, c.Restart = origin+ahead-lost, i > 0
			} else {
				lost = ahead
			}
		}
		if lost > 1<<60 || i > 0 && c.SampleStart < captures[i-1].SampleStart {
			return nil, fmt.Errorf("capture %d: core:sample_start is out of order, or core:global_index out of range", i)
		}
		segments = append(segments, Segment{c, int64(c.SampleStart-base) + lost})
	}
	return segments, nil
}
