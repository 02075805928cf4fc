package align

import (
	"slices"
	"time"
)

// These numbers are judgements, not measurements. The tests' schedules of loss, strays and restarts hold them in place.
const (
	// takeoverSilence is how long a lane must be silent before another stream may take it.
	takeoverSilence = 250 * time.Millisecond
	// rivalPatience is how many of the lane's own packets outvote a rival.
	rivalPatience = 16
	// foreignSilence is takeoverSilence for a stream that was seen running beside the lane's own.
	foreignSilence = 5 * time.Second
	// rewindPackets is how many packets it takes to tell a sender that starts over from stragglers.
	rewindPackets = 16
	// repeatsSought is how many of a rival's last packets a new one is compared with.
	repeatsSought = 4
	maxRivals     = 4
	maxForeign    = 64

	// shortestGap is the longest jump, in instants, that is always plausible as a gap.
	shortestGap = 1 << 24
	// A longer one may be gapSlack times the samples of the silence before it and of gapSpareSeconds, which buffers can hide.
	gapSlack, gapSpareSeconds = 2, 10
	// clockSlack is the same factor for a new sender that goes on with the old one's clock.
	clockSlack = 1.5

	// sequenceBits is the width from which a counter can tell a gap from a new start, as RTP's can.
	sequenceBits = 16
	// A number drawn at random is within smallSequenceStep after the last one time in 65, and within sequenceSlack of the
	// expected one time in 330.
	smallSequenceStep, sequenceSlack = 1000, 100
)

// rival is packets that agree with each other but not with their lane.
type rival struct {
	packets   []*Packet
	low, high int64
	outvoted  int
}

func (r *rival) last() *Packet { return r.packets[len(r.packets)-1] }

// doubt puts a packet on probation, with others like it.
func (a *Aligner) doubt(l *lane, p *Packet) {
	reach := reorderPackets * p.instants()
	for _, r := range l.rivals {
		if r.last().Sender != p.Sender || p.Position < r.low-reach || p.Position > r.high+reach {
			continue
		}
		if slices.ContainsFunc(r.packets[max(len(r.packets)-repeatsSought, 0):], func(q *Packet) bool { return q.start() == p.start() }) {
			a.discard(p, &a.Counts.Duplicate) // a repeated stray is no witness
			return
		}
		r.packets = append(r.packets, p)
		r.low = min(r.low, p.Position)
		r.high = max(r.high, p.Position)
		return
	}
	if len(l.rivals) == maxRivals {
		weakest := slices.MinFunc(l.rivals, func(a, b *rival) int { return len(a.packets) - len(b.packets) })
		l.rivals = slices.DeleteFunc(l.rivals, func(r *rival) bool { return r == weakest })
		a.dismiss(l, weakest)
	}
	l.rivals = append(l.rivals, &rival{packets: []*Packet{p}, low: p.Position, high: p.Position})
}

// accept takes a packet of the lane's own stream, which counts against every rival.
func (a *Aligner) accept(l *lane, p *Packet) {
	a.insert(l, p)
	l.rivals = slices.DeleteFunc(l.rivals, func(r *rival) bool {
		r.outvoted++
		if r.outvoted <= rivalPatience {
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
		case l.isJustBehind(p.Position):
			a.discard(p, &a.Counts.Late)
		default:
			a.discard(p, &a.Counts.Stray)
		}
	}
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
		hasWitnesses := count > 2 || count == 2 && silence >= a.wait
		standsAlone := last.Trusted && silence >= loneWait && jump < shortestGap
		if hasWitnesses || standsAlone {
			return continues
		}
		return pending
	}
	elapsed := r.packets[0].Arrived.Sub(l.heard).Seconds() * max(last.SampleRate, a.rate)
	keepsTime := r.low >= l.end && jump <= l.reach+int64(clockSlack*max(elapsed, 0))
	switch {
	case count < 2, last.Arrived.Before(l.heard), silence < takeoverSilence && a.held < maxHeld:
		return pending
	case slices.Contains(l.foreign, last.Sender) && silence < foreignSilence:
		return pending
	case last.Sender == l.sender && count < rewindPackets && l.isJustBehind(r.low):
		return pending
	case last.Sender != l.sender && last.HasClock && keepsTime:
		return continues // a new sender on the same clock
	}
	return restarts
}

// isGap says whether a jump ahead is lost or muted samples, and not a new clock.
func (a *Aligner) isGap(l *lane, r *rival, jump int64) bool {
	first := r.packets[0]
	silence := first.Arrived.Sub(l.heard).Seconds()
	if jump > max(shortestGap, int64(gapSlack*max(first.SampleRate, a.rate)*(silence+gapSpareSeconds))) {
		return false
	}
	if first.CounterBits < sequenceBits || first.Sender != l.sender || jump <= l.reach {
		return true
	}
	// A sender that starts over draws a new sequence number too.
	step := int64(first.counterStep(l.counter))
	expected := (first.Position - l.end) * int64(first.instant) / int64(len(first.Data))
	wrapped := int16(expected - step)
	isAsExpected := wrapped > -sequenceSlack && wrapped < sequenceSlack
	isRoughlySo := step < 1<<(sequenceBits-1) && max(expected, step) < 2*min(expected, step) // packets may differ in size
	return step <= smallSequenceStep || isAsExpected || isRoughlySo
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
