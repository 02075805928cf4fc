package frame

import (
	"slices"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// window collects one stretch of the stream. Only these stretches are ever decoded.
type window struct {
	start, next, end int64
	isMissing        bool
	data             []complex64
}

func (w *window) reset(start, length int64, antennas int) {
	size := int(length) * antennas
	*w = window{start: start, next: start, end: start + length, data: slices.Grow(w.data[:0], size)[:size]}
}

func (w *window) isDone() bool { return w.next == w.end }

// offer takes the window's share of a run. Runs come in order.
func (w *window) offer(run ingest.Run, antennas int) error {
	if w.next < run.Index && !w.isDone() {
		w.isMissing, w.next = true, min(run.Index, w.end)
	}
	count := min(w.end, run.Index+int64(run.Count)) - w.next
	if count <= 0 {
		return nil
	}
	first := w.next
	w.next += count
	return run.Decode(w.data[int(first-w.start)*antennas:][:int(count)*antennas], int(first-run.Index))
}

// pad puts zeros up to the given sample. They stand for what lies outside the stream, never for what was lost.
func (w *window) pad(until int64, antennas int) {
	if until = min(until, w.end); until > w.next {
		clear(w.data[int(w.next-w.start)*antennas : int(until-w.start)*antennas])
		w.next = until
	}
}

// layout is where a frame's windows lie.
type layout struct {
	*Config
	waveform waveform.Waveform
	antennas int
	tail     int64 // of the pulse filter
	reach    int64 // of the pilot itself
	origin   int64 // the timeline's first sample
}

// earliest and latest bound the samples that a frame uses, from its pilot's start.
func (l *layout) earliest() int64 {
	payloadStart, _ := l.payloadSpan(l.waveform)
	return min(-l.tail, l.NoiseStart, payloadStart)
}

func (l *layout) latest() int64 {
	payloadStart, payloadLength := l.payloadSpan(l.waveform)
	return max(l.reach+l.tail, l.NoiseStart+l.NoiseLength, payloadStart+payloadLength)
}

func (l *layout) open(c *cut, frame, start int64) {
	c.frame = frame
	c.frames = 1
	c.start = start
	c.late = 0
	c.reason = ""
	c.pilot.reset(start-l.tail, l.reach+2*l.tail, l.antennas)
	c.pilot.pad(min(l.origin, start), l.antennas)
	c.noise.reset(start+l.NoiseStart, l.NoiseLength, l.antennas)
	l.openPayload(c)
}

func (l *layout) offer(c *cut, run ingest.Run) error {
	if err := c.pilot.offer(run, l.antennas); err != nil {
		return err
	}
	if err := c.payload.offer(run, l.antennas); err != nil {
		return err
	}
	return c.noise.offer(run, l.antennas)
}

const reasonGap = "samples missing"

// close ends a frame with what it has.
func (l *layout) close(c *cut) *cut {
	if c.pilot.isMissing || c.pilot.next < c.start+l.reach {
		c.reason = reasonGap
	}
	c.pilot.pad(c.pilot.end, l.antennas)
	c.noise.isMissing = c.noise.isMissing || !c.noise.isDone()
	l.closePayload(c)
	return c
}
