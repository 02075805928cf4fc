package align

import (
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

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

func (a *Aligner) emit(now time.Time) (Span, bool) {
	span := Span{Index: a.index, Count: math.MaxInt, Restart: a.isRestart, Lanes: a.pieces, Clock: a.cursor}
	for i := range a.lanes {
		data, last := a.at(i)
		if data == nil {
			return Span{}, false
		}
		a.pieces[i] = Piece{last.Format, data}
		span.Count = min(span.Count, len(data)/last.instant)
		if last.Arrived.After(span.Arrived) {
			span.Arrived = last.Arrived
		}
	}
	for i, l := range a.lanes {
		a.pieces[i].Data = a.pieces[i].Data[:span.Count*l.packets[0].instant]
	}
	head := a.lanes[0].packets[0]
	span.SampleRate = head.SampleRate
	span.Time = sample.Later(head.Time, a.cursor-head.Position, head.SampleRate)
	span.HasClock = head.HasClock
	span.AwaitedClock = head.AwaitedClock
	if head.Wraps {
		span.Clock = int64(uint32(span.Clock))
	}
	a.cursor += int64(span.Count)
	a.index += int64(span.Count)
	a.isRestart, a.inGap = false, false
	if elapsed := now.Sub(a.rateSince); elapsed > time.Second {
		a.rate = max(a.rate, float64(a.cursor-a.rateFrom)/elapsed.Seconds())
		a.rateSince, a.rateFrom = now, a.cursor
	}
	return span, true
}

// at returns a lane's whole instants from the cursor on, and the last packet that they needed.
func (a *Aligner) at(lane int) ([]byte, *Packet) {
	l := a.lanes[lane]
	a.trim(l)
	if len(l.packets) == 0 || (point{a.cursor, 0}).before(l.packets[0].start()) {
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
		a.scratch[lane] = joined
		if len(joined) == head.instant {
			return joined, p
		}
	}
	return nil, nil
}

// trim drops what the cursor has passed, and a packet whose counter shows that a wild timestamp put it there.
func (a *Aligner) trim(l *lane) {
	for len(l.packets) > 0 {
		p := l.packets[0]
		switch {
		case !(point{a.cursor, 0}).before(p.end()):
			l.steadyCounters++
			if p.CounterBits == 0 || l.breaksCount(p) {
				l.steadyCounters = 0
			}
			l.lastCounter = p.Counter
			l.lastOrdinal = p.ordinal
			l.lastEnd = p.end()
			a.pop(l, nil)
		case l.steadyCounters >= steadyPackets && p.ordinal < l.lastOrdinal && l.breaksCount(p):
			a.pop(l, &a.Counts.Stray)
		default:
			return
		}
	}
}
