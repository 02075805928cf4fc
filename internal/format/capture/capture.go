// Package capture describes recordings on disk as tracks of samples, whatever their container.
package capture

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// Hints is what the user said about the files. Zero values are unsaid.
type Hints struct {
	Format       sample.Format
	Antennas     int // of one file
	Layout       string
	SkipChecksum bool
	SampleRate   float64
	UseDatetime  bool
	// Period tells the axis of an array's samples from that of its frames.
	Period int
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

func (r *Recording) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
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
	// It starts Skew bytes into the instant at Index, where the segment before has ended.
	Index int64
	Skew  int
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

func checkAntennas(count int64) error {
	if count < 1 || count > refusal.MaxAntennas {
		return fmt.Errorf("%d antennas: must be from 1 to %d", count, refusal.MaxAntennas)
	}
	return nil
}
