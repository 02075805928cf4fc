package kraken

import (
	"fmt"
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// Place is where a frame's samples belong.
type Place struct {
	Index int64
	Time  time.Time
	// Restart says that the time since the frame before is unknown, so that Index merely follows that frame.
	Restart bool
}

// Timeline places the frames that hold the antennas' signals in sync. All others leave gaps.
//
// No header counts samples. The frame counter gives the gap where only data frames were missed. A calibration has
// frames of other lengths, and a busy firmware drops frames before it counts them; there the block counter gives it,
// once the frames have shown how many blocks each takes.
type Timeline struct {
	// Calibrating and OutOfSync count the frames that were left out.
	Calibrating, OutOfSync int

	// last is the last data frame, and place is its own. end follows the last frame that was used.
	last  Header
	place Place
	end   int64
	// blocks went into so many frames, in the steps at which both counters agreed.
	blocks, frames int64
	isUneven       bool
}

// Add takes each header in turn, and reports whether the frame is to be used.
func (t *Timeline) Add(h Header) (place Place, isUsed bool, err error) {
	if !h.IsData {
		t.Calibrating++
		return place, false, nil
	}
	if t.last.IsData && (h.Antennas != t.last.Antennas || h.SampleRate != t.last.SampleRate) {
		return place, false, fmt.Errorf("the KrakenSDR changes from %d antennas at %.10g S/s to %d at %.10g",
			t.last.Antennas, t.last.SampleRate, h.Antennas, h.SampleRate)
	}
	elapsed, isKnown := t.samplesUntil(h)
	if isKnown && t.end > 0 {
		t.place.Index += elapsed
		t.place.Time = sample.Later(t.place.Time, elapsed, h.SampleRate)
	} else {
		t.place = Place{Index: t.end, Time: h.end.Add(-h.duration()), Restart: t.end > 0}
	}
	t.last = h
	if !h.IsInSync {
		t.OutOfSync++
		return place, false, nil
	}
	place = t.place
	t.place.Restart = false
	t.end = place.Index + int64(h.Length)
	return place, true, nil
}

// samplesUntil counts from the start of the last data frame to that of the next.
func (t *Timeline) samplesUntil(h Header) (samples int64, isKnown bool) {
	frames, blocks := int64(int32(h.frames-t.last.frames)), int64(int32(h.blocks-t.last.blocks))
	length := int64(h.Length)
	if h.Length != t.last.Length || frames < 1 || blocks < 0 { // the firmware has started again
		t.blocks, t.frames, t.isUneven = 0, 0, false
		return 0, false
	}
	if t.countersAgree(frames, blocks, h) {
		t.isUneven = t.isUneven || blocks*t.frames != frames*t.blocks
		t.blocks += blocks
		t.frames += frames
		return frames * length, true
	}
	if t.blocks == 0 || t.isUneven { // a frame then ends anywhere in its block
		return 0, false
	}
	stride := t.blocks / t.frames
	return blocks * length / stride, blocks >= stride && blocks*length%stride == 0
}

// countersAgree reports whether so many blocks are just those of so many data frames.
func (t *Timeline) countersAgree(frames, blocks int64, h Header) bool {
	if t.frames == 0 {
		return frames == 1 || blocks%frames == 0
	}
	stride := float64(t.blocks) / float64(t.frames)
	excess := math.Abs(float64(blocks) - float64(frames)*stride)
	switch {
	case frames == 1 && blocks == 2 && stride < 2: // one block more is rounding, or a whole frame that was dropped
		return h.end.Sub(t.last.end) < h.duration()*3/2
	case frames == 1 || t.isUneven:
		return excess <= 1
	}
	return excess == 0
}
