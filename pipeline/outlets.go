package pipeline

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

// offerer is a sink that never waits. It gives a record up instead, and itself reports that frame as dropped.
type offerer interface {
	Offer(r *publish.Record) (reason string, err error)
}

// outlet is the way to one sink.
type outlet interface {
	// pass hands on a job's record, and returns the reason if it had to be given up.
	pass(ctx context.Context, j *job) (reason string, err error)
	// finish announces the run's end and closes the sink, or starts to. Its result waits for that.
	finish(ctx context.Context, end *publish.RunEnd) (wait func() error)
}

// direct calls a sink on the emitter's goroutine.
type direct struct{ sink publish.Sink }

func (d direct) pass(ctx context.Context, j *job) (string, error) {
	if sink, neverWaits := d.sink.(offerer); neverWaits {
		return sink.Offer(&j.record)
	}
	return "", d.sink.Publish(ctx, &j.record)
}

func (d direct) finish(ctx context.Context, end *publish.RunEnd) func() error {
	return func() error { return closeSink(ctx, d.sink, end) }
}

func closeSink(ctx context.Context, sink publish.Sink, end *publish.RunEnd) error {
	var err error
	if told, ok := sink.(publish.RunSink); ok {
		err = told.EndRun(ctx, end)
	}
	return joinDistinct(err, sink.Close(ctx))
}

// outlets are the ways to all sinks of a run.
type outlets struct {
	all []outlet
	// counted is the one whose view the summary gives: that of NATS on a live feed, and else the first.
	counted int
}

// newOutlets gives each sink of a live run a lane of its own, where it would otherwise hold up another or the observer.
// A replay can wait, so it calls its sinks in turn.
func (p *Pipeline) newOutlets(ctx context.Context, q *queue, sinks []publish.Sink) outlets {
	neverWaits := func(sink publish.Sink) bool {
		_, ok := sink.(offerer)
		return ok
	}
	isShared := len(sinks) > 1 || p.config.Observe != nil
	o := outlets{counted: max(slices.IndexFunc(sinks, neverWaits), 0)}
	for _, sink := range sinks {
		if p.info.Live && isShared && !neverWaits(sink) {
			o.all = append(o.all, startLane(ctx, sink, q, p.jobsWithin(laneFrames), p.log))
		} else {
			o.all = append(o.all, direct{sink})
		}
	}
	return o
}

// delivery is what became of a record.
type delivery struct {
	dropReason   string // set if the counted sink gave it up
	isIncomplete bool   // some sink gave it up
}

func (o outlets) pass(ctx context.Context, j *job) (d delivery, err error) {
	for i, outlet := range o.all {
		reason, failure := outlet.pass(ctx, j)
		if failure != nil && err == nil { // the other sinks still get the record, so that the totals hold for them
			err = failure
		}
		d.isIncomplete = d.isIncomplete || reason != ""
		if i == o.counted {
			d.dropReason = reason
		}
	}
	return d, err
}

// finish closes every sink. It returns their failures, and the most results that one of them could not deliver.
func (o outlets) finish(ctx context.Context, end *publish.RunEnd) (undelivered int64, failures []error) {
	var lanes, waits []func() error
	for _, outlet := range o.all {
		if _, isLane := outlet.(*lane); isLane {
			lanes = append(lanes, outlet.finish(ctx, end))
		} else {
			waits = append(waits, outlet.finish(ctx, end))
		}
	}
	for _, wait := range append(waits, lanes...) { // a stuck lane must not keep the end from the others
		err := wait()
		var shortfall interface{ Undelivered() int64 }
		if errors.As(err, &shortfall) {
			undelivered = max(undelivered, shortfall.Undelivered())
		}
		failures = append(failures, err)
	}
	return undelivered, failures
}

// joinDistinct leaves out an error that says nothing new, as when a sink fails again on Close.
func joinDistinct(err, next error) error {
	switch {
	case next == nil:
		return err
	case err == nil:
		return next
	case strings.Contains(next.Error(), err.Error()) && errors.Is(next, err):
		return next
	case strings.Contains(err.Error(), next.Error()):
		return err
	}
	return errors.Join(err, next)
}
