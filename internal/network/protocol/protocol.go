// Package protocol reads the packets of live feeds, one file for each protocol.
package protocol

import (
	"errors"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// Message is a datagram, or one message of a broker or socket.
type Message struct {
	Data []byte
	// Host and Port tell senders apart. Over TCP, Port counts connections.
	Host    uint64
	Port    int
	Headers map[string][]string
	// Skipped is the bytes of the messages that were dropped just before this one.
	Skipped int64
	Arrived time.Time
}

// Stream is what the user said about a feed.
type Stream struct {
	// Format is zero if it was not given.
	Format sample.Format
	// Antennas counts those of one lane.
	Antennas   int
	SampleRate float64
	// IDs are the SSRCs or stream ids of the lanes. If nil, there is one lane, for whoever sends.
	IDs []uint32
	Log zerolog.Logger
}

// Decoder turns messages into packets, whose Lane counts from 0 within the feed.
type Decoder interface {
	// Decode appends the packets of a message. Their Data may lie in the message's.
	Decode(packets []align.Packet, m Message) ([]align.Packet, error)
}

// Learner is a Decoder that must see some messages before it can decode the first.
type Learner interface {
	// Learn sees each message before Decode does.
	Learn(m Message)
	// Lacks says what is still unknown, or "" once Decode can start. waited is since the first message.
	Lacks(waited time.Duration) string
}

// Errors of Decode that cost one message. Any other ends the feed.
var (
	ErrJunk    = errors.New("not a packet of this feed")
	ErrForeign = errors.New("a packet of another stream")
)

func (s *Stream) instant() int { return s.Antennas * s.Format.Size() }

func (s *Stream) lane(id uint32) (int, error) {
	for lane, wanted := range s.IDs {
		if wanted == id {
			return lane, nil
		}
	}
	if s.IDs != nil {
		return 0, ErrForeign
	}
	return 0, nil
}

// atByte places a packet by its offset in a stream whose packets may split instants.
func (s *Stream) atByte(offset int64, data []byte) align.Packet {
	size := int64(s.instant())
	return align.Packet{Position: offset / size, Skew: int(offset % size), Data: data, Format: s.Format, SampleRate: s.SampleRate}
}
