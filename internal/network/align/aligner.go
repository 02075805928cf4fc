package align

import (
	"math"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	// maxHeld bounds the bytes that wait for a late packet or lane.
	maxHeld = 48 << 20
	// loneWait is how long a single packet beyond a hole waits for a second to vouch for it.
	loneWait = time.Second
	// startPackets is how many packets settle which one was the first.
	startPackets = 32
	maxHoles     = 256
)

// Counts are packets that were not used, by reason, and events on the timeline.
type Counts struct {
	Duplicate, Late, Stray, Foreign uint64
	Gaps, LostSamples, Restarts     uint64
}

// Span is instants that every lane has. With a Count of 0 it only says that all before Index is given up.
type Span struct {
	Index   int64
	Count   int
	Restart bool
	// Lanes is valid until the next call of the Aligner.
	Lanes []Piece

	Clock         int64
	HasClock      bool
	AwaitedClock  string
	Time, Arrived time.Time
	SampleRate    float64
}

// Piece is one lane's part of a Span.
type Piece struct {
	Format sample.Format
	Data   []byte
}

// Aligner is fed with Add, and drained with Next after each.
type Aligner struct {
	Counts Counts

	lanes   []*lane
	wait    time.Duration
	held    int
	ordinal int64

	isStarted bool
	cursor    int64 // the sender's count of the next instant
	index     int64 // ours
	origin    int64 // the sender's count of the timeline's first instant
	reference int64 // what 32-bit positions are unwrapped against
	hasSeen   bool
	isRestart bool // the next span is the first of a new timeline
	inGap     bool
	holes     [][2]int64 // lately given up

	rate      float64 // instants per second, measured
	rateSince time.Time
	rateFrom  int64

	pieces  []Piece
	scratch [][]byte
}

// New makes an Aligner for lanes with the given numbers of antennas, which waits so long for what is late.
func New(antennas []int, wait time.Duration) *Aligner {
	a := &Aligner{wait: wait, pieces: make([]Piece, len(antennas)), scratch: make([][]byte, len(antennas)), cursor: math.MinInt64 / 2}
	for _, count := range antennas {
		a.lanes = append(a.lanes, &lane{antennas: count})
	}
	return a
}

// Add takes a packet. Its Data is copied, unless it lies in the given Buffer, which the Aligner then owns.
func (a *Aligner) Add(packet Packet, buffer Buffer) {
	p, l := &packet, a.lanes[packet.Lane]
	if buffer == nil {
		buffer = Copy(p.Data)
		p.Data = *buffer
	}
	a.ordinal++
	p.buffer, p.instant, p.ordinal = buffer, l.antennas*p.Format.Size(), a.ordinal
	a.held += p.cost()
	if p.Wraps {
		if !a.hasSeen {
			a.reference, a.hasSeen = p.Position, true
		}
		p.Position = a.reference + int64(int32(uint32(p.Position)-uint32(a.reference)))
	}
	isOwn := l.isLocked && p.Sender == l.sender
	isPast := a.isStarted && !(point{a.cursor, 0}).before(p.end())
	switch {
	case len(p.Data) == 0 || p.Position > 1<<62 || p.Position < -1<<61:
		a.discard(p, &a.Counts.Stray)
	case isOwn && isPast && slices.ContainsFunc(a.holes, func(hole [2]int64) bool { return p.Position < hole[1] && p.end().instant > hole[0] }) &&
		!slices.ContainsFunc(l.rivals, func(r *rival) bool { return len(r.packets) >= 2 && r.last().ordinal > l.lastOrdinal }):
		a.discard(p, &a.Counts.Late)
	case isOwn && !isPast && a.fits(l, p):
		a.accept(l, p)
	default:
		a.doubt(l, p)
	}
}

func (a *Aligner) fits(l *lane, p *Packet) bool {
	// While a sender that went back to its very start is on probation, its packets may run into the old timeline.
	for _, r := range l.rivals {
		if len(r.packets) >= rewindPackets && r.last().Sender == p.Sender && r.last().Arrived.After(l.heard) && r.outvoted == 0 &&
			r.low <= a.origin+p.instants() && p.Position <= r.high+l.reach && p.Position >= r.low {
			return false
		}
	}
	low := a.cursor - p.instants()
	if !a.isStarted {
		low = l.end - 2*l.reach
	}
	return p.Position >= low && p.Position <= max(l.end, a.cursor)+l.reach
}

func (a *Aligner) discard(p *Packet, count *uint64) {
	if count != nil {
		*count++
	}
	a.held -= p.cost()
	Release(p.buffer)
}

func (a *Aligner) pop(l *lane, count *uint64) {
	a.discard(l.packets[0], count)
	l.packets[0], l.packets = nil, l.packets[1:]
}

// Missing lists the lanes that keep the array from starting, or have fallen silent while others go on.
func (a *Aligner) Missing() (lanes []int) {
	var newest time.Time
	for _, l := range a.lanes {
		if l.heard.After(newest) {
			newest = l.heard
		}
	}
	for i, l := range a.lanes {
		if newest.Sub(l.heard) > time.Second {
			lanes = append(lanes, i)
		}
	}
	return lanes
}

// IsStarted reports whether the lanes share a timeline.
func (a *Aligner) IsStarted() bool { return a.isStarted }

// Next returns what is ready at the given time, if anything.
func (a *Aligner) Next(now time.Time) (Span, bool) {
	for {
		if a.isStarted {
			if span, ok := a.emit(now); ok {
				return span, true
			}
		}
		changed, restarting := a.settleRivals(now)
		switch {
		case changed:
		case !a.isStarted:
			if !a.start(now) {
				a.shed()
				return Span{}, false
			}
		case a.skipHole(now, restarting):
			if slices.ContainsFunc(a.lanes, func(l *lane) bool { return len(l.packets) == 0 }) {
				return Span{Index: a.index}, true
			}
		case restarting:
			a.stop()
		default:
			a.shed()
			return Span{}, false
		}
	}
}

// settleRivals adopts those that have proved themselves. A restart waits until the old timeline is used up.
func (a *Aligner) settleRivals(now time.Time) (changed, restarting bool) {
	for _, l := range a.lanes {
		for _, r := range l.rivals {
			verdict := a.judge(l, r, now)
			if verdict == restarts && a.isStarted {
				restarting = true
			} else if verdict != pending {
				if verdict == restarts {
					a.clear(l)
				}
				a.adopt(l, r)
				changed = true
				break
			}
		}
	}
	return changed, restarting
}

func (a *Aligner) clear(l *lane) {
	for len(l.packets) > 0 {
		a.pop(l, nil)
	}
	l.end, l.reach, l.steadyCounters, l.lastEnd = math.MinInt64/2, 0, 0, point{}
}

func (a *Aligner) stop() {
	for _, l := range a.lanes {
		for len(l.packets) > 0 {
			a.pop(l, nil)
		}
	}
	a.isStarted, a.isRestart, a.holes, a.cursor = false, true, nil, math.MinInt64/2
	a.Counts.Restarts++
}

// start begins the timeline at the first instant that every lane has.
func (a *Aligner) start(now time.Time) bool {
	first := int64(math.MinInt64)
	for _, l := range a.lanes {
		if len(l.packets) == 0 {
			return false
		}
		head := l.packets[0]
		if len(l.packets) < startPackets && now.Sub(head.Arrived) < a.wait && a.held < maxHeld {
			return false
		}
		if first = max(first, head.Position); head.Skew > 0 {
			first = max(first, head.Position+1)
		}
	}
	if slices.ContainsFunc(a.lanes, func(l *lane) bool { return l.end <= first }) {
		return false
	}
	a.isStarted, a.cursor, a.inGap = true, first, false
	a.origin, a.rateSince, a.rateFrom = first, now, first
	return true
}

// shed keeps memory bounded when nothing can be emitted, at the cost of the oldest packets.
func (a *Aligner) shed() {
	for dropped := true; dropped && a.held >= maxHeld; {
		dropped = false
		for _, l := range a.lanes {
			for _, r := range l.rivals {
				a.dismiss(l, r)
				dropped = true
			}
			if l.rivals = nil; !a.isStarted && len(l.packets) > 0 {
				a.pop(l, &a.Counts.Late)
				dropped = true
			}
		}
	}
}

// trim drops what the cursor has passed, and a packet whose counter shows that a wild timestamp put it there.
func (a *Aligner) trim(l *lane) {
	for len(l.packets) > 0 {
		p := l.packets[0]
		switch {
		case !(point{a.cursor, 0}).before(p.end()):
			if l.steadyCounters++; p.CounterBits == 0 || p.start() == l.lastEnd && p.counterStep(l.lastCounter) != 1 {
				l.steadyCounters = 0
			}
			l.lastCounter, l.lastOrdinal, l.lastEnd = p.Counter, p.ordinal, p.end()
			a.pop(l, nil)
		case l.steadyCounters > 2 && p.start() == l.lastEnd && p.ordinal < l.lastOrdinal && p.counterStep(l.lastCounter) != 1:
			a.pop(l, &a.Counts.Stray)
		default:
			return
		}
	}
}

// at returns a lane's whole instants from the cursor on, and the last packet that they needed.
func (a *Aligner) at(lane int) ([]byte, *Packet) {
	l := a.lanes[lane]
	if a.trim(l); len(l.packets) == 0 || (point{a.cursor, 0}).before(l.packets[0].start()) {
		return nil, nil
	}
	head := l.packets[0]
	data := head.Data[int(a.cursor-head.Position)*head.instant-head.Skew:]
	if len(data) >= head.instant {
		return data, head
	}
	joined := append(a.scratch[lane][:0], data...) // an instant split among packets
	for i, p := range l.packets[1:] {
		if p.start() != l.packets[i].end() {
			break
		}
		joined = append(joined, p.Data[:min(len(p.Data), head.instant-len(joined))]...)
		if a.scratch[lane] = joined; len(joined) == head.instant {
			return joined, p
		}
	}
	return nil, nil
}

func (a *Aligner) emit(now time.Time) (Span, bool) {
	span := Span{Index: a.index, Count: math.MaxInt, Restart: a.isRestart, Lanes: a.pieces, Clock: a.cursor}
	for i := range a.lanes {
		data, last := a.at(i)
		if data == nil {
			return Span{}, false
		}
		a.pieces[i], span.Count = Piece{last.Format, data}, min(span.Count, len(data)/last.instant)
		if last.Arrived.After(span.Arrived) {
			span.Arrived = last.Arrived
		}
	}
	for i, l := range a.lanes {
		a.pieces[i].Data = a.pieces[i].Data[:span.Count*l.packets[0].instant]
	}
	head := a.lanes[0].packets[0]
	span.HasClock, span.SampleRate, span.Time = head.HasClock, head.SampleRate, sample.Later(head.Time, a.cursor-head.Position, head.SampleRate)
	span.AwaitedClock = head.AwaitedClock
	if head.Wraps {
		span.Clock = int64(uint32(span.Clock))
	}
	a.cursor, a.index = a.cursor+int64(span.Count), a.index+int64(span.Count)
	a.isRestart, a.inGap = false, false
	if elapsed := now.Sub(a.rateSince); elapsed > time.Second {
		a.rate, a.rateSince, a.rateFrom = max(a.rate, float64(a.cursor-a.rateFrom)/elapsed.Seconds()), now, a.cursor
	}
	return span, true
}

// skipHole gives up on the samples at the cursor, once they are overdue.
func (a *Aligner) skipHole(now time.Time, force bool) bool {
	force = force || a.held >= maxHeld
	resume := a.cursor
	for i, l := range a.lanes {
		if data, _ := a.at(i); data != nil || len(l.packets) == 0 {
			continue
		}
		beyond := l.packets // the packets after the hole
		for end := (point{a.cursor, 0}); len(beyond) > 0 && !end.before(beyond[0].start()); beyond = beyond[1:] {
			end = beyond[0].end()
		}
		if len(beyond) == 0 {
			continue
		}
		next, wait := beyond[0], a.wait
		if len(beyond) == 1 {
			wait = max(wait, loneWait)
		}
		// The second packet starts the wait, since the first may be a stray that came long before its neighbours.
		since := next.Arrived
		if len(beyond) > 1 && beyond[1].Arrived.After(since) {
			since = beyond[1].Arrived
		}
		isOverdue := now.Sub(since) >= wait && (len(beyond) > 1 || now.Sub(l.heard) >= wait)
		if force || len(beyond) >= reorderPackets || isOverdue {
			if resume = max(resume, next.Position); next.Skew > 0 {
				resume = max(resume, next.Position+1)
			}
		}
	}
	if resume == a.cursor {
		resume = a.pastSilentLanes(now, force)
	}
	if resume <= a.cursor {
		return false
	}
	if !a.inGap {
		a.Counts.Gaps++
		a.holes = append(a.holes[max(len(a.holes)-maxHoles, 0):], [2]int64{a.cursor, resume})
	}
	a.holes[len(a.holes)-1][1] = resume
	a.Counts.LostSamples += uint64(resume - a.cursor)
	a.cursor, a.index, a.inGap = resume, a.index+resume-a.cursor, true
	for _, l := range a.lanes {
		a.trim(l)
	}
	return true
}

// pastSilentLanes is the end of the samples that have waited too long for another lane.
func (a *Aligner) pastSilentLanes(now time.Time, force bool) int64 {
	resume, limit := a.cursor, int64(math.MaxInt64)
	for i, l := range a.lanes {
		if data, last := a.at(i); data != nil && (force || now.Sub(last.Arrived) >= a.wait) {
			resume = max(resume, last.end().instant)
		} else if data == nil && len(l.packets) > 0 && l.packets[0].Position > a.cursor {
			limit = min(limit, l.packets[0].Position)
		}
	}
	// A lane that is about to restart is not late.
	if !force && slices.ContainsFunc(a.lanes, func(l *lane) bool {
		return slices.ContainsFunc(l.rivals, func(r *rival) bool {
			return len(r.packets) > 1 && r.outvoted == 0 && now.Sub(l.heard) < takeoverSilence
		})
	}) {
		return a.cursor
	}
	return min(resume, limit)
}
