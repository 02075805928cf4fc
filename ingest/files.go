package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/capture"
)

const (
	// readBytes, over all tracks, stays in the second-level cache. leastRead keeps system calls worth their cost.
	readBytes = 256 << 10
	leastRead = 16 << 10
)

// files merges tracks, and yields what all of them have.
type files struct {
	info       Info
	recordings []*capture.Recording
	tracks     []*track
	planes     []Plane
	next       int64
	log        zerolog.Logger
}

func openFiles(paths []string, format sample.Format, o Options, log zerolog.Logger) (Source, error) {
	f := &files{log: log, info: Info{SampleRate: o.SampleRate}}
	if err := f.open(paths, format, o); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *files) open(paths []string, format sample.Format, o Options) error {
	err := f.openEach(paths, format, o)
	if err != nil {
		return err
	}
	if o.Antennas != 0 && o.Antennas != f.info.Antennas {
		return refusal.Errorf("antennas %d: the input has %d", o.Antennas, f.info.Antennas)
	} else if f.info.Antennas > refusal.MaxAntennas {
		return refusal.Errorf("the inputs have %d antennas, past the limit of %d", f.info.Antennas, refusal.MaxAntennas)
	}
	if err := f.alignStarts(o.UseDatetime); err != nil {
		return err
	}
	shortest, longest := f.tracks[0], f.tracks[0]
	for _, t := range f.tracks {
		if t.reader, err = t.Open(); err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		t.rate, t.buffer = f.info.SampleRate, make([]byte, (max(readBytes/len(f.tracks), leastRead)/t.instant+1)*t.instant)
		if t.Samples < shortest.Samples {
			shortest = t
		} else if t.Samples > longest.Samples {
			longest = t
		}
	}
	if f.info.Samples = shortest.Samples; shortest.Samples != longest.Samples {
		f.log.Warn().Msgf("the files differ in length: %s has %d samples and %s has %d; the replay ends with the shortest",
			shortest.Name, shortest.Samples, longest.Name, longest.Samples)
	}
	return nil
}

func (f *files) openEach(paths []string, format sample.Format, o Options) error {
	if capture.IsKrakenSeries(paths) {
		recording, err := capture.OpenKrakenSeries(paths)
		if err != nil {
			return err
		}
		return f.add(paths[0], recording, format)
	}
	each, err := antennasEach(o.Antennas, len(paths))
	if err != nil {
		return err
	}
	hints := capture.Hints{
		Format: format, Antennas: each, Layout: o.Layout, Period: o.Period,
		SkipChecksum: o.SkipChecksum, SampleRate: o.SampleRate, UseDatetime: o.UseDatetime,
	}
	for _, path := range paths {
		recording, err := capture.Open(path, hints)
		if err != nil {
			return err
		}
		if err := f.add(path, recording, format); err != nil {
			return err
		}
	}
	return nil
}

func (f *files) add(path string, recording *capture.Recording, format sample.Format) error {
	f.recordings = append(f.recordings, recording)
	if rate := recording.SampleRate; rate != 0 && f.info.SampleRate != 0 && math.Abs(rate/f.info.SampleRate-1) > 1e-6 {
		if rate != 1 { // GNU Radio's default, which says nothing
			return refusal.Errorf("sample-rate %v: %s says %v", f.info.SampleRate, path, rate)
		}
	}
	f.info.SampleRate, f.info.Frequency = cmp.Or(f.info.SampleRate, recording.SampleRate), cmp.Or(f.info.Frequency, recording.Frequency)
	if f.info.Framing == nil {
		f.info.Framing = recording.Framing
	}
	for _, warning := range recording.Warnings {
		f.log.Warn().Msg(warning)
	}
	for _, t := range recording.Tracks {
		if !format.IsZero() && t.Format != format {
			return refusal.Errorf("format %v: %s says %v", format, path, t.Format)
		}
		f.info.Antennas += t.Antennas
		f.tracks = append(f.tracks, &track{Track: t, instant: t.Antennas * t.Format.Size(), log: f.log})
		f.planes = append(f.planes, Plane{Format: t.Format.String(), Antennas: t.Antennas})
	}
	return nil
}

func (f *files) Info() Info { return f.info }

func (f *files) Read(ctx context.Context) (Run, error) {
	if err := ctx.Err(); err != nil {
		return Run{}, err
	}
	end := int64(math.MaxInt64)
	for i := 0; i < len(f.tracks); i++ {
		t := f.tracks[i]
		if err := t.seek(ctx, f.next); errors.Is(err, io.EOF) {
			return Run{}, f.finish(ctx)
		} else if err != nil {
			return Run{}, fmt.Errorf("%s: %w", t.Name, err)
		}
		if t.index > f.next { // a gap, which the others must skip too
			f.next, end, i = t.index, math.MaxInt64, -1
		} else {
			end = min(end, t.index+int64(len(t.held)/t.instant))
		}
	}
	first := f.tracks[0]
	into := f.next - first.segment.Index
	run := Run{
		Index: f.next, Count: int(end - f.next), Planes: f.planes, SampleRate: f.info.SampleRate,
		Time: sample.Later(first.segment.Time, into, f.info.SampleRate), Clock: first.segment.Clock + into, HasClock: first.segment.HasClock,
		AwaitedClock: first.segment.AwaitedClock,
	}
	for i, t := range f.tracks {
		f.planes[i].Data = t.held[:run.Count*t.instant]
		run.Restart, t.restarted = run.Restart || t.restarted, false
	}
	f.next = end
	return run, nil
}

// finish reads the other tracks to their ends, where their checksums are.
func (f *files) finish(ctx context.Context) error {
	for _, t := range f.tracks {
		if t.CanStall {
			continue
		}
		if t.seek(ctx, f.next) == nil && t.Samples == 0 {
			f.log.Warn().Msgf("the files differ in length: %s goes on after the shortest has ended", t.Name)
		}
		if err := t.seek(ctx, math.MaxInt64); !errors.Is(err, io.EOF) {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
	}
	return io.EOF
}

func (f *files) Close() (err error) {
	for _, recording := range f.recordings {
		err = errors.Join(err, recording.Close())
	}
	return err
}

// track is a capture.Track being read.
type track struct {
	capture.Track
	reader  capture.Reader
	instant int // bytes
	rate    float64
	skipped int64 // instants before the timeline's first
	log     zerolog.Logger

	segment   capture.Segment
	left      int64 // bytes of the segment not yet read
	buffer    []byte
	held      []byte // from index on
	index     int64
	restarted bool
	err       error
}

// seek moves on until held starts with a whole instant at or after index.
func (t *track) seek(ctx context.Context, index int64) error {
	for t.err == nil {
		passed := int64(len(t.held) / t.instant)
		if index < t.index+passed {
			passed = max(index-t.index, 0)
		}
		t.held, t.index = t.held[passed*int64(t.instant):], t.index+passed
		if len(t.held) >= t.instant {
			return nil
		} else if t.left > 0 {
			t.err = t.fill(ctx)
		} else {
			t.err = t.nextSegment()
		}
	}
	return t.err
}

func (t *track) nextSegment() error {
	next, err := t.reader.Next()
	if len(t.held) != next.Skew {
		t.log.Warn().Msgf("%s ends %d bytes into a sample instant: it is cut short, or --antennas or --format is wrong", t.Name, len(t.held))
		t.held = nil
	}
	if err != nil {
		return err
	}
	if next.Warning != "" {
		t.log.Warn().Msg(t.Name + ": " + next.Warning)
	}
	next.Index -= t.skipped
	if next.Time.IsZero() && !next.Restart { // the last known time still holds
		next.Time = sample.Later(t.segment.Time, next.Index-t.segment.Index, t.rate)
	}
	t.segment = next
	t.index = next.Index
	t.left = next.Bytes
	t.restarted = t.restarted || next.Restart
	if t.left < 0 {
		t.left = math.MaxInt64
	}
	return nil
}

func (t *track) fill(ctx context.Context) error {
	kept := copy(t.buffer, t.held)
	room := t.buffer[kept:]
	n, err := t.read(ctx, room[:min(int64(len(room)), t.left)])
	t.held, t.left = t.buffer[:kept+n], t.left-int64(n)
	if errors.Is(err, io.EOF) {
		if t.left > 0 && t.segment.Bytes >= 0 {
			t.log.Warn().Msgf("%s is cut short by %d bytes", t.Name, t.left)
		}
		t.left, err = 0, nil
	}
	return err
}

// read abandons a pipe that is still silent when the context ends.
func (t *track) read(ctx context.Context, into []byte) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	} else if !t.CanStall {
		return t.reader.Read(into)
	}
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = t.reader.Read(into)
		done <- err
	}()
	select {
	case err := <-done:
		return n, err
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}
