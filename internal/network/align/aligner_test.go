package align

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const perPacket = 10

// bench feeds packets of which each instant holds a label, and describes what comes out as stretches of labels.
type bench struct {
	*Aligner
	now       time.Time
	stretches []string
	index     int64
	label     uint32
}

func newBench(lanes int) *bench {
	return &bench{Aligner: New([]int{1, 1}[:lanes], 100*time.Millisecond), now: time.Unix(1, 0), index: -1}
}

// stream is a sender whose packet n has the labels from first + 10n on.
type stream struct {
	sender         uint64
	clock          int64
	first, counter int
}

func (b *bench) add(s stream, lane, n int) {
	p := Packet{
		Lane: lane, Sender: s.sender, Position: int64(uint32(s.clock + int64(n*perPacket))), Wraps: true, HasClock: true,
		Counter: (s.counter + n) & 0xFFFF, CounterBits: 16, Format: sample.Format{Kind: 'i', Bits: 16}, Arrived: b.now,
	}
	for i := range perPacket {
		p.Data = binary.BigEndian.AppendUint32(p.Data, uint32(s.first+n*perPacket+i))
	}
	b.Add(p, nil)
	b.pass(time.Millisecond)
}

func (b *bench) play(s stream, from, to int) {
	for n := from; n < to; n++ {
		for lane := range b.lanes {
			b.add(s, lane, n)
		}
	}
}

func (b *bench) pass(d time.Duration) {
	for end := b.now.Add(d); b.now.Before(end); b.now = b.now.Add(time.Millisecond) {
		for span, ok := b.Next(b.now); ok; span, ok = b.Next(b.now) {
			for i := range span.Count {
				b.note(span, i)
			}
		}
	}
}

func (b *bench) note(span Span, i int) {
	index, label := span.Index+int64(i), binary.BigEndian.Uint32(span.Lanes[0].Data[4*i:])
	if other := binary.BigEndian.Uint32(span.Lanes[len(span.Lanes)-1].Data[4*i:]); other != label {
		b.stretches = append(b.stretches, "misaligned")
	}
	if span.Restart && i == 0 {
		b.stretches = append(b.stretches, "restart")
	}
	if index != b.index+1 || label != b.label+1 || len(b.stretches) == 0 {
		b.stretches = append(b.stretches, fmt.Sprintf("%d=%d", index, label))
	}
	b.index, b.label = index, label
}

var own, other = stream{sender: 1, clock: 1<<32 - 500, counter: 65500}, stream{sender: 2, clock: 77777, first: 50000, counter: 9}

func TestTimelines(t *testing.T) {
	wild := func(by int64) func(*bench) {
		return func(b *bench) {
			b.play(own, 0, 50)
			b.add(stream{sender: 1, clock: own.clock + by, counter: own.counter}, 0, 50)
			b.play(own, 51, 200)
		}
	}
	restart := func(next stream, pause time.Duration) func(*bench) {
		return func(b *bench) { b.play(own, 0, 100); b.pass(pause); b.play(next, 0, 200) }
	}
	for name, c := range map[string]struct {
		lanes int
		play  func(*bench)
		want  string
	}{
		"far ahead":      {1, wild(1 << 30), "0=0 510=510 end 1999"},
		"far behind":     {1, wild(-1 << 20), "0=0 510=510 end 1999"},
		"near, aligned":  {1, wild(200), "0=0 510=510 end 1999"},
		"near, askew":    {1, wild(203), "0=0 510=510 end 1999"},
		"stall":          {1, func(b *bench) { b.play(own, 0, 50); b.pass(5 * time.Second); b.play(own, 50, 99) }, "0=0 end 989"},
		"long gap":       {2, func(b *bench) { b.play(own, 0, 50); b.play(own, 9000, 9100) }, "0=0 90000=90000 end 90999"},
		"loss, then one": {1, func(b *bench) { b.play(own, 0, 50); b.play(own, 51, 52) }, "0=0 510=510 end 519"},
		"stragglers":     {1, func(b *bench) { b.play(own, 0, 50); b.play(own, 44, 49) }, "0=0 end 499"},
		"new SSRC":       {1, restart(other, 0), "0=0 restart 1000=50000 end 2999"},
		"both lanes":     {2, restart(other, time.Second), "0=0 restart 1000=50000 end 2999"},
		"same again":     {1, restart(own, 0), "0=0 restart 1000=0 end 2999"},
		"new clock":      {1, restart(stream{sender: 1, clock: 5e6, first: 50000, counter: 40000}, time.Second), "0=0 restart 1000=50000 end 2999"},
		"stray first":    {1, func(b *bench) { b.add(other, 0, 0); b.pass(3 * time.Second); b.play(own, 0, 50) }, "0=0 end 499"},
		"foreign through a stall": {1, func(b *bench) {
			for n := range 1100 {
				if n < 50 || n >= 1050 {
					b.add(own, 0, n%1000)
				}
				b.add(other, 0, n)
			}
		}, "0=0 end 999"},
		"late lane": {2, func(b *bench) {
			for n := range 130 {
				if b.add(own, 0, n); n >= 35 {
					b.add(own, 1, n-30)
				}
			}
		}, "0=50 end 949"},
		"lane that pauses": {2, func(b *bench) {
			for n := range 600 {
				if b.add(own, 0, n); n < 100 || n >= 400 {
					b.add(own, 1, n)
				}
			}
		}, "0=0 4000=4000 end 5999"},
	} {
		b := newBench(c.lanes)
		c.play(b)
		b.pass(2 * time.Second)
		if got := fmt.Sprint(strings.Join(b.stretches, " "), " end ", b.index); got != c.want {
			t.Errorf("%s: got %.200s, want %s", name, got, c.want)
		}
	}
}

// Whatever comes, the index never falls and memory stays bounded.
func FuzzAligner(f *testing.F) {
	f.Add(uint64(1), uint8(10))
	f.Add(uint64(2), uint8(200))
	f.Fuzz(func(t *testing.T, seed uint64, chaos uint8) {
		rng, a, now := rand.New(rand.NewPCG(seed, 0)), New([]int{1, 2}, 10*time.Millisecond), time.Unix(1, 0)
		var end int64
		var next [2]int64
		for range 1000 {
			lane, size := rng.IntN(2), 1+rng.IntN(40)
			instant := int64(4 + 4*lane)
			p := Packet{Lane: lane, Data: make([]byte, size), Format: sample.Format{Kind: 'i', Bits: 16}, Arrived: now}
			at := next[lane]
			if next[lane] += int64(size); rng.IntN(256) < int(chaos) {
				at, p.Sender, p.Trusted = max(at+rng.Int64N(1<<rng.IntN(40)+1)-200, 0), uint64(rng.IntN(3)/2), rng.IntN(2) == 0
				next[lane] = []int64{at, next[lane]}[rng.IntN(2)]
			}
			p.Position, p.Skew, now = at/instant, int(at%instant), now.Add(time.Duration(1<<rng.IntN(30)))
			a.Add(p, nil)
			for span, ok := a.Next(now); ok; span, ok = a.Next(now) {
				if span.Index < end || a.held > maxHeld || a.held < 0 {
					t.Fatalf("index %d after %d, with %d bytes held", span.Index, end, a.held)
				}
				end = span.Index + int64(span.Count)
			}
		}
	})
}
