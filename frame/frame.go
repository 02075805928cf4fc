// Package frame cuts a stream of samples into one block of pilot symbols for each coherence interval. It keeps what it
// learns from frame to frame, so that a block carries everything that its solution needs.
package frame

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Status says whether a frame has a result.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Lost    Status = "lost"    // samples of the pilot never arrived, or its timing is not known
	Invalid Status = "invalid" // it holds NaN or infinity, or no antenna works
	Dropped Status = "dropped" // it was given up, as under overload
)

// ReasonNoAntenna is the Reason of an Invalid frame in which every antenna is out of order.
const ReasonNoAntenna = "no antenna works"

// Fault is an antenna that is "dead", "stuck", "clipping", "noisy", "late", "early" or "mirrored".
type Fault struct {
	Antenna   int    `json:"antenna"`
	Condition string `json:"condition"`
}

// Block is a frame, or a run of frames that are not OK.
type Block struct {
	Frame, Frames int64
	// Sample is where the pilot starts in the stream, and Time is the radio's time there, if it has one.
	Sample int64
	Time   time.Time
	// Arrived is when a live feed received the last sample that the block needed.
	Arrived time.Time
	Status  Status
	// Reason says why the Status is not OK.
	Reason string
	// Lock is zero unless the frame was timed by a beacon or by pilots.
	Lock Lock

	// Samples is rows x antennas in the input's units, less any learned DC offset and impulses. A faulty antenna has zeros.
	Samples []complex64
	// Noise is each antenna's noise power, with 0 for a faulty one. It is empty where the detector must estimate it.
	Noise  []float64
	Faults []Fault
	// Interference is in Samples besides that noise.
	Interference Interference

	// Payload is the rows x antennas of the payload window, treated as Samples is. It is empty without such a window,
	// and where NoPayload says why.
	Payload   []complex64
	NoPayload string
}

// Lock is what is known of the senders' clock at a frame that follows it.
type Lock struct {
	// Late is the fraction of a sample by which the frame starts after its Sample. It may be negative.
	Late float64
	// Drift is the share by which frames are longer than the Period, so 1e-6 for a receiver whose clock is 1 ppm fast.
	// DriftError is its standard deviation, and is above 0 wherever there is a lock.
	Drift, DriftError float64
	// BeaconCFO is the frequency offset of this frame's beacon, in cycles per sample.
	BeaconCFO float64
}

// cut is a frame's raw samples.
type cut struct {
	frame, frames int64
	start         int64
	late          float64 // by a fraction of a sample
	reason        string  // why it is lost, if it is
	pilot, noise  window
	payload       window
	lock          Lock
}

func (c *cut) isDone() bool { return c.pilot.isDone() && c.noise.isDone() && c.payload.isDone() }

// timing finds frames in runs.
type timing interface {
	// begin starts a timeline at the run, which is then offered.
	begin(run ingest.Run) error
	// offer gives it a run that stays valid until next returns nil.
	offer(run ingest.Run)
	// flush makes next give up waiting for more samples; for good, if the timeline has ended.
	flush(ended bool)
	// next returns a frame that is valid until the following call, or nil when it needs another run.
	next() (*cut, error)
}

// Framer reads a Source.
type Framer struct {
	source      ingest.Source
	timing      timing
	conditioner *conditioner
	log         zerolog.Logger

	hasBegun, hasEnded bool
	restart            *ingest.Run // waits for the old timeline's last frames
	end                int64
	last               ingest.Run // its clock and arrival
	format             string
}

// New makes a Framer for blocks with the given number of rows: the pilot's symbols, and any that a delay adds.
func New(source ingest.Source, rows int, c Config) (*Framer, error) {
	antennas := source.Info().Antennas
	w, err := waveform.Of(&c).AtRate(source.Info().SampleRate)
	if err != nil {
		return nil, refusal.Mark(err)
	}
	w.CopyTo(&c)
	if err := c.resolve(rows, antennas); err != nil {
		return nil, refusal.Mark(err)
	}
	path, err := kernel.Select(c.Kernel)
	if err != nil {
		return nil, refusal.Mark(err)
	}
	f := &Framer{source: source, log: logging.Limited(c.Logger)}
	if c.PinToClock {
		f.source = &clocked{Source: source, log: f.log}
	}
	f.conditioner = newConditioner(&c, rows, antennas, sweep.On(path), f.log)
	f.conditioner.modem.Estimated = c.Track || c.Beacon != nil
	shape := layout{Config: &c, waveform: w, antennas: antennas, tail: int64(w.Tail()), reach: int64(w.Reach(rows))}
	switch {
	case c.Track:
		if f.timing, err = newTracked(shape, source.Info().Live, path, f.log); err != nil {
			return nil, refusal.Errorf("track: %w", err)
		}
	case c.Beacon != nil:
		if f.timing, err = newSynced(shape, path, f.log); err != nil {
			return nil, refusal.Errorf("sync: %w", err)
		}
	default:
		f.timing = &periodic{layout: shape, log: f.log}
	}
	return f, nil
}

// DCShape is what a constant input becomes in a block, for detect.Config. It is nil if NoisePower was given.
func (f *Framer) DCShape() []complex128 { return f.conditioner.dcShape() }

// Next fills the block, reusing its slices. Every frame comes once, in order. It returns io.EOF after the last.
func (f *Framer) Next(ctx context.Context, b *Block) error {
	for {
		c, err := f.timing.next()
		if err != nil {
			return err
		} else if c != nil {
			f.fill(b, c)
			return nil
		} else if err := f.advance(ctx); err != nil {
			return err
		}
	}
}

func (f *Framer) fill(b *Block, c *cut) {
	b.Interference.nulls.Clear()
	*b = Block{
		Frame: c.frame, Frames: c.frames, Sample: c.start, Status: OK, Reason: c.reason, Arrived: f.last.Arrived,
		Time:    sample.Later(f.last.Time, c.start-f.last.Index, f.last.SampleRate),
		Samples: b.Samples[:0], Noise: b.Noise[:0], Faults: b.Faults[:0], Payload: b.Payload[:0],
		Interference: Interference{nulls: b.Interference.nulls},
	}
	if c.reason != "" {
		b.Status = Lost
	} else {
		b.Lock = c.lock
		f.conditioner.condition(b, c)
	}
}

// advance gives the timing its next run, or tells it that none is coming.
func (f *Framer) advance(ctx context.Context) error {
	if f.hasEnded {
		return io.EOF
	} else if run := f.restart; run != nil {
		f.restart, f.hasBegun, f.last = nil, false, ingest.Run{}
		return f.accept(*run)
	}
	run, err := f.source.Read(ctx)
	switch {
	case errors.Is(err, io.EOF):
		f.hasEnded = true
		f.timing.flush(true)
		if ending, ok := f.timing.(interface{ reportEnd() }); ok {
			ending.reportEnd()
		}
	case err != nil:
		return err
	case run.Index < f.end || run.Count < 0:
		return fmt.Errorf("the source went back from sample %d to %d", f.end, run.Index)
	case run.Restart && f.hasBegun:
		f.restart = new(run)
		f.timing.flush(true)
	case run.Count > 0 || f.hasBegun:
		return f.accept(run)
	}
	return nil
}

func (f *Framer) accept(run ingest.Run) error {
	if !f.hasBegun {
		if err := f.timing.begin(run); err != nil {
			return err
		}
		f.hasBegun = true
	}
	f.timing.offer(run)
	wasIdle := run.Count == 0 && run.Index == f.end
	if f.end = run.Index + int64(run.Count); wasIdle {
		f.timing.flush(false)
	}
	if run.Count == 0 {
		return nil
	}
	antennas := 0
	for _, plane := range run.Planes {
		antennas += plane.Antennas
	}
	if antennas != f.conditioner.antennas {
		return fmt.Errorf("the source gave a run of %d antennas, and promised %d", antennas, f.conditioner.antennas)
	}
	if f.last.Arrived = run.Arrived; !run.Time.IsZero() {
		f.last.Time = run.Time
		f.last.Index = run.Index
		f.last.SampleRate = cmp.Or(run.SampleRate, f.source.Info().SampleRate)
	}
	if run.Planes[0].Format != f.format {
		format, err := sample.Parse(run.Planes[0].Format)
		if err != nil {
			return err
		}
		f.format, f.conditioner.rail = run.Planes[0].Format, format.Rail()
	}
	return nil
}
