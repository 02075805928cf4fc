package capture

import (
	"fmt"
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	// sinkRounding, in samples, bounds the error of the sink's own sum of a time and a segment's length.
	sinkRounding = 1e-3
	// youngClock is the seconds up to which a first rx_time tag is taken for a radio whose clock did start at zero.
	youngClock = 1.0
)

// fileMetaClock places each segment by its time, which is the only trace of an overflow.
type fileMetaClock struct {
	radio sample.RadioClock
	// hasTag says that the radio has told its time. Until then the sink counts from zero, which says nothing.
	hasTag bool
	last   fileMetaSegment
	// stored counts the instants in the file so far, and lost those of the gaps among them.
	stored, lost int64
	// skew is the bytes of one more instant, since the sink may end a segment within one.
	skew, instantBytes int64
}

func (c *fileMetaClock) place(s fileMetaSegment) Segment {
	segment := Segment{Bytes: s.bytes, Skew: int(c.skew)}
	if c.stored == 0 {
		c.radio = sample.RadioClock{Rate: c.radio.Rate}
		c.hasTag = s.time != sample.Stamp{}
	}
	if c.stored == 0 || !c.isSinksOwn(s) {
		c.follow(s, &segment)
	}
	segment.Index = c.stored + c.lost
	segment.Clock, segment.HasClock = c.radio.At(c.stored), c.hasTag
	if !c.hasTag {
		segment.AwaitedClock = "an rx_time tag, and the recording starts without one"
	}
	c.last = s
	bytes := c.skew + max(s.bytes, 0)
	c.stored += bytes / c.instantBytes
	c.skew = bytes % c.instantBytes
	return segment
}

// isSinksOwn says that no rx_time tag gave the segment's time. When a segment is full the sink adds its items to the
// time, and when another tag starts one the sink repeats the time.
func (c *fileMetaClock) isSinksOwn(s fileMetaSegment) bool {
	elapsed := s.time.Since(c.last.time) * s.rate
	return s.time == c.last.time || math.Abs(elapsed-float64(c.last.items())) < sinkRounding
}

func (c *fileMetaClock) follow(s fileMetaSegment, segment *Segment) {
	if c.stored > 0 && !c.hasTag {
		c.hasTag = true
		if s.time.Since(sample.Stamp{}) > youngClock {
			c.radio = sample.RadioClock{Rate: c.radio.Rate}
		}
	}
	step, ahead := c.radio.Observe(c.stored, s.time, s.frequency != c.last.frequency)
	switch step {
	case sample.Ignored:
		segment.Warning = fmt.Sprintf("an rx_time is %+d samples off, as after a retune; the count of samples is kept", ahead)
		return
	case sample.Gap:
		c.lost += ahead
	case sample.Set, sample.Reset:
		segment.Restart = c.stored > 0
	case sample.Agrees:
	}
	segment.Time = s.start()
}

func (s fileMetaSegment) items() int64 { return max(s.bytes, 0) / s.itemSize }

func (s fileMetaSegment) start() time.Time {
	return time.Unix(s.time.Seconds, int64(math.Round(s.time.Fraction*1e9)))
}
