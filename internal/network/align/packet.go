// Package align puts the packets of one or several streams on a single timeline. It is the one place that deals
// with reordering, duplicates, counter wraps, gaps, strays and restarts. It does no I/O and reads no clock.
package align

import (
	"math/bits"
	"sync"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// Packet is samples of one lane, which is a stream of one or more antennas.
type Packet struct {
	Lane int
	// Sender differs between streams that compete for a lane.
	Sender uint64
	// Position is the sender's count of the instant that Data starts in, Skew bytes into it. If Wraps, it has 32 bits.
	Position int64
	Skew     int
	Wraps    bool
	// Counter is the packet's sequence number, of CounterBits bits, if those are not 0.
	Counter, CounterBits int
	// Trusted says that the packet cannot be junk that happens to parse.
	Trusted bool

	Data   []byte
	Format sample.Format
	// HasClock says that Position means something to the sender. Time is that of Position, if known.
	HasClock bool
	// AwaitedClock says what a clock that may still come is waiting for.
	AwaitedClock string
	Time         time.Time
	SampleRate   float64
	Arrived      time.Time

	instant int   // bytes
	ordinal int64 // of its arrival
	buffer  Buffer
}

// point is a byte of a lane.
type point struct {
	instant int64
	skew    int
}

func (a point) before(b point) bool {
	return a.instant < b.instant || a.instant == b.instant && a.skew < b.skew
}

func (p *Packet) start() point { return point{p.Position, p.Skew} }

func (p *Packet) end() point {
	bytes := p.Skew + len(p.Data)
	return point{p.Position + int64(bytes/p.instant), bytes % p.instant}
}

func (p *Packet) instants() int64 { return int64(len(p.Data)/p.instant) + 1 }

// counterStep is how many packets p comes after the one with the given counter.
func (p *Packet) counterStep(from int) int { return (p.Counter - from) & (1<<p.CounterBits - 1) }

// Buffers come in sizes that are a quarter of an octave apart, and are reused to spare the garbage collector.
var pools [4 * 32]sync.Pool

func sizeClass(size int) (class, capacity int) {
	size = max(size, 64) - 1
	shift := bits.Len(uint(size)) - 3
	return 4*shift + size>>shift - 4, (size>>shift + 1) << shift
}

// Buffer is pooled memory.
type Buffer = *[]byte

// Copy puts data in a Buffer.
func Copy(data []byte) Buffer {
	class, capacity := sizeClass(len(data))
	buffer, _ := pools[class].Get().(Buffer)
	if buffer == nil {
		buffer = new(make([]byte, 0, capacity))
	}
	*buffer = append((*buffer)[:0], data...)
	return buffer
}

// Release returns a Buffer to the pool.
func Release(buffer Buffer) {
	class, _ := sizeClass(cap(*buffer))
	pools[class].Put(buffer)
}

// packetOverhead makes tiny packets count towards the bound on memory.
const packetOverhead = 256

func (p *Packet) cost() int { return len(p.Data) + packetOverhead }

// firstWhole is the position of the first instant that the packet holds from its start.
func (p *Packet) firstWhole() int64 {
	if p.Skew > 0 {
		return p.Position + 1
	}
	return p.Position
}
