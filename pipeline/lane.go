package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// laneFrames is how far a sink may fall behind: 8 s at 1000 frames a second, if inFlightBytes allows.
	laneFrames = 8192
	// lanePatience is how long a sink has, after its context has ended, to say itself what it could not deliver.
	lanePatience = 1500 * time.Millisecond
)

// lane feeds one sink from a goroutine of its own. While the sink is too far behind, the lane gives up frames, and
// later hands it one dropped record for them. It holds on to the jobs, so no record is copied.
type lane struct {
	sink  publish.Sink
	queue *queue
	limit int
	log   zerolog.Logger
	done  chan struct{}

	mutex   sync.Mutex
	changed sync.Cond
	waiting []parcel // the first is with the sink
	end     *publish.RunEnd
	err     error
}

type parcel struct {
	record *publish.Record
	job    *job // nil for frames that were given up
}

func startLane(ctx context.Context, sink publish.Sink, q *queue, limit int, log zerolog.Logger) *lane {
	l := &lane{sink: sink, queue: q, limit: limit, log: log, done: make(chan struct{})}
	l.changed.L = &l.mutex
	go func() {
		defer close(l.done)
		for p, ok := l.first(); ok; p, ok = l.first() {
			l.settle(p, l.publish(ctx, p))
		}
		closing := closeSink(ctx, sink, l.end)
		l.mutex.Lock()
		defer l.mutex.Unlock()
		l.err = joinDistinct(l.err, closing)
	}()
	return l
}

func (l *lane) publish(ctx context.Context, p parcel) error {
	if r := p.record; p.job == nil {
		l.log.Error().Int64("first", r.Frame).Int64("last", r.Frame+r.Frames-1).Msg("gave up these frames while an output was blocked")
	}
	return l.sink.Publish(ctx, p.record)
}

// first waits for a parcel. It reports false once the run has ended, and the sink has had all or has failed.
func (l *lane) first() (parcel, bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	isIdle := func() bool { return len(l.waiting) == 0 || l.err != nil }
	for isIdle() && l.end == nil {
		l.changed.Wait()
	}
	if isIdle() {
		return parcel{}, false
	}
	return l.waiting[0], true
}

func (l *lane) settle(p parcel, err error) {
	l.mutex.Lock()
	l.waiting[0] = parcel{}
	l.waiting = l.waiting[1:]
	l.err = joinDistinct(l.err, err)
	l.mutex.Unlock()
	if p.job != nil {
		l.queue.release(p.job)
	}
}

func (l *lane) pass(_ context.Context, j *job) (string, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.err != nil {
		return "", l.err
	}
	defer l.changed.Signal()
	r := &j.record
	isGivingUp := len(l.waiting) > 1 && l.waiting[len(l.waiting)-1].job == nil
	switch {
	case isGivingUp && len(l.waiting) > l.limit/2: // so that one blockage gives one record
		l.waiting[len(l.waiting)-1].record.Frames += r.Frames
	case len(l.waiting) >= l.limit:
		l.waiting = append(l.waiting, parcel{record: droppedRecord(r, reasonBlocked)})
		l.log.Warn().Int64("frame", r.Frame).Msg("an output is blocked, and is missing frames; is anything reading it?")
	default:
		j.holders.Add(1)
		l.waiting = append(l.waiting, parcel{r, j})
		return "", nil
	}
	return reasonBlocked, nil
}

// droppedRecord stands for the same frames as a record that was given up.
func droppedRecord(r *publish.Record, reason string) *publish.Record {
	return &publish.Record{
		Schema: r.Schema, Cell: r.Cell, Run: r.Run, Frame: r.Frame, Frames: r.Frames, Sample: r.Sample, TimeNS: r.TimeNS,
		Status: frame.Dropped, Reason: reason,
	}
}

func (l *lane) finish(ctx context.Context, end *publish.RunEnd) func() error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.end = end
	l.changed.Signal()
	return func() error {
		select {
		case <-l.done:
			return l.outcome(nil)
		case <-ctx.Done():
		}
		select {
		case <-l.done:
			return l.outcome(nil)
		case <-time.After(lanePatience):
			return l.outcome(errors.New("an output is blocked, and was not closed"))
		}
	}
}

// outcome adds the frames that never reached the sink to its own account of its failure.
func (l *lane) outcome(abandoned error) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.err = joinDistinct(l.err, abandoned) // which also stops the lane, should the sink ever return
	if l.err == nil || len(l.waiting) == 0 {
		return l.err
	}
	last := l.waiting[len(l.waiting)-1].record
	short := &shortfall{first: l.waiting[0].record.Frame, last: last.Frame + last.Frames - 1, cause: l.err}
	for _, p := range l.waiting {
		if p.job != nil {
			short.results += p.record.Frames
		}
	}
	return short
}

// shortfall is a sink's failure, with the frames that were still in its lane.
type shortfall struct {
	first, last int64
	results     int64 // those of the frames that were not counted as given up before
	cause       error
}

func (s *shortfall) Error() string {
	return fmt.Sprintf("%v; frames %d to %d were still waiting for it", s.cause, s.first, s.last)
}

func (s *shortfall) Unwrap() error { return s.cause }

func (s *shortfall) Undelivered() int64 {
	var own interface{ Undelivered() int64 }
	if errors.As(s.cause, &own) {
		return s.results + own.Undelivered()
	}
	return s.results
}
