package protocol

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// GNU Radio's UDP Sink cuts a byte stream into datagrams of one size, after a little-endian header:
//
//	seq:       sequence u64, from 1
//	seq-size:  sequence u64 | length i16 | 6 unused bytes

// HeaderSizes is by the name in a udp:// URL.
var HeaderSizes = map[string]int{"none": 0, "seq": 8, "seq-size": 16}

// Sequenced decodes datagrams with one of those headers.
type Sequenced struct {
	Stream
	HeaderSize int

	size, candidate, votes     int // of the payload
	countsFromZero, hasStarted bool
}

// Learn takes the size that two datagrams in a row have, and changes its mind after many.
func (s *Sequenced) Learn(m Message) {
	size := len(m.Data) - s.HeaderSize
	if size <= 0 || binary.LittleEndian.Uint64(m.Data) > 1<<44 {
		return
	}
	if s.votes++; size != s.candidate {
		s.candidate, s.votes = size, 1
	}
	if s.size == 0 && s.votes == 2 || s.votes == 8 {
		s.size = size
	}
}

// Lacks implements Learner.
func (s *Sequenced) Lacks(time.Duration) string {
	if s.size == 0 {
		return "two datagrams of one size with a sequence number: check ?header="
	}
	return ""
}

// Decode implements Decoder.
func (s *Sequenced) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	if len(m.Data) == 0 {
		return packets, nil
	}
	size := len(m.Data) - s.HeaderSize
	// Only a stream's last datagram may be shorter, and it ends with a whole instant.
	if size <= 0 || size > s.size || binary.LittleEndian.Uint64(m.Data) > 1<<44 {
		return packets, fmt.Errorf("%w: its size or sequence number does not fit ?header=", ErrJunk)
	}
	sequence := int64(binary.LittleEndian.Uint64(m.Data))
	if s.countsFromZero = s.countsFromZero || sequence == 0 && size == s.size && !s.hasStarted; !s.countsFromZero {
		sequence--
	}
	offset := sequence * int64(s.size)
	if offset < 0 || size < s.size && (offset+int64(size))%int64(s.instant()) != 0 {
		return packets, ErrJunk
	}
	s.hasStarted = true
	p := s.atByte(offset, m.Data[s.HeaderSize:])
	p.Sender, p.HasClock = m.Host+uint64(s.size), true
	return append(packets, p), nil
}

// Bare decodes datagrams that hold samples alone, and so cannot show loss. It takes a new source address, or an
// empty datagram, as the start of a new stream.
type Bare struct {
	Stream
	offsets        map[uint64]int64
	epoch, busiest uint64
}

// Decode implements Decoder.
func (b *Bare) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	sender := (m.Host*65537+uint64(m.Port))*65537 + b.epoch
	if len(m.Data) == 0 {
		if b.offsets[sender] > 0 {
			b.epoch++
		}
		return packets, nil
	} else if len(m.Data)%b.Format.Size() != 0 {
		return packets, fmt.Errorf("%w: %d bytes are not whole samples of %v", ErrJunk, len(m.Data), b.Format)
	}
	offset, known := b.offsets[sender]
	if !known && (b.offsets == nil || len(b.offsets) > 1024) {
		b.offsets = map[uint64]int64{b.busiest: b.offsets[b.busiest]}
	} else if known {
		b.busiest = sender
	}
	p := b.atByte(offset+m.Skipped, m.Data)
	p.Sender, b.offsets[sender] = sender, offset+m.Skipped+int64(len(m.Data))
	return append(packets, p), nil
}
