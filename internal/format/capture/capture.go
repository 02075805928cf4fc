// Package capture describes recordings on disk as tracks of samples, whatever their container.
package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// Hints is what the user said about the files. Zero values are unsaid.
type Hints struct {
	Format       sample.Format
	Antennas     int // of one file
	Layout       string
	SkipChecksum bool
	SampleRate   float64
	UseDatetime  bool
}

// Recording is one input.
type Recording struct {
	Tracks                []Track
	SampleRate, Frequency float64
	// Framing is the flags that a recording of ours was made with.
	Framing  map[string]string
	Warnings []string

	cleanups []func() error
}

// Close releases the files behind the tracks.
func (r *Recording) Close() (err error) {
	for _, cleanup := range slices.Backward(r.cleanups) {
		err = errors.Join(err, cleanup())
	}
	r.cleanups = nil
	return err
}

// Track is some antennas, interleaved.
type Track struct {
	Name     string
	Format   sample.Format
	Antennas int
	// Samples is the instants that it holds, or 0 if that is unknown.
	Samples int64
	// CanStall says that a read may wait for another program.
	CanStall bool
	Start    Start
	Open     func() (Reader, error)
}

// Reader is read like a tar file: Next, then the segment's bytes, then Next again until io.EOF.
type Reader interface {
	io.Reader
	Next() (Segment, error)
}

// Segment is samples with no gap among them.
type Segment struct {
	Index int64
	// Bytes is its length, or -1 if it runs to the end of the data.
	Bytes    int64
	Time     time.Time
	Restart  bool
	Clock    int64
	HasClock bool
	// AwaitedClock says what a clock that may still come is waiting for.
	AwaitedClock string
	Warning      string
}

// listed is a Reader whose segments are known beforehand.
type listed struct {
	io.Reader
	segments []Segment
	headers  []int64 // bytes before each segment; may be nil
	finish   func() error
}

func (l *listed) Next() (Segment, error) {
	if len(l.segments) == 0 {
		if l.finish != nil {
			if err := l.finish(); err != nil {
				return Segment{}, err
			}
		}
		return Segment{}, io.EOF
	}
	segment := l.segments[0]
	l.segments = l.segments[1:]
	if l.headers != nil {
		if _, err := io.CopyN(io.Discard, l.Reader, l.headers[0]); err != nil {
			return Segment{}, err
		}
		l.headers = l.headers[1:]
	}
	return segment, nil
}

func whole(r io.Reader) func() (Reader, error) {
	return func() (Reader, error) { return &listed{Reader: r, segments: []Segment{{Bytes: -1}}}, nil }
}

// leadBytes is enough of a file to tell its format.
const leadBytes = 512

// Open recognizes a file, or standard input for "-", by its content and name.
func Open(path string, hints Hints) (*Recording, error) {
	r := &Recording{}
	if err := r.open(path, hints); err != nil {
		_ = r.Close()
		if pathError := (*os.PathError)(nil); errors.As(err, &pathError) && pathError.Path == path {
			return nil, err
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

func (r *Recording) open(path string, hints Hints) error {
	if name, ok := sigmfName(path); ok {
		return r.openSigmfFolder(filepath.Dir(path), name, hints)
	}
	if data, isHeader := strings.CutSuffix(path, ".hdr"); isHeader && exists(data) {
		path = data
	}
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return err
		}
		r.cleanups = append(r.cleanups, file.Close)
	}
	info, err := file.Stat()
	if err != nil {
		return err
	} else if !info.Mode().IsRegular() {
		return r.openStream(path, file, hints)
	}
	return r.openContent(path, io.NewSectionReader(file, 0, info.Size()), hints)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (r *Recording) openContent(path string, content *io.SectionReader, hints Hints) error {
	lead := make([]byte, leadBytes)
	n, _ := content.ReadAt(lead, 0)
	switch lead = lead[:n]; {
	case bytes.HasPrefix(lead, []byte(npy.Magic)):
		return r.openNpy(path, content, hints)
	case archiveKind(lead) != "":
		return r.openArchive(content, archiveKind(lead), hints)
	case strings.Contains(strings.ToLower(filepath.Base(path))+".", ".sigmf."):
		return errors.New("not a tar, gzip, xz or zip archive, or one that is cut short")
	case isFileMeta(lead):
		return r.openFileMeta(path, content, nil, hints)
	case exists(path + ".hdr"):
		return r.openDetachedFileMeta(path, content, hints)
	}
	if err := refuseForeign(lead); err != nil {
		return err
	}
	return r.openRaw(path, content, hints)
}

// openStream reads raw samples as they come. A container needs seeking, so it goes through a temporary file.
func (r *Recording) openStream(path string, stream io.Reader, hints Hints) error {
	lead := make([]byte, leadBytes)
	if _, err := rawTrack(path, hints); err == nil && hints.Layout != "planar" {
		// The writer may be waiting for the log's "ready", so nothing is read yet.
		return r.addRawStream(path, &checkedStream{Reader: stream}, hints)
	}
	n, err := io.ReadFull(stream, lead)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	if stream = io.MultiReader(bytes.NewReader(lead[:n]), stream); !isContainer(lead[:n]) && hints.Layout != "planar" {
		return r.addRawStream(path, stream, hints)
	}
	spool, err := os.CreateTemp("", "sdr-jadce-")
	if err != nil {
		return err
	}
	if os.Remove(spool.Name()) != nil { // Windows cannot remove an open file
		r.cleanups = append(r.cleanups, func() error { return os.Remove(spool.Name()) })
	}
	r.cleanups = append(r.cleanups, spool.Close)
	size, err := io.Copy(spool, stream)
	if err != nil {
		return err
	}
	return r.openContent(path, io.NewSectionReader(spool, 0, size), hints)
}

func isContainer(lead []byte) bool {
	return bytes.HasPrefix(lead, []byte(npy.Magic)) || archiveKind(lead) != "" || isFileMeta(lead)
}

// checkedStream refuses a container where the flags promised raw samples.
type checkedStream struct {
	io.Reader
	checked bool
}

func (c *checkedStream) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if !c.checked && n > 0 {
		if c.checked = true; isContainer(p[:n]) {
			return 0, errors.New("this is an archive or has a header, not raw samples: leave out --format")
		}
	}
	return n, err
}

func checkAntennas(count int64) error {
	if count < 1 || count > refusal.MaxAntennas {
		return fmt.Errorf("%d antennas: must be from 1 to %d", count, refusal.MaxAntennas)
	}
	return nil
}
