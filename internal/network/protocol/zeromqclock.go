package protocol

import (
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

const (
	// itemSizeWait is how long the size of an item may stay in doubt.
	itemSizeWait = time.Second
	// timeWait is how long a reader that joins late waits for the time. The shipped flowgraph repeats it every 0.1 s.
	timeWait = 500 * time.Millisecond

	awaitedTag = "an rx_time tag. A USRP Source sends one at its start and after an overflow, so a reader that joins later " +
		"sees none: start the flowgraph after sdr-jadce, or repeat the tag as configs/usrp_zmq.grc does"
	awaitedRate = "the sample rate, without which rx_time cannot be counted in samples: give --sample-rate"
)

// Tagged decodes a GNU Radio ZeroMQ sink's items with their offsets and tags. Offsets run on through a radio's
// overflow, so each rx_time tag places the items that follow it anew.
type Tagged struct {
	Stream
	// IsPull says that the sink is a PUSH socket.
	IsPull bool

	// What Learn has seen.
	sizer                     itemSizer
	hasLearned, hasJoinedLate bool
	hasSeenTime               bool

	hasDecoded bool
	connection int
	end        int64  // of the last message, in items
	epoch      uint64 // counts the timelines
	flowgraph
}

// flowgraph is what is known about the clock of one run of the sender.
type flowgraph struct {
	clock           sample.RadioClock
	anchor          int64 // the sink's count of the instant with the last rx_time
	anchorTime      time.Time
	lastTagged      int64 // the same, for an rx_time that was ignored too
	rate, frequency float64
	hasSent         bool
	// repeatsTime says that rx_time also comes when nothing was lost, so that the next one is worth waiting for.
	repeatsTime bool
	// isAdrift says that items are left out until the next rx_time.
	isAdrift bool
}

// Learn implements Learner.
func (t *Tagged) Learn(message Message) {
	if t.hasDecoded {
		return
	}
	m, ok := parseTagged(message.Data)
	if !ok {
		return
	}
	if !t.hasLearned {
		t.hasLearned = true
		t.hasJoinedLate = m.offset > 0
	}
	t.hasJoinedLate = t.hasJoinedLate && m.offset > 0
	t.hasSeenTime = t.hasSeenTime || m.hasTime()
	t.sizer.learn(m, t.instant())
}

// Lacks implements Learner.
func (t *Tagged) Lacks(waited time.Duration) string {
	if waited > itemSizeWait {
		t.sizer.settle(t.instant(), t.Format.Size())
	}
	switch {
	case t.sizer.size == 0:
		return "messages with tag headers: set Pass Tags on the sink, or leave out ?tags=true"
	case t.hasJoinedLate && !t.hasSeenTime && waited < timeWait:
		return awaitedTag
	}
	return ""
}

// Decode implements Decoder.
func (t *Tagged) Decode(packets []align.Packet, message Message) ([]align.Packet, error) {
	if !t.hasDecoded {
		if err := t.checkItemSize(); err != nil {
			return packets, err
		}
		t.hasDecoded = true
		t.rate = t.SampleRate
		t.isAdrift = t.hasJoinedLate && t.hasSeenTime // so that the timeline has its clock from its first sample on
	}
	m, ok := parseTagged(message.Data)
	if !ok || len(m.items)%t.sizer.size != 0 {
		return packets, ErrJunk
	}
	itemSize, instantSize := int64(t.sizer.size), int64(t.instant())
	end := m.offset + int64(len(m.items))/itemSize
	t.checkContinuity(m, message.Port)
	t.end = max(t.end, end)

	for _, mark := range m.marks {
		if mark.offset < m.offset || mark.offset >= end {
			continue
		}
		instant := mark.offset * itemSize / instantSize
		before := max(instant*instantSize/itemSize-m.offset, 0)
		packets = t.appendItems(packets, m.offset, m.items[:before*itemSize])
		m.items = m.items[before*itemSize:]
		m.offset += before
		if err := t.follow(instant, mark); err != nil {
			return packets, err
		}
	}
	return t.appendItems(packets, m.offset, m.items), nil
}

// checkItemSize takes items of one instant or of one sample. A second reader makes items look smaller than they are.
func (t *Tagged) checkItemSize() error {
	size := t.sizer.size
	mayBeShared := t.IsPull && size < t.instant() && !t.sizer.splitsInstants
	switch {
	case size == t.instant():
		return nil
	case size == t.Format.Size():
		if mayBeShared && t.Antennas == 2 {
			t.Log.Warn().Msg("the sink's items seem to be single samples. If they are vectors of two, " + secondReader)
		}
		return nil
	case mayBeShared:
		return refusal.Errorf("only %d of every %d samples arrive, so it seems that %s. If there is no other reader, "+
			"the sink's vectors are shorter than --antennas %d of %v",
			size/t.Format.Size(), t.Antennas, secondReader, t.Antennas, t.Format)
	}
	return refusal.Errorf("the ZeroMQ sink's items have %d bytes, which does not fit --antennas %d and --format %v", size, t.Antennas, t.Format)
}

// checkContinuity notices a flowgraph that was started again, and messages that went missing with whatever tags they had.
func (t *Tagged) checkContinuity(m taggedMessage, connection int) {
	isNewConnection := connection != t.connection
	t.connection = connection
	switch {
	case isNewConnection && m.offset < t.end:
		t.flowgraph = flowgraph{rate: t.rate}
		t.epoch++
		t.end = 0
	case m.offset > t.end && t.end > 0:
		if t.IsPull && !isNewConnection {
			t.Log.Warn().Msg("messages are missing: " + secondReader)
		}
		if t.repeatsTime {
			t.isAdrift = true
		} else if t.clock.IsSet() {
			t.Log.Warn().Msg("ZeroMQ messages are missing. If one held the rx_time tag of an overflow, the frames are now misplaced: " +
				"repeat the tag, as configs/usrp_zmq.grc does")
		}
	}
}

// follow takes in what the radio says about an instant.
func (t *Tagged) follow(instant int64, mark radioMark) error {
	if mark.rate != 0 {
		t.setRate(mark.rate)
	}
	isRetune := mark.frequency != 0 && t.frequency != 0 && mark.frequency != t.frequency
	hasTime := !t.anchorTime.IsZero()
	if !mark.hasTime || hasTime && instant <= t.lastTagged { // with items of one sample, each channel's tag has its own offset
		return nil
	}
	if mark.frequency != 0 {
		t.frequency = mark.frequency
	}
	if t.rate == 0 && hasTime {
		return refusal.Errorf("a new rx_time tag may mark an overflow, whose length cannot be measured without --sample-rate")
	}
	isRetune = isRetune && !t.isAdrift
	t.isAdrift = false
	t.lastTagged = instant
	if t.rate != 0 && t.observe(instant, mark.time, isRetune) == sample.Ignored {
		return nil
	}
	t.anchor = instant
	t.anchorTime = time.Unix(mark.time.Seconds, int64(math.Round(mark.time.Fraction*1e9)))
	return nil
}

func (t *Tagged) observe(instant int64, at sample.Stamp, isRetune bool) sample.Step {
	t.clock.Rate = t.rate
	step, ahead := t.clock.Observe(instant, at, isRetune)
	switch step {
	case sample.Set, sample.Reset:
		t.beginTimeline()
	case sample.Agrees:
		t.repeatsTime = t.repeatsTime || !isRetune
	case sample.Ignored:
		t.Log.Warn().Int64("samples", ahead).Msg("an rx_time tag is slightly off, as after a retune; the count of samples is kept. " +
			"If this goes on, check --sample-rate")
	case sample.Gap:
	}
	return step
}

// setRate takes an rx_rate tag. A new rate makes the clock unknown until the next rx_time.
func (t *Tagged) setRate(rate float64) {
	rate = t.rateFor("the rx_rate tag", rate)
	if t.clock.IsSet() && rate != t.rate {
		t.beginTimeline()
		t.flowgraph = flowgraph{}
	}
	t.rate = rate
}

// beginTimeline says that nothing relates the samples from here on to those before.
func (t *Tagged) beginTimeline() {
	if t.hasSent {
		t.epoch++
		t.hasSent = false
	}
}

func (t *Tagged) appendItems(packets []align.Packet, offset int64, items []byte) []align.Packet {
	if len(items) == 0 || t.isAdrift {
		return packets
	}
	p := t.atByte(offset*int64(t.sizer.size), items)
	p.SampleRate = t.rate
	p.Time = sample.Later(t.anchorTime, p.Position-t.anchor, t.rate)
	p.Position = t.clock.At(p.Position)
	p.Sender = t.epoch
	p.Trusted = true
	switch {
	case t.clock.IsSet():
		p.HasClock = true
	case t.rate == 0 && !t.anchorTime.IsZero():
		p.AwaitedClock = awaitedRate
	default:
		p.AwaitedClock = awaitedTag
	}
	t.hasSent = true
	return append(packets, p)
}
