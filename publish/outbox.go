package publish

import (
	"context"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
)

// entry is a record, or a run's start or end, that waits for the server.
type entry struct {
	frames   span // empty for a start or an end
	messages []*nats.Msg
	dropped  *Record // frames that were given up. They are encoded late, since more may join them
	bytes    int
}

func newEntry(frames span, messages []*nats.Msg) *entry {
	e := &entry{frames: frames, messages: messages}
	for _, m := range messages {
		e.bytes += cap(m.Data) + messageOverhead
	}
	return e
}

// spareBuffers holds the memory of delivered messages for later ones. Those are most of a run's garbage, and each
// collection delays the frames that meet it.
type spareBuffers chan []byte

// These cover the messages that are under way while the server keeps up, in at most 16 MiB.
const (
	maxSpareBuffers = 128
	maxSpareBytes   = 128 << 10
)

func (s spareBuffers) take(size int) []byte {
	select {
	case buffer := <-s:
		return slices.Grow(buffer[:0], size)
	default:
		return make([]byte, 0, size)
	}
}

func (s spareBuffers) giveBack(e *entry) {
	if e.frames.count() == 0 { // a run's start stays in use, as the answer to late subscribers
		return
	}
	for _, m := range e.messages {
		if cap(m.Data) > maxSpareBytes {
			continue
		}
		select {
		case s <- m.Data:
		default:
		}
	}
}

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
	o.push(e)
	return true
}

// force adds a small entry that must not be given up.
func (o *outbox) force(e *entry) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.push(e)
}

func (o *outbox) push(e *entry) {
	o.entries = append(o.entries, e)
	o.bytes += e.bytes
	signal(o.grew)
}

func (o *outbox) giveUp(r *Record) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if len(o.entries) > o.taken {
		if last := o.entries[len(o.entries)-1]; last.dropped != nil && last.frames.end == r.Frame {
			last.frames.end = r.end()
			last.dropped.Frames = last.frames.count()
			return
		}
	}
	o.push(&entry{frames: spanOf(r), dropped: r})
}

// take waits for entries, which stay in the outbox until remove. It returns nil when the context ends.
func (o *outbox) take(ctx context.Context) []*entry {
	for {
		o.mutex.Lock()
		for bytes := 0; o.taken < len(o.entries) && bytes < batchBytes; o.taken++ {
			e := o.entries[o.taken]
			if o.taken > 0 && (e.frames.count() == 0 || o.entries[0].frames.count() == 0) {
				break // a start or an end goes alone, since an account may lack the permission for it
			}
			bytes += e.bytes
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
	o.entries = slices.Delete(o.entries, 0, count)
	o.taken = 0
	signal(o.shrank)
}

// waiting tells which frames wait, and how many of those were not given up already.
func (o *outbox) waiting() (frames span, results int64) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for _, e := range o.entries {
		frames = frames.join(e.frames)
		if e.dropped == nil {
			results += e.frames.count()
		}
	}
	return frames, results
}

func (o *outbox) isEmpty() bool {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return len(o.entries) == 0
}
