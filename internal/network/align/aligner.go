package align

import (
	"math"
	"slices"
	"time"
)

const (
	// maxHeld bounds the bytes that wait for a late packet or lane.
	maxHeld = 48 << 20
	// loneWait is how long a single packet beyond a hole waits for a second to vouch for it.
	loneWait = time.Second
	// startPackets is how many packets settle which one was the first.
	startPackets = 32
	// maxHoles is how many holes are remembered, to tell a late packet from a sender that starts over.
	maxHoles = 256
	// missingSilence is how far a lane may fall behind the others before the user is told.
	missingSilence = time.Second
	// steadyPackets in a row, with counters that step by one, show that a lane's counter can be trusted.
	steadyPackets = 3
	// sparePackets are kept for reuse.
	sparePackets = 1024

	// A position beyond these is a stray, since sums of positions could overflow.
	highestPosition, lowestPosition = 1 << 62, -1 << 61
	// longAgo is a position before any that a packet has.
	longAgo = math.MinInt64 / 2
)

// Counts are packets that were not used, by reason, and events on the timeline.
type Counts struct {
	Duplicate, Late, Stray, Foreign uint64
	Gaps, LostSamples, Restarts     uint64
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
	spare   []*Packet
}

// New makes an Aligner for lanes with the given numbers of antennas, which waits so long for what is late.
func New(antennas []int, wait time.Duration) *Aligner {
	a := &Aligner{wait: wait, pieces: make([]Piece, len(antennas)), scratch: make([][]byte, len(antennas)), cursor: longAgo}
	for _, count := range antennas {
		a.lanes = append(a.lanes, &lane{antennas: count})
	}
	return a
}

// Add takes a packet. Its Data is copied, unless it lies in the given Buffer, which the Aligner then owns.
func (a *Aligner) Add(packet Packet, buffer Buffer) {
	p, l := a.keep(&packet), a.lanes[packet.Lane]
	if buffer == nil {
		buffer = Copy(p.Data)
		p.Data = *buffer
	}
	a.ordinal++
	p.buffer = buffer
	p.instant = l.antennas * p.Format.Size()
	p.ordinal = a.ordinal
	a.held += p.cost()
	if p.Wraps {
		if !a.hasSeen {
			a.reference, a.hasSeen = p.Position, true
		}
		p.Position = a.reference + int64(int32(uint32(p.Position)-uint32(a.reference)))
	}
	isOwn := l.isLocked && p.Sender == l.sender
	if isOwn {
		l.latest = sighting{p.Position, p.Arrived, p.SampleRate}
	}
	isPast := a.isStarted && !(point{a.cursor, 0}).before(p.end())
	switch {
	case len(p.Data) == 0 || p.Position > highestPosition || p.Position < lowestPosition:
		a.discard(p, &a.Counts.Stray)
	case isOwn && isPast && a.isLate(l, p):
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
		isUnopposed := r.last().Arrived.After(l.heard) && r.outvoted == 0
		hasRewound := len(r.packets) >= rewindPackets && r.low <= a.origin+p.instants()
		isNext := r.last().Sender == p.Sender && p.Position >= r.low && p.Position <= r.high+l.reach
		if isUnopposed && hasRewound && isNext {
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
	if len(a.spare) < sparePackets {
		a.spare = append(a.spare, p)
	}
}

// keep copies a packet, into the memory of a discarded one if it can.
func (a *Aligner) keep(packet *Packet) (p *Packet) {
	if last := len(a.spare) - 1; last >= 0 {
		p, a.spare = a.spare[last], a.spare[:last]
	} else {
		p = new(Packet)
	}
	*p = *packet
	return p
}

func (a *Aligner) pop(l *lane, count *uint64) {
	a.discard(l.packets[0], count)
	l.packets[0] = nil
	if len(l.packets) == 1 { // the usual case, in which the next packet can have this one's place
		l.packets = l.packets[:0]
	} else {
		l.packets = l.packets[1:]
	}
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
		if newest.Sub(l.heard) > missingSilence {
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

func (a *Aligner) clear(l *lane) {
	for len(l.packets) > 0 {
		a.pop(l, nil)
	}
	l.end = longAgo
	l.reach = 0
	l.steadyCounters = 0
	l.lastEnd = point{}
}

func (a *Aligner) stop() {
	for _, l := range a.lanes {
		for len(l.packets) > 0 {
			a.pop(l, nil)
		}
	}
	a.isStarted = false
	a.isRestart = true
	a.holes = nil
	a.cursor = longAgo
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
		first = max(first, head.firstWhole())
	}
	if slices.ContainsFunc(a.lanes, func(l *lane) bool { return l.end <= first }) {
		return false
	}
	a.isStarted = true
	a.inGap = false
	a.cursor, a.origin = first, first
	a.rateSince, a.rateFrom = now, first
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
			l.rivals = nil
			if !a.isStarted && len(l.packets) > 0 {
				a.pop(l, &a.Counts.Late)
				dropped = true
			}
		}
	}
}
