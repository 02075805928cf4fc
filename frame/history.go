package frame

import (
	"slices"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// history is the latest samples, decoded. A search for a beacon or for pilots cannot know beforehand which it will need.
type history struct {
	antennas int
	start    int64
	data     []complex64
	skipped  int        // values at the front of data that are before start
	gaps     [][2]int64 // held as zeros, which serve the search and never reach a block

	// interpolator, if set, times windows to a fraction of a sample.
	interpolator *waveform.Interpolator
	around       []complex64
}

func (h *history) end() int64 { return h.start + int64((len(h.data)-h.skipped)/h.antennas) }

func (h *history) reset(start int64) { h.start, h.data, h.skipped, h.gaps = start, h.data[:0], 0, nil }

func (h *history) slice(from, to int64) []complex64 {
	return h.data[h.skipped+int(from-h.start)*h.antennas : h.skipped+int(to-h.start)*h.antennas]
}

func (h *history) grow(instants int64) []complex64 {
	size := int(instants) * h.antennas
	if len(h.data)+size > cap(h.data) && h.skipped > len(h.data)/3 {
		h.data, h.skipped = h.data[:copy(h.data, h.data[h.skipped:])], 0
	}
	h.data = slices.Grow(h.data, size)[:len(h.data)+size]
	return h.data[len(h.data)-size:]
}

func (h *history) add(run ingest.Run) error {
	if end := h.end(); run.Index > end {
		h.gaps = append(h.gaps, [2]int64{end, run.Index})
		clear(h.grow(run.Index - end))
	}
	if run.Count == 0 {
		return nil
	}
	return run.Decode(h.grow(int64(run.Count)), 0)
}

func (h *history) forget(before int64) {
	if before = min(before, h.end()); before > h.start {
		h.start, h.skipped = before, h.skipped+int(before-h.start)*h.antennas
		h.gaps = slices.DeleteFunc(h.gaps, func(gap [2]int64) bool { return gap[1] <= before })
	}
}

func (h *history) hasGap(from, to int64) bool {
	return slices.ContainsFunc(h.gaps, func(gap [2]int64) bool { return gap[0] < to && gap[1] > from })
}

// padded copies samples into a buffer, with zeros for those that are not held.
func (h *history) padded(buffer []complex64, from, to int64) []complex64 {
	size := int(to-from) * h.antennas
	buffer = slices.Grow(buffer[:0], size)[:size]
	first, end := max(from, h.start), min(to, h.end())
	if first != from || end != to {
		clear(buffer)
	}
	if first < end {
		copy(buffer[int(first-from)*h.antennas:], h.slice(first, end))
	}
	return buffer
}

// reach is the samples that fill uses on either side of a window.
func (h *history) reach() int64 {
	if h.interpolator == nil {
		return 0
	}
	return waveform.InterpolationReach
}

func (h *history) fill(w *window, late float64) error {
	w.isMissing = h.hasGap(w.start, w.end)
	err := w.offer(ingest.NewRun(h.start, h.antennas, h.data[h.skipped:]), h.antennas)
	if h.interpolator != nil && late != 0 && w.next > w.start {
		h.around = h.padded(h.around, w.start-h.reach(), w.next+h.reach())
		h.interpolator.Read(w.data[:int(w.next-w.start)*h.antennas], h.around, h.antennas, late)
	}
	return err
}
