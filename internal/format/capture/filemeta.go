package capture

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/pmt"
)

// GNU Radio's File Meta Sink starts each segment with a dictionary of this size, and then one of extras.
const fileMetaHeader = 149

const (
	// unsetRate is the sink's default rate, which says nothing.
	unsetRate = 1
	// extrasRead bounds how much of the extras is searched for the frequency.
	extrasRead = 64 << 10
)

// fileMetaTypes is by the "type" entry: byte, short, int (also called long), long long, float, double.
var fileMetaTypes = map[int64]sample.Format{
	0: {Kind: 'i', Bits: 8}, 1: {Kind: 'i', Bits: 16}, 2: {Kind: 'i', Bits: 32}, 3: {Kind: 'i', Bits: 32},
	5: {Kind: 'f', Bits: 32}, 6: {Kind: 'f', Bits: 64},
}

type fileMetaSegment struct {
	format                  sample.Format
	itemSize, extras, bytes int64
	rate, frequency         float64
	time                    sample.Stamp
	isComplex               bool
}

func isFileMeta(lead []byte) bool {
	const pairTag, dictionaryTag = 7, 9
	isDictionary := len(lead) > 0 && (lead[0] == pairTag || lead[0] == dictionaryTag)
	return isDictionary && bytes.Contains(lead[:min(len(lead), fileMetaHeader)], []byte("\x02\x00\x04strt"))
}

func parseFileMeta(header []byte) (s fileMetaSegment, err error) {
	value, _, err := pmt.Read(header)
	entries := pmt.Dictionary(value)
	whole := func(key string) int64 {
		n, ok := entries[key].(int64)
		if !ok || n < 0 {
			err = fmt.Errorf("a GNU Radio header lacks %q", key)
		}
		return n
	}
	s.format = fileMetaTypes[whole("type")]
	s.itemSize = whole("size")
	s.extras = whole("strt") - fileMetaHeader
	s.bytes = whole("bytes")
	s.rate, _ = entries["rx_rate"].(float64)
	var hasTime bool
	s.time.Seconds, s.time.Fraction, hasTime = pmt.Time(entries["rx_time"])
	s.isComplex, _ = entries["cplx"].(bool)
	switch {
	case err != nil:
		return s, err
	case s.format.IsZero() || s.itemSize == 0 || s.itemSize%s.valueBytes() != 0 || s.extras < 0 || !hasTime || !sample.ValidRate(s.rate):
		return s, errors.New("a GNU Radio header has an impossible type, size, rate or time")
	}
	return s, nil
}

func (s fileMetaSegment) valueBytes() int64 {
	if s.isComplex {
		return int64(s.format.Size())
	}
	return int64(s.format.Size() / 2)
}

// fileMetaAntennas takes real integers for I and Q in turn, since the sink has no complex type for them. Where an item
// is a single value, the header cannot tell how many antennas are interleaved.
func (r *Recording) fileMetaAntennas(path string, s fileMetaSegment, hints Hints) (int64, error) {
	if !s.isComplex && hints.Format.IsZero() {
		if s.format.Kind == 'f' {
			return 0, refusal.Errorf("the GNU Radio recording is real-valued: if its values are I and Q in turn, give --format %v", s.format)
		}
		r.warnf("%s: its real integers are read as I and Q in turn; --format %v says so", path, s.format)
	}
	antennas := s.itemSize / int64(s.format.Size())
	if antennas <= 1 && !s.isComplex {
		antennas = max(int64(hints.Antennas), 1)
	}
	if instant := antennas * int64(s.format.Size()); instant%s.itemSize != 0 {
		return 0, fmt.Errorf("the GNU Radio recording has %d real values in an item, which are not pairs of I and Q", s.itemSize/s.valueBytes())
	}
	return antennas, checkAntennas(antennas)
}

func (r *Recording) openDetachedFileMeta(path string, data *io.SectionReader, hints Hints) error {
	headers, err := os.Open(path + ".hdr")
	if err != nil {
		return err
	}
	r.cleanups = append(r.cleanups, headers.Close)
	return r.openFileMeta(path, data, headers, hints)
}

// openFileMeta reads a recording whose headers are inline, if detached is nil.
func (r *Recording) openFileMeta(path string, data *io.SectionReader, detached *os.File, hints Hints) error {
	reader := &fileMetaReader{SectionReader: data, headers: data}
	var start io.ReaderAt = data
	if detached != nil {
		reader.headers, start = bufio.NewReader(detached), detached
	}
	header := make([]byte, fileMetaHeader)
	if _, err := start.ReadAt(header, 0); err != nil {
		return errors.New("the GNU Radio header is cut short")
	}
	first, err := parseFileMeta(header)
	if err != nil {
		return err
	}
	antennas, err := r.fileMetaAntennas(path, first, hints)
	if err != nil {
		return err
	}
	reader.first = first
	reader.clock.instantBytes = antennas * int64(first.format.Size())
	r.SampleRate = first.rate
	if first.rate == unsetRate && hints.SampleRate != 0 {
		r.SampleRate = hints.SampleRate
	}
	reader.clock.radio.Rate = r.SampleRate
	track := Track{
		Name: path, Format: first.format, Antennas: int(antennas),
		Open: func() (Reader, error) { return reader, nil },
	}
	if first.time != (sample.Stamp{}) {
		track.Start = Start{Time: first.start(), Field: "rx_time"}
	}
	r.Tracks = append(r.Tracks, track)
	return nil
}

// fileMetaReader reads the header of each segment.
type fileMetaReader struct {
	*io.SectionReader
	headers io.Reader
	first   fileMetaSegment
	clock   fileMetaClock
}

func (f *fileMetaReader) Next() (Segment, error) {
	at, _ := f.Seek(0, io.SeekCurrent)
	header := make([]byte, fileMetaHeader)
	if _, err := io.ReadFull(f.headers, header); err != nil {
		if at < f.Size() && f.headers != io.Reader(f.SectionReader) {
			return Segment{}, fmt.Errorf("the .hdr file ends %d bytes before the data", f.Size()-at)
		}
		return Segment{}, io.EOF
	}
	s, err := parseFileMeta(header)
	if err != nil {
		return Segment{}, fmt.Errorf("at byte %d: %w", at, err)
	} else if s.format != f.first.format || s.itemSize != f.first.itemSize || math.Abs(s.rate/f.first.rate-1) > 1e-6 {
		return Segment{}, fmt.Errorf("at byte %d the sample rate or type changes, from %v to %v S/s", at, f.first.rate, s.rate)
	}
	if s.frequency, err = f.readExtras(s.extras); err != nil {
		return Segment{}, io.EOF
	}
	if s.bytes == 0 && !f.headerFollows() {
		s.bytes = -1 // the sink was killed before it wrote the length
	}
	return f.clock.place(s), nil
}

// readExtras passes over a header's second dictionary, and returns its rx_freq or 0.
func (f *fileMetaReader) readExtras(size int64) (frequency float64, err error) {
	extras := make([]byte, min(size, extrasRead))
	if _, err := io.ReadFull(f.headers, extras); err != nil {
		return 0, err
	}
	if value, _, err := pmt.Read(extras); err == nil {
		frequency, _ = pmt.Dictionary(value)["rx_freq"].(float64)
	}
	_, err = io.CopyN(io.Discard, f.headers, size-int64(len(extras)))
	return frequency, err
}

func (f *fileMetaReader) headerFollows() bool {
	if detached, ok := f.headers.(*bufio.Reader); ok {
		_, err := detached.Peek(1)
		return err == nil
	}
	at, _ := f.Seek(0, io.SeekCurrent)
	lead := make([]byte, fileMetaHeader)
	n, _ := f.ReadAt(lead, at)
	return isFileMeta(lead[:n])
}
