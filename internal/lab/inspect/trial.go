package inspect

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// Trial is what a run made of the frames in which a search has measured.
type Trial struct {
	// Of the Expected devices that the search saw in those Frames, the run Found so many, among its Detections.
	Frames, Expected, Found, Detections int
	// Unexplained counts the frames whose pilot is loud, and in which the run found nobody.
	Unexplained int
	// Doubted counts the frames with each of a record's doubts.
	Doubted map[string]int
}

// IsPassed reports whether the run agrees with the search.
func (t Trial) IsPassed() bool {
	return t.Detections > 0 && float64(t.Found) >= passingShare*float64(t.Expected)
}

func (t Trial) String() string {
	return fmt.Sprintf("run finds %d devices in %d frames, with %d of the %d that the search saw", t.Detections, t.Frames, t.Found, t.Expected)
}

// Doubts says what the run leaves unexplained, or does not trust.
func (t Trial) Doubts() (doubts []string) {
	isMany := func(frames int) bool { return frames > 1 && float64(frames) > troubledShare*float64(t.Frames) }
	if isMany(t.Unexplained) {
		doubts = append(doubts, fmt.Sprintf("%d of the %d frames tried have a signal in the pilot's place, and no device: it may be interference, "+
			"or a device with other pilots, or one that is later or further off frequency than inspect looks", t.Unexplained, t.Frames))
	}
	for _, doubt := range slices.Sorted(maps.Keys(t.Doubted)) {
		if isMany(t.Doubted[doubt]) {
			doubts = append(doubts, fmt.Sprintf("%d of the %d frames tried have the doubt %q", t.Doubted[doubt], t.Frames, doubt))
		}
	}
	return doubts
}

// Try runs the real receiver on the kept samples, and solves the frames that a Framing was measured in.
func (s *Survey) Try(ctx context.Context, f *Framing, c pipeline.Config) (t Trial, err error) {
	framer, solver, err := pipeline.NewSolver(&replay{Survey: s}, c)
	if err != nil {
		return t, err
	}
	t.Doubted = map[string]int{}
	var block frame.Block
	left := f.frames
	if c.Frame.Track { // it must also hold past the slips
		left = slices.Concat(left, f.laterFrames)
	}
	for len(left) > 0 {
		if err := framer.Next(ctx, &block); errors.Is(err, io.EOF) {
			for _, missed := range left {
				t.Expected += len(missed.devices)
			}
			break
		} else if err != nil {
			return t, err
		}
		// A frame that the run has lost, or has no block for, counts against it.
		for ; len(left) > 0 && left[0].start <= block.Sample+int64(f.Period)/2; left = left[1:] {
			t.Expected += len(left[0].devices)
			if block.Status != frame.OK || left[0].start < block.Sample-int64(f.Period)/2 {
				continue
			}
			record, err := solver.Solve(&block)
			if err != nil {
				return t, err
			}
			t.add(left[0], record)
		}
	}
	return t, nil
}

func (t *Trial) add(seen seenFrame, record *publish.Record) {
	t.Frames++
	t.Detections += len(record.Devices)
	if seen.isLoud && len(record.Devices) == 0 {
		t.Unexplained++
	}
	for _, doubt := range record.Doubts {
		t.Doubted[doubt]++
	}
	for _, device := range record.Devices {
		if slices.Contains(seen.devices, device.ID) {
			t.Found++
		}
	}
}

// replay is the excerpts as a source, in the input's own units.
type replay struct {
	*Survey
	stretch int
	next    int64
	samples []complex64
}

func (r *replay) Info() ingest.Info {
	return ingest.Info{Antennas: r.excerpts.antennas, SampleRate: r.SampleRate}
}

func (*replay) Close() error { return nil }

func (r *replay) Read(ctx context.Context) (ingest.Run, error) {
	const instantsAtOnce = 4096
	e := &r.excerpts
	if r.stretch == len(e.stretches) {
		return ingest.Run{}, io.EOF
	}
	s := &e.stretches[r.stretch]
	first := max(r.next, s.start)
	if r.next = min(first+instantsAtOnce, s.end); r.next == s.end {
		r.stretch++
	}
	r.samples = append(r.samples[:0], e.at(first, int(r.next-first))...)
	for m, a := range r.Antennas[:e.antennas] {
		gain := complex(math.Sqrt(a.Power), 0)
		for i := m; i < len(r.samples); i += e.antennas {
			r.samples[i] = complex64(complex128(r.samples[i])*gain + a.DC)
		}
	}
	run := ingest.NewRun(first, e.antennas, r.samples)
	run.SampleRate, run.Clock, run.HasClock = r.SampleRate, r.Clock+first, r.HasClock
	return run, ctx.Err()
}
