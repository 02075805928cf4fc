// Package protocol reads the packets of live feeds, with a Decoder for each protocol. kinds.go lists them.
package protocol

import (
	"errors"
	"math"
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
	// Name is the feed's URL, without credentials.
	Name string
	// Format is zero if it was not given.
	Format sample.Format
	// Antennas counts those of one lane.
	Antennas   int
	SampleRate float64
	// IDs are the SSRCs or stream ids of the lanes. If nil, there is one lane, for whoever sends.
	IDs []uint32
	Log zerolog.Logger

	checkedRate float64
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

// rateTolerance is the part by which two sample rates may differ and be the same one, rounded.
const rateTolerance = 1e-6

// checkRate warns where the sender contradicts the user. The sender is believed, since it knows what the radio granted.
func (s *Stream) checkRate(source string, rate float64) {
	if rate == s.checkedRate {
		return
	}
	s.checkedRate = rate
	if s.SampleRate != 0 && math.Abs(rate/s.SampleRate-1) > rateTolerance {
		s.Log.Warn().Msgf("%s says %.10g S/s and contradicts --sample-rate %.10g. The sender is believed: "+
			"check that --period fits its rate, and correct --sample-rate, by which flags in Hz are read", source, rate, s.SampleRate)
	}
}

// grantedRange is the part by which a radio may grant another rate than it was asked for.
const grantedRange = 0.1

// contradictsRate says that a stated rate is not the user's, nor one that a radio would grant for it.
func (s *Stream) contradictsRate(stated float64) bool {
	return s.SampleRate != 0 && math.Abs(stated/s.SampleRate-1) > grantedRange
}

// rateFor is the rate to go by where a sender's word may be stale, as behind a decimator. The user then overrules it.
func (s *Stream) rateFor(source string, stated float64) float64 {
	if !s.contradictsRate(stated) {
		s.checkRate(source, stated)
		return stated
	}
	if stated != s.checkedRate {
		s.checkedRate = stated
		s.Log.Warn().Msgf("%s says %.10g S/s and contradicts --sample-rate %.10g, which overrules it. "+
			"That is right behind a decimator; otherwise correct --sample-rate", source, stated, s.SampleRate)
	}
	return s.SampleRate
}

func (s *Stream) warnOfBlindness(remedy string) {
	s.Log.Warn().Msg(s.Name + " cannot show loss: after lost samples, frames are misaligned without a sign. " + remedy)
}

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
