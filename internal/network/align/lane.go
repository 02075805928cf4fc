package align

import (
	"bytes"
	"slices"
	"time"
)

const (
	// reorderPackets is how far out of order a packet may arrive.
	reorderPackets = 64
	// takeoverSilence is how long a lane must be silent before another stream may take it.
	takeoverSilence = 250 * time.Millisecond
	// rivalPatience is how many of the lane's own packets outvote a rival.
	rivalPatience = 16
	// foreignSilence is takeoverSilence for a stream that was seen running beside the lane's own.
	foreignSilence = 5 * time.Second
	// rewindPackets is how many packets it takes to tell a sender that starts over from stragglers.
	rewindPackets = 16
	maxRivals     = 4
	maxForeign    = 64
	// shortestGap is the longest jump, in instants, that is always plausible as a gap.
	shortestGap = 1 << 24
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

	// The packet last used, and how many in a row had counters that stepped by one.
	lastCounter, steadyCounters int
	lastOrdinal                 int64
	lastEnd                     point
}

// rival is packets that agree with each other but not with their lane.
type rival struct {
	packets   []*Packet
	low, high int64
	outvoted  int
}

func (r *rival) last() *Packet { return r.packets[len(r.packets)-1] }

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
		if keepOther && keepNew && at > 0 && p.CounterBits > 0 {
			keepOther, keepNew = other.counterStep(l.packets[at-1].Counter) == 1, p.counterStep(l.packets[at-1].Counter) == 1
		}
		if keepOther && !keepNew || a.isStarted && other.Position < a.cursor {
			a.discard(p, &a.Counts.Stray)
			return
		}
		l.packets = slices.Delete(l.packets, at, at+1)
		if a.discard(other, &a.Counts.Stray); keepOther || !keepNew {
			a.discard(p, &a.Counts.Stray)
			return
		}
	}
	l.packets = slices.Insert(l.packets, at, p)
	if end := p.end().instant; end >= l.end || at == len(l.packets)-1 {
		l.end, l.counter = end, p.Counter
	}
	l.reach, l.heard, a.reference = max(l.reach, reorderPackets*p.instants()), p.Arrived, l.end
}

// accept takes a packet of the lane's own stream, which counts against every rival.
func (a *Aligner) accept(l *lane, p *Packet) {
	a.insert(l, p)
	l.rivals = slices.DeleteFunc(l.rivals, func(r *rival) bool {
		if r.outvoted++; r.outvoted <= rivalPatience {
			return false
		}
		if sender := r.last().Sender; sender != l.sender && len(r.packets) > 1 && !slices.Contains(l.foreign, sender) {
			l.foreign = append(l.foreign[max(len(l.foreign)-maxForeign, 0):], sender)
		}
		a.dismiss(l, r)
		return true
	})
}

func (a *Aligner) dismiss(l *lane, r *rival) {
	for _, p := range r.packets {
		switch {
		case p.Sender != l.sender:
			a.discard(p, &a.Counts.Foreign)
		case p.Position < l.end && p.Position > l.end-16*l.reach:
			a.discard(p, &a.Counts.Late)
		default:
			a.discard(p, &a.Counts.Stray)
		}
	}
}

// doubt puts a packet on probation, with others like it.
func (a *Aligner) doubt(l *lane, p *Packet) {
	reach := reorderPackets * p.instants()
	for _, r := range l.rivals {
		if r.last().Sender != p.Sender || p.Position < r.low-reach || p.Position > r.high+reach {
			continue
		}
		if slices.ContainsFunc(r.packets[max(len(r.packets)-4, 0):], func(q *Packet) bool { return q.start() == p.start() }) {
			a.discard(p, &a.Counts.Duplicate) // a repeated stray is no witness
			return
		}
		r.packets, r.low, r.high = append(r.packets, p), min(r.low, p.Position), max(r.high, p.Position)
		return
	}
	if len(l.rivals) == maxRivals {
		weakest := slices.MinFunc(l.rivals, func(a, b *rival) int { return len(a.packets) - len(b.packets) })
		l.rivals = slices.DeleteFunc(l.rivals, func(r *rival) bool { return r == weakest })
		a.dismiss(l, weakest)
	}
	l.rivals = append(l.rivals, &rival{packets: []*Packet{p}, low: p.Position, high: p.Position})
}

type verdict int

const (
	pending verdict = iota
	continues
	restarts
)

// judge says whether a rival has become the lane's stream.
func (a *Aligner) judge(l *lane, r *rival, now time.Time) verdict {
	last, count := r.last(), len(r.packets)
	if !l.isLocked {
		if count >= 2 || last.Trusted && now.Sub(last.Arrived) >= a.wait {
			return continues
		}
		return pending
	}
	silence, jump := now.Sub(l.heard), r.low-max(l.end, a.cursor)
	if last.Sender == l.sender && r.low >= l.end && a.isGap(l, r, jump) {
		if count >= 3 || count == 2 && silence >= a.wait || last.Trusted && silence >= loneWait && jump < shortestGap {
			return continues
		}
		return pending
	}
	elapsed := r.packets[0].Arrived.Sub(l.heard).Seconds() * max(last.SampleRate, a.rate)
	switch {
	case count < 2, last.Arrived.Before(l.heard), silence < takeoverSilence && a.held < maxHeld:
		return pending
	case slices.Contains(l.foreign, last.Sender) && silence < foreignSilence:
		return pending
	case last.Sender == l.sender && count < rewindPackets && r.low < l.end && r.low > l.end-16*l.reach:
		return pending
	case last.Sender != l.sender && last.HasClock && r.low >= l.end && jump <= l.reach+int64(1.5*max(elapsed, 0)):
		return continues // a new sender on the same clock
	}
	return restarts
}

// isGap says whether a jump ahead is lost or muted samples, and not a new clock.
func (a *Aligner) isGap(l *lane, r *rival, jump int64) bool {
	first := r.packets[0]
	silence := first.Arrived.Sub(l.heard).Seconds()
	if jump > max(shortestGap, int64(2*max(first.SampleRate, a.rate)*(silence+10))) {
		return false
	} else if first.CounterBits < 16 || first.Sender != l.sender || jump <= l.reach {
		return true
	}
	// A sender that starts over draws a new sequence number too.
	step := int64(first.counterStep(l.counter))
	expected := (first.Position - l.end) * int64(first.instant) / int64(len(first.Data))
	wrapped := int16(expected - step)
	return step <= 1000 || wrapped > -100 && wrapped < 100 || step < 1<<15 && max(expected, step) < 2*min(expected, step)
}

// adopt makes a rival the lane's stream.
func (a *Aligner) adopt(l *lane, r *rival) {
	l.rivals = slices.DeleteFunc(l.rivals, func(other *rival) bool { return other == r })
	l.isLocked, l.sender = true, r.last().Sender
	l.foreign = slices.DeleteFunc(l.foreign, func(sender uint64) bool { return sender == l.sender })
	for _, p := range r.packets {
		if a.isStarted && p.end().instant <= a.cursor {
			a.discard(p, &a.Counts.Late)
		} else {
			a.insert(l, p)
		}
	}
}
