package publish

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"
)

const (
	// flushDelay leaves most of the promised 100 ms to a busy machine. flushBytes is what a pipe holds on Linux.
	flushDelay = 20 * time.Millisecond
	flushBytes = 64 << 10
	// A text of hugeBytes is written before the next is gathered, so that only one is in memory.
	hugeBytes = 32 << 20
	// deviceBytes and valueBytes are about the most that a device, and an entry of its channel, take as text.
	deviceBytes, valueBytes = 128, 30
)

var errNotRead = errors.New("nothing is reading it")

// lines is records as text.
type lines struct {
	text   []byte
	starts []int64 // the first frame of each line
	end    int64   // the frame after the last line's
}

// from gives the frames of the lines that do not lie wholly within the first bytes.
func (l *lines) from(written int) span {
	whole := bytes.Count(l.text[:written], []byte("\n"))
	if whole == len(l.starts) {
		return span{}
	}
	return span{l.starts[whole], l.end}
}

// jsonLines gathers one buffer while a goroutine writes the other, since a Write cannot be interrupted.
type jsonLines struct {
	out    io.Writer
	arrays Arrays

	mutex     sync.Mutex
	timer     *time.Timer
	gathering lines
	writing   lines
	written   chan struct{} // closed when the write is over; nil if there is none
	outcome   struct {      // of the write, set before written is closed
		bytes int
		err   error
	}
	err error
}

// NewJSONLines makes a Sink that writes a line for each record, within 100 ms, and only ever whole lines. If out takes
// nothing, the Sink waits until its context ends, and then names the frames that it holds. Its Close leaves out open.
func NewJSONLines(out io.Writer, channels bool) Sink {
	return NewJSONLinesWith(out, Arrays{Channels: channels})
}

// NewJSONLinesWith is NewJSONLines with a choice of the arrays that the lines hold.
func NewJSONLinesWith(out io.Writer, arrays Arrays) Sink {
	j := &jsonLines{out: out, arrays: arrays}
	j.timer = time.AfterFunc(time.Hour, j.flushOnTime)
	j.timer.Stop()
	return j
}

func (j *jsonLines) Publish(ctx context.Context, r *Record) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.err != nil {
		return j.err
	}
	g := &j.gathering
	if len(g.text) == 0 {
		j.timer.Reset(flushDelay)
	}
	if j.arrays.Channels && len(r.Devices) > 0 { // growing step by step would take five times the size
		g.text = slices.Grow(g.text, len(r.Devices)*(deviceBytes+valueBytes*len(r.Devices[0].Channel)))
	}
	g.text = append(appendRecord(g.text, r, j.arrays), '\n')
	g.starts = append(g.starts, r.Frame)
	g.end = r.end()
	if len(g.text) >= flushBytes {
		j.awaitWrite(ctx)
		j.startWrite()
	}
	if j.err == nil && len(j.writing.text) >= hugeBytes {
		if j.awaitWrite(ctx); j.err == nil && len(g.text) == 0 {
			g.text, j.writing.text = j.writing.text[:0], nil
		}
	}
	return j.err
}

func (j *jsonLines) flushOnTime() {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.err != nil {
		return
	}
	if j.written != nil {
		select {
		case <-j.written:
			j.finishWrite()
		default:
			j.timer.Reset(flushDelay)
			return
		}
	}
	j.startWrite()
}

func (j *jsonLines) startWrite() {
	if j.err != nil || len(j.gathering.text) == 0 {
		return
	}
	j.writing, j.gathering = j.gathering, lines{text: j.writing.text[:0], starts: j.writing.starts[:0]}
	written := make(chan struct{})
	j.written = written
	go func() {
		j.outcome.bytes, j.outcome.err = j.out.Write(j.writing.text)
		close(written)
	}()
}

func (j *jsonLines) awaitWrite(ctx context.Context) {
	if j.written == nil || j.err != nil {
		return
	}
	select {
	case <-j.written:
	case <-ctx.Done():
		if !awaitBriefly(j.written) {
			j.fail(0, errNotRead)
			return
		}
	}
	j.finishWrite()
}

func (j *jsonLines) finishWrite() {
	j.written = nil
	if j.outcome.err != nil {
		j.fail(j.outcome.bytes, j.outcome.err)
	}
}

func (j *jsonLines) fail(written int, cause error) {
	frames := j.writing.from(written).join(j.gathering.from(0))
	j.err = &undeliveredError{frames: frames, results: frames.count(), where: "the output", cause: cause}
}

func (j *jsonLines) Close(ctx context.Context) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.timer.Stop()
	j.awaitWrite(ctx)
	j.startWrite()
	j.awaitWrite(ctx)
	return j.err
}
