package publish

import (
	"context"
	"fmt"
	"time"
)

// span is the frames from first up to, but without, end.
type span struct{ first, end int64 }

func spanOf(r *Record) span { return span{r.Frame, r.end()} }

func (s span) count() int64 { return s.end - s.first }

// join extends a span by a later one. Either may be empty.
func (s span) join(later span) span {
	switch {
	case s.count() == 0:
		return later
	case later.count() == 0:
		return s
	}
	return span{s.first, later.end}
}

// undeliveredError names the frames that a sink took and could not pass on.
type undeliveredError struct {
	frames  span
	results int64 // those of the frames that were not reported as given up before
	where   string
	cause   error
}

func (e *undeliveredError) Error() string {
	return fmt.Sprintf("frames %d to %d were not delivered to %s: %v", e.frames.first, e.frames.end-1, e.where, e.cause)
}

func (e *undeliveredError) Unwrap() error { return e.cause }

// Undelivered is what the pipeline adds to its summary.
func (e *undeliveredError) Undelivered() int64 { return e.results }

// lastChance is how long a sink still tries once its context has ended. Another sink may have used up all the time.
const lastChance = 500 * time.Millisecond

func withLastChance(ctx context.Context) (context.Context, context.CancelFunc) {
	extended, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(lastChance, cancel) })
	return extended, func() {
		stop()
		cancel()
	}
}

// awaitBriefly reports whether a channel was closed within lastChance.
func awaitBriefly(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-time.After(lastChance):
		return false
	}
}
