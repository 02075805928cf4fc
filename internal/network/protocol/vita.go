package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

const (
	// maxVitaStreams bounds the streams that are remembered.
	maxVitaStreams = 8192
	// stampWait is how long the first packets wait for enough others to show whether their stamps fit.
	stampWait = 200 * time.Millisecond

	// The values of ?clock=. Without one, the first packets decide.
	byStamps, byPackets = "stamps", "packets"
)

// VITA decodes VITA 49 and DIFI. What the user gave for the format decides the byte order.
type VITA struct {
	Stream
	clock     string
	streams   map[uint32]*vitaStream
	needsRate bool
}

// vitaStream is all that is known of one stream id.
type vitaStream struct {
	// stated is what its context packets have said, and used is how its data are read, once isSettled.
	stated, used       vitaSettings
	isSettled, hasData bool
	// keptRate is the stated rate that the timeline goes by, or 0.
	keptRate float64

	stamps vitaStamps
	clock  vitaClock
	// hasBegun says that isCounted is decided: whether its packets are placed by their counter, and not by their stamps.
	hasBegun, isCounted bool
}

func newVITA(s Stream, query url.Values) (Decoder, error) {
	clock := query.Get("clock")
	if clock != "" && clock != byStamps && clock != byPackets {
		return nil, errors.New("clock must be stamps or packets")
	}
	return &VITA{Stream: s, clock: clock}, nil
}

func (v *VITA) stream(id uint32) *vitaStream {
	if v.streams[id] == nil {
		if v.streams == nil || len(v.streams) >= maxVitaStreams {
			v.streams = map[uint32]*vitaStream{}
		}
		v.streams[id] = &vitaStream{}
	}
	return v.streams[id]
}

// Learn reads a stream's stamps, and its context packets until they have told enough. Later ones hold only from their
// place in the stream on, so Decode reads those.
func (v *VITA) Learn(m Message) {
	for p, ok := range vitaPackets(m.Data) {
		if _, err := v.lane(p.stream); !ok || err != nil {
			continue
		}
		s := v.stream(p.stream)
		if p.isData() {
			s.hasData = true
			s.stamps.add(p)
			v.needsRate = v.needsRate || p.needsRate() && v.clock != byPackets
		} else if p.kind == vitaContext && !s.hasBegun && (s.stated.rate == 0 || s.stated.bits == 0) {
			v.readContext(s, p)
		}
	}
}

func (v *VITA) readContext(s *vitaStream, p vitaPacket) {
	stated, err := parseVitaContext(p.payload, s.stated)
	if err != nil {
		v.Log.Warn().Err(err).Msg("a VITA 49 context packet cannot be used")
	} else if stated != s.stated {
		s.isSettled = s.isSettled && stated.rate == s.stated.rate && stated.bits == s.stated.bits && stated.kind == s.stated.kind
		s.stated = stated
	}
}

func (v *VITA) isKnown(s *vitaStream) bool {
	return cmp.Or(s.stated.bits, v.Format.Bits) != 0 && (cmp.Or(s.stated.rate, v.SampleRate) != 0 || !v.needsRate)
}

// Lacks implements Learner.
func (v *VITA) Lacks(waited time.Duration) string {
	known, isJudged := 0, true
	for _, s := range v.streams {
		if s.hasData && v.isKnown(s) {
			known++
			isJudged = isJudged && s.stamps.hasEnough()
		}
	}
	switch {
	case known < max(len(v.IDs), 1):
		return "VITA 49 data of every stream with their context packets: if the sender has none, give --format and --sample-rate"
	case !isJudged && waited < stampWait:
		return "further packets, to check their timestamps"
	}
	return ""
}

// Frequency is the RF frequency of the context packets, or 0.
func (v *VITA) Frequency() (hertz float64) {
	for _, s := range v.streams {
		hertz = max(hertz, s.stated.frequency)
	}
	return hertz
}

// Decode implements Decoder.
func (v *VITA) Decode(packets []align.Packet, m Message) (_ []align.Packet, err error) {
	for p, ok := range vitaPackets(m.Data) {
		lane, isForeign := v.lane(p.stream)
		switch {
		case !ok:
			err = ErrJunk
		case p.isData() && (isForeign != nil || !v.isKnown(v.stream(p.stream))):
			err = ErrForeign
		case p.isData():
			var failure error
			packets, failure = v.decodeData(packets, p, lane)
			err = cmp.Or(failure, err)
		case p.kind == vitaContext && isForeign == nil:
			v.readContext(v.stream(p.stream), p)
		}
	}
	return packets, err
}

func (v *VITA) decodeData(packets []align.Packet, p vitaPacket, lane int) ([]align.Packet, error) {
	s := v.stream(p.stream)
	if !s.isSettled && !v.settle(s) {
		return packets, nil
	}
	v.checkStamps(s, p)
	if !s.isCounted && p.tsf == tsfPicoseconds && p.fraction >= 1e12 {
		return packets, fmt.Errorf("%w: its stamp has more picoseconds than a second; try ?clock=packets", ErrJunk)
	}
	bits := s.used.bits
	instantBits := 2 * bits * v.Antennas
	if p.payloadBits() < instantBits {
		return packets, nil
	}
	if p.payloadBits()%instantBits >= 32 { // less than a word is padding
		return packets, fmt.Errorf("%w: %d bytes are not whole instants of %d antennas of %d bits", ErrJunk, len(p.payload), v.Antennas, bits)
	}
	if s.isCounted {
		p.tsf = tsfNone
	}
	count := p.payloadBits() / instantBits
	packet := align.Packet{
		Lane: lane, Sender: uint64(p.stream) + math.Float64bits(s.used.rate), Counter: p.counter, CounterBits: vitaCounterBits,
		Data: p.payload[:(count*instantBits+7)/8], Format: v.format(s.used), SampleRate: s.used.rate, HasClock: p.tsf != tsfNone,
	}
	if isPacked := packet.Format.String() == ""; isPacked {
		packet.Format = sample.Format{Kind: 'i', Bits: 16, BigEndian: true}
		packet.Data = unpack(packet.Data, bits, 2*count*v.Antennas)
	}
	packet.Position, packet.Time = s.clock.place(p, int64(count), s.used.rate)
	return append(packets, packet), nil
}

// VITAIsLittleEndian says that the user's format, which may be zero, overrules the standard's byte order.
func VITAIsLittleEndian(given sample.Format) bool { return given.Bits > 8 && !given.BigEndian }

func (v *VITA) format(s vitaSettings) sample.Format {
	return sample.Format{Kind: s.kind, Bits: s.bits, BigEndian: s.bits > 8 && !VITAIsLittleEndian(v.Format)}
}
