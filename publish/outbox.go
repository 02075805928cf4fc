package publish

import (
	"context"
	"slices"
	"sync"
)

// outbox is the bounded queue between Publish and the goroutine that talks to the server.
type outbox struct {
	grew, shrank chan struct{}

	mutex        sync.Mutex
	entries      []*entry
	taken        int // entries at the front that are being delivered
	bytes, limit int
}

func newOutbox(limit int) *outbox {
	return &outbox{grew: make(chan struct{}, 1), shrank: make(chan struct{}, 1), limit: limit}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// add reports whether there was room. An empty outbox has room for anything.
func (o *outbox) add(e *entry) bool {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	limit := o.limit
	if len(o.entries) > 0 && o.entries[len(o.entries)-1].dropped != nil {
		limit /= 2 // so that an outage gives one run of dropped frames
	}
	if o.bytes > 0 && o.bytes+e.bytes > limit {
		return false
	}
	o.entries, o.bytes = append(o.entries, e), o.bytes+e.bytes
	signal(o.grew)
	return true
}

func (o *outbox) giveUp(r *Record) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if len(o.entries) > o.taken {
		if last := o.entries[len(o.entries)-1]; last.dropped != nil && last.end == r.Frame {
			last.end, last.dropped.Frames = r.end(), r.end()-last.first
			return
		}
	}
	o.entries = append(o.entries, &entry{first: r.Frame, end: r.end(), dropped: r})
	signal(o.grew)
}

// take waits for entries, which stay in the outbox until remove. It returns nil when the context ends.
func (o *outbox) take(ctx context.Context) []*entry {
	for {
		o.mutex.Lock()
		for bytes := 0; o.taken < len(o.entries) && bytes < batchBytes; o.taken++ {
			bytes += o.entries[o.taken].bytes
		}
		taken := slices.Clone(o.entries[:o.taken])
		o.mutex.Unlock()
		if len(taken) > 0 {
			return taken
		}
		select {
		case <-o.grew:
		case <-ctx.Done():
			return nil
		}
	}
}

func (o *outbox) remove(count int) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for _, e := range o.entries[:count] {
		o.bytes -= e.bytes
	}
	o.entries, o.taken = slices.Delete(o.entries, 0, count), 0
	signal(o.shrank)
}

// frames is the range of those that wait.
func (o *outbox) frames() (first, end int64) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if len(o.entries) == 0 {
		return 0, 0
	}
	return o.entries[0].first, o.entries[len(o.entries)-1].end
}
