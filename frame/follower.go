package frame

import (
	"errors"
	"math"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
)

// follower is what the timings share that learn from the samples where the frames are.
type follower struct {
	layout
	history history
	log     zerolog.Logger

	run             *ingest.Run // not yet in the history
	isIdle, isEnded bool
	frame           int64 // the next to report
	cut             cut
}

func newFollower(shape layout, log zerolog.Logger) follower {
	return follower{layout: shape, history: history{antennas: shape.antennas}, log: log}
}

func (f *follower) start(run ingest.Run) {
	f.history.reset(run.Index)
	f.origin, f.isEnded = run.Index, false
}

func (f *follower) offer(run ingest.Run) { f.run, f.isIdle = &run, false }

func (f *follower) flush(ended bool) { f.isIdle, f.isEnded = true, ended }

// absorb puts the offered run into the history, of which it keeps what lies from the given sample on. A run that comes
// after a long gap waits until the caller has finished with the history, and has reset it.
func (f *follower) absorb(keepFrom int64) (isBeforeLongGap bool, err error) {
	if f.run == nil {
		return false, nil
	} else if f.run.Index-f.history.end() > 2*f.Period {
		return true, nil
	}
	f.history.forget(keepFrom)
	run := *f.run
	f.run = nil
	return false, f.history.add(run)
}

// lose reports frames, of which the first would have had the given start.
func (f *follower) lose(frames, start int64, reason string) *cut {
	c := &f.cut
	c.frame, c.frames, c.start, c.reason = f.frame, frames, start, reason
	f.frame += frames
	return c
}

// take cuts the next frame out of the history.
func (f *follower) take(start int64, lock Lock) (*cut, error) {
	c := &f.cut
	f.open(c, f.frame, start)
	f.frame++
	if c.lock = lock; f.waveform.IsFiltered() {
		c.late = lock.Late
	}
	err := errors.Join(f.history.fill(&c.pilot, lock.Late), f.history.fill(&c.noise, 0), f.history.fill(&c.payload, lock.Late))
	return f.close(c), err
}

func nearest(position float64) int64 { return int64(math.Round(position)) }
