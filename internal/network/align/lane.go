package align

import (
	"bytes"
	"slices"
	"time"
)

const (
	// reorderPackets is how far out of order a packet may arrive.
	reorderPackets = 64
	// stragglerReaches is how many times that distance behind a packet still counts as late, and not as a stray.
	stragglerReaches = 16
)

// lane holds one stream's packets in order, without overlaps, and the rivals that do not fit its timeline.
type lane struct {
	antennas int
	packets  []*Packet

	isLocked bool
	sender   uint64
	end      int64 // of its furthest packet
	counter  int   // of that packet
	reach    int64 // how far from the timeline a packet is still taken at its word
	heard    time.Time
	rivals   []*rival
	foreign  []uint64
	latest   sighting

	// The packet last used, and how many in a row had counters that stepped by one.
	lastCounter, steadyCounters int
	lastOrdinal                 int64
	lastEnd                     point
}

// breaksCount says that a packet adjoins the one last used, and yet its counter does not follow that one's.
func (l *lane) breaksCount(p *Packet) bool {
	return p.start() == l.lastEnd && p.counterStep(l.lastCounter) != 1
}

// isJustBehind says that a position is near enough behind the lane's end to be a straggler's.
func (l *lane) isJustBehind(position int64) bool {
	return position < l.end && position > l.end-stragglerReaches*l.reach
}

// insert adds a packet that fits the timeline. Of two that overlap, it keeps only one that continues the stream.
func (a *Aligner) insert(l *lane, p *Packet) {
	at := len(l.packets)
	for at > 0 && p.start().before(l.packets[at-1].end()) {
		at--
	}
	follows := l.lastEnd
	if at > 0 {
		follows = l.packets[at-1].end()
	}
	for at < len(l.packets) && l.packets[at].start().before(p.end()) {
		other := l.packets[at]
		if other.start() == p.start() && bytes.Equal(other.Data, p.Data) {
			a.discard(p, &a.Counts.Duplicate)
			return
		}
		keepOther, keepNew := other.start() == follows, p.start() == follows
		canCount := at > 0 && p.CounterBits > 0
		if keepOther && keepNew && canCount {
			before := l.packets[at-1].Counter
			keepOther = other.counterStep(before) == 1
			keepNew = p.counterStep(before) == 1
		}
		isOtherInUse := a.isStarted && other.Position < a.cursor
		if isOtherInUse || keepOther && !keepNew {
			a.discard(p, &a.Counts.Stray)
			return
		}
		l.packets = slices.Delete(l.packets, at, at+1)
		a.discard(other, &a.Counts.Stray)
		if keepOther || !keepNew {
			a.discard(p, &a.Counts.Stray)
			return
		}
	}
	l.packets = slices.Insert(l.packets, at, p)
	if end := p.end().instant; end >= l.end || at == len(l.packets)-1 {
		l.end, l.counter = end, p.Counter
	}
	l.reach = max(l.reach, reorderPackets*p.instants())
	l.heard = p.Arrived
	a.reference = l.end
}
