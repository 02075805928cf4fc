package align

import (
	"math"
	"slices"
	"time"
)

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
			resume = max(resume, next.firstWhole())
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
	a.index += resume - a.cursor
	a.cursor = resume
	a.inGap = true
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
	isUnopposed := func(r *rival) bool { return len(r.packets) > 1 && r.outvoted == 0 }
	mayRestart := func(l *lane) bool {
		return slices.ContainsFunc(l.rivals, isUnopposed) && now.Sub(l.heard) < takeoverSilence
	}
	if !force && slices.ContainsFunc(a.lanes, mayRestart) {
		return a.cursor
	}
	return min(resume, limit)
}

// isLate says that a packet of the past lies in a hole that was given up, while no sender is starting over.
func (a *Aligner) isLate(l *lane, p *Packet) bool {
	overlaps := func(hole [2]int64) bool { return p.Position < hole[1] && p.end().instant > hole[0] }
	isGrowing := func(r *rival) bool { return len(r.packets) >= 2 && r.last().ordinal > l.lastOrdinal }
	return slices.ContainsFunc(a.holes, overlaps) && !slices.ContainsFunc(l.rivals, isGrowing)
}
