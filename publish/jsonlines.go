package publish

import (
	"context"
	"io"
	"sync"
	"time"
)

const (
	flushDelay = 20 * time.Millisecond
	flushBytes = 64 << 10
)

type jsonLines struct {
	out      io.Writer
	channels bool

	mutex  sync.Mutex
	buffer []byte
	timer  *time.Timer
	err    error
}

// NewJSONLines makes a Sink that writes a line for each record, within 100 ms, and only ever whole lines. Its Close
// leaves out open.
func NewJSONLines(out io.Writer, channels bool) Sink {
	j := &jsonLines{out: out, channels: channels}
	j.timer = time.AfterFunc(time.Hour, func() {
		j.mutex.Lock()
		defer j.mutex.Unlock()
		j.flush()
	})
	j.timer.Stop()
	return j
}

func (j *jsonLines) Publish(_ context.Context, r *Record) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if len(j.buffer) == 0 {
		j.timer.Reset(flushDelay)
	}
	if j.buffer = append(appendRecord(j.buffer, r, j.channels), '\n'); len(j.buffer) >= flushBytes {
		j.flush()
	}
	return j.err
}

func (j *jsonLines) flush() {
	if j.err == nil && len(j.buffer) > 0 {
		_, j.err = j.out.Write(j.buffer)
	}
	j.buffer = j.buffer[:0]
}

func (j *jsonLines) Close(context.Context) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.timer.Stop()
	j.flush()
	return j.err
}
