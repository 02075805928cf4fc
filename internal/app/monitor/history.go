package monitor

import (
	"sort"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// The browser keeps the long history. This one only bridges the time between two polls: 10 s of 1000 frames a second
// with 20 devices in each, which is under 2 MB of JSON.
const (
	keptEntries = 10_000
	keptMarks   = 200_000
	// markBlock is how many marks are allocated at once.
	markBlock = 4096
)

// A mark is a device's id times markKinds, plus its kind. page/history.js has the same numbers.
const (
	detectedMark = iota
	missedMark
	ghostMark
	markKinds
)

// historyEntry is one record of the raster.
type historyEntry struct {
	Frame  int64 `json:"frame"`
	Frames int64 `json:"frames"`
	IsOK   bool  `json:"ok"`
	// MS is when the record came, counted from the start of the run.
	MS    int64   `json:"ms"`
	Marks []int32 `json:"marks,omitempty"`
}

// history is the latest records. It only appends and forgets, so the slices that it hands out never change.
type history struct {
	entries []historyEntry
	marks   int     // in all entries
	free    []int32 // what is left of the last block
}

func (h *history) add(r *publish.Record, wrong mistakes, elapsed time.Duration) {
	marks := h.allocate(len(r.Devices) + len(wrong.missed))
	for i := range r.Devices {
		id := r.Devices[i].ID
		kind := detectedMark
		if wrong.isGhost(id) {
			kind = ghostMark
		}
		marks = append(marks, int32(id*markKinds+kind))
	}
	for _, id := range wrong.missed {
		marks = append(marks, int32(id*markKinds+missedMark))
	}

	h.marks += len(marks)
	for len(h.entries) >= keptEntries || len(h.entries) > 0 && h.marks > keptMarks {
		h.marks -= len(h.entries[0].Marks)
		h.entries = h.entries[1:]
	}
	h.entries = append(h.entries, historyEntry{
		Frame: r.Frame, Frames: r.Frames, IsOK: r.Status == frame.OK, MS: elapsed.Milliseconds(), Marks: marks,
	})
}

// allocate returns an empty slice with room for count marks.
func (h *history) allocate(count int) []int32 {
	if count > len(h.free) {
		h.free = make([]int32, max(count, markBlock))
	}
	marks := h.free[:0:count]
	h.free = h.free[count:]
	return marks
}

func (h *history) after(number int64) []historyEntry {
	first := sort.Search(len(h.entries), func(i int) bool { return h.entries[i].Frame > number })
	return h.entries[first:]
}
