package protocol

import (
	"fmt"
	"net/url"

	"github.com/pion/rtp"

	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// RTP decodes RFC 3550 packets whose timestamp counts instants.
type RTP struct {
	Stream
	packet rtp.Packet
}

func newRTP(s Stream, _ url.Values) (Decoder, error) { return &RTP{Stream: s}, nil }

// RTCP may share the port. Its packet types look like these payload types (RFC 5761).
const firstRTCPType, lastRTCPType = 72, 76

// Decode implements Decoder.
func (r *RTP) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	p := &r.packet
	if p.Unmarshal(m.Data) != nil || p.Version != 2 {
		return packets, ErrJunk
	}
	if p.PayloadType >= firstRTCPType && p.PayloadType <= lastRTCPType {
		return packets, ErrJunk
	}
	lane, err := r.lane(p.SSRC)
	if err != nil || len(p.Payload) == 0 {
		return packets, err
	}
	if len(p.Payload)%r.instant() != 0 {
		return packets, fmt.Errorf("%w: %d bytes are not whole instants of %d antennas of %v", ErrJunk, len(p.Payload), r.Antennas, r.Format)
	}
	return append(packets, align.Packet{
		Lane: lane, Sender: uint64(p.SSRC), Position: int64(p.Timestamp), Wraps: true, HasClock: true,
		Counter: int(p.SequenceNumber), CounterBits: 16, Data: p.Payload, Format: r.Format, SampleRate: r.SampleRate,
	}), nil
}
