// Package ingest turns files and live feeds into samples on one timeline, with their gaps.
package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// Source yields the samples of an array. A program may supply its own.
type Source interface {
	Info() Info
	// Read returns the next run, which is valid until the next Read, or io.EOF after the last. It returns soon after
	// the context ends.
	Read(ctx context.Context) (Run, error)
	Close() error
}

// Info is what a Source knows before its first run. Zero values are unknown.
type Info struct {
	Antennas              int
	SampleRate, Frequency float64
	// Samples is the length of the timeline.
	Samples int64
	// Live says that the source cannot wait, so that frames are dropped under overload.
	Live bool
	// Framing is the flags of `run` that a recording carries, by name.
	Framing map[string]string
}

// Run is consecutive sample instants, in the type that they arrived in. A gap is a jump in Index, which never falls.
// A run with a Count of 0 says that nothing more will come before Index, and that the feed is idle.
type Run struct {
	Index int64
	Count int
	// Planes hold the antennas, in order.
	Planes []Plane
	// Restart says that the sender began anew, so that earlier timing no longer holds.
	Restart bool

	// SampleRate, and the Time of the first instant, are set where the feed tells them.
	SampleRate float64
	Time       time.Time
	// Clock is the sender's own count of the first instant, if HasClock.
	Clock    int64
	HasClock bool
	// AwaitedClock says what the source is waiting for, where it has no clock yet and one may still come.
	AwaitedClock string
	// Arrived is when a live feed received the run.
	Arrived time.Time
}

// Plane is Count instants of some antennas, interleaved per instant.
type Plane struct {
	// Format is a SigMF datatype, such as "ci16_le".
	Format   string
	Antennas int
	Data     []byte
}

// NewRun wraps interleaved samples, without copying them.
func NewRun(index int64, antennas int, samples []complex64) Run {
	return Run{Index: index, Count: len(samples) / max(antennas, 1), Planes: []Plane{{"cf32_le", antennas, sample.Bytes(samples)}}}
}

// Decode fills dst, interleaved, with as many instants as it holds from instant first of the run on.
func (r Run) Decode(dst []complex64, first int) error {
	antennas := 0
	for _, plane := range r.Planes {
		antennas += plane.Antennas
	}
	if antennas < 1 || len(dst)%antennas != 0 || first < 0 || first+len(dst)/antennas > r.Count {
		return errors.New("the run does not hold the samples asked for")
	}
	var format sample.Format
	count, column, name := len(dst)/antennas, 0, "none"
	for _, plane := range r.Planes {
		if plane.Format != name || format.IsZero() {
			var err error
			if format, err = sample.Parse(plane.Format); err != nil {
				return err
			}
			name = plane.Format
		}
		size := plane.Antennas * format.Size()
		if size < 1 || len(plane.Data) < r.Count*size {
			return fmt.Errorf("a plane of %d bytes cannot hold %d instants of %d antennas", len(plane.Data), r.Count, plane.Antennas)
		}
		if len(r.Planes) == 1 {
			format.Decode(dst, plane.Data[first*size:])
			return nil
		}
		for m := 0; m < plane.Antennas && count > 0; m++ {
			format.DecodeEvery(dst[column+m:], antennas, plane.Data[first*size+m*format.Size():], plane.Antennas)
		}
		column += plane.Antennas
	}
	return nil
}
