package protocol

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// GNU Radio's UDP Sink cuts a byte stream into datagrams of one size, after a little-endian header:
//
//	seq:       sequence u64, from 1
//	seq-size:  sequence u64 | length i16 | 6 unused bytes

var headerSizes = map[string]int{"none": 0, "seq": 8, "seq-size": 16}

const (
	// maxSequence is far beyond any real stream, so that samples are seldom taken for a header.
	maxSequence = 1 << 44
	// So many datagrams in a row settle their size, and so many change it later.
	votesToLearn, votesToChange = 2, 8
	// maxBareSenders bounds the source addresses that are remembered.
	maxBareSenders = 1024
)

// UDPHeaderSize is the bytes of the header that the query of a udp:// URL names.
func UDPHeaderSize(query url.Values) (int, error) {
	size, known := headerSizes[cmp.Or(query.Get("header"), "none")]
	if !known {
		return 0, errors.New("header must be none, seq or seq-size")
	}
	return size, nil
}

func newUDP(s Stream, query url.Values) (Decoder, error) {
	size, err := UDPHeaderSize(query)
	switch {
	case err != nil:
		return nil, err
	case s.Format.IsZero():
		return nil, errors.New("it does not tell its sample type: give --format")
	case size > 0:
		return &Sequenced{Stream: s, HeaderSize: size}, nil
	}
	s.warnOfBlindness("Use ?header=seq, or --sync")
	return &Bare{Stream: s}, nil
}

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
	if size <= 0 || binary.LittleEndian.Uint64(m.Data) > maxSequence {
		return
	}
	if size != s.candidate {
		s.candidate, s.votes = size, 0
	}
	s.votes++
	if s.size == 0 && s.votes == votesToLearn || s.votes == votesToChange {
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
	if size <= 0 || size > s.size || binary.LittleEndian.Uint64(m.Data) > maxSequence {
		return packets, fmt.Errorf("%w: its size or sequence number does not fit ?header=", ErrJunk)
	}
	sequence := int64(binary.LittleEndian.Uint64(m.Data))
	if !s.hasStarted && sequence == 0 && size == s.size {
		s.countsFromZero = true
	}
	if !s.countsFromZero {
		sequence--
	}
	offset := sequence * int64(s.size)
	if offset < 0 || size < s.size && (offset+int64(size))%int64(s.instant()) != 0 {
		return packets, ErrJunk
	}
	s.hasStarted = true
	p := s.atByte(offset, m.Data[s.HeaderSize:])
	p.Sender = m.Host + uint64(s.size)
	p.HasClock = true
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
	const mixer = 65537 // more than any port
	sender := (m.Host*mixer+uint64(m.Port))*mixer + b.epoch
	if len(m.Data) == 0 {
		if b.offsets[sender] > 0 {
			b.epoch++
		}
		return packets, nil
	}
	if len(m.Data)%b.Format.Size() != 0 {
		return packets, fmt.Errorf("%w: %d bytes are not whole samples of %v", ErrJunk, len(m.Data), b.Format)
	}
	offset, known := b.offsets[sender]
	if !known && (b.offsets == nil || len(b.offsets) > maxBareSenders) {
		b.offsets = map[uint64]int64{b.busiest: b.offsets[b.busiest]}
	} else if known {
		b.busiest = sender
	}
	p := b.atByte(offset+m.Skipped, m.Data)
	p.Sender = sender
	b.offsets[sender] = offset + m.Skipped + int64(len(m.Data))
	return append(packets, p), nil
}
