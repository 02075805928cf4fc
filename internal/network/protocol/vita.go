package protocol

import (
	"cmp"
	"fmt"
	"math"
	"net/url"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// maxVitaStreams bounds the streams that are remembered.
const maxVitaStreams = 8192

// VITA decodes VITA 49 and DIFI. What the user gave for the format decides the byte order.
type VITA struct {
	Stream
	contexts  map[uint32]vitaSettings
	clocks    map[uint32]*vitaClock
	sawData   map[uint32]bool
	needsRate bool
}

func newVITA(s Stream, _ url.Values) (Decoder, error) { return &VITA{Stream: s}, nil }

// settings is what a stream's context packets said, and for the rest what the user did.
func (v *VITA) settings(stream uint32) vitaSettings {
	s := v.contexts[stream]
	s.rate = cmp.Or(s.rate, v.SampleRate)
	if s.bits == 0 {
		s.kind, s.bits = v.Format.Kind, v.Format.Bits
	}
	return s
}

// Learn reads context packets.
func (v *VITA) Learn(m Message) {
	p, ok := parseVita(m.Data)
	if _, err := v.lane(p.stream); !ok || err != nil {
		return
	}
	if v.contexts == nil || len(v.contexts)+len(v.sawData)+len(v.clocks) > 3*maxVitaStreams {
		v.contexts = map[uint32]vitaSettings{}
		v.clocks = map[uint32]*vitaClock{}
		v.sawData = map[uint32]bool{}
	}
	if p.isData() {
		v.sawData[p.stream] = true
		v.needsRate = v.needsRate || p.needsRate()
	} else if p.kind == vitaContext {
		v.learnContext(p)
	}
}

func (v *VITA) learnContext(p vitaPacket) {
	s, err := parseVitaContext(p.payload, v.contexts[p.stream])
	if err != nil {
		v.Log.Warn().Err(err).Msg("a VITA 49 context packet cannot be used")
		return
	}
	if s.rate != 0 {
		v.checkRate("the VITA 49 context", s.rate)
	}
	isWholeBytes := s.bits != 0 && s.bits%8 == 0
	if !v.Format.IsZero() && isWholeBytes && s.bits != v.Format.Bits {
		v.Log.Warn().Int("bits", s.bits).Msg("the sender's context contradicts --format, and is believed")
	}
	v.contexts[p.stream] = s
}

func (v *VITA) isKnown(stream uint32) bool {
	s := v.settings(stream)
	return s.bits != 0 && (s.rate != 0 || !v.needsRate)
}

// Lacks implements Learner.
func (v *VITA) Lacks(time.Duration) string {
	known := 0
	for stream := range v.sawData {
		if v.isKnown(stream) {
			known++
		}
	}
	if known < max(len(v.IDs), 1) {
		return "VITA 49 data of every stream with their context packets: if the sender has none, give --format and --sample-rate"
	}
	return ""
}

// Frequency is the RF frequency of the context packets, or 0.
func (v *VITA) Frequency() (hertz float64) {
	for _, s := range v.contexts {
		hertz = max(hertz, s.frequency)
	}
	return hertz
}

// Decode implements Decoder.
func (v *VITA) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	p, ok := parseVita(m.Data)
	if !ok || p.tsf == tsfPicoseconds && p.fraction >= 1e12 {
		return packets, ErrJunk
	}
	if !p.isData() {
		return packets, nil
	}
	lane, err := v.lane(p.stream)
	if err != nil || !v.isKnown(p.stream) {
		return packets, ErrForeign
	}
	s := v.settings(p.stream)
	instantBits := 2 * s.bits * v.Antennas
	payloadBits := 8*len(p.payload) - p.paddingBits
	if payloadBits < instantBits {
		return packets, nil
	}
	if payloadBits%instantBits >= 32 { // less than a word is padding
		return packets, fmt.Errorf("%w: %d bytes are not whole instants of %d antennas of %d bits", ErrJunk, len(p.payload), v.Antennas, s.bits)
	}
	count := payloadBits / instantBits
	packet := align.Packet{
		Lane: lane, Sender: uint64(p.stream) + math.Float64bits(s.rate), Counter: p.counter, CounterBits: vitaCounterBits,
		Data: p.payload[:(count*instantBits+7)/8], Format: v.format(s), SampleRate: s.rate, HasClock: p.tsf != tsfNone,
	}
	if isPacked := packet.Format.String() == ""; isPacked {
		packet.Format = sample.Format{Kind: 'i', Bits: 16, BigEndian: true}
		packet.Data = unpack(packet.Data, s.bits, 2*count*v.Antennas)
	}
	packet.Position, packet.Time = v.clockOf(p).place(p, int64(count), s.rate)
	return append(packets, packet), nil
}

// VITAIsLittleEndian says that the user's format, which may be zero, overrules the standard's byte order.
func VITAIsLittleEndian(given sample.Format) bool { return given.Bits > 8 && !given.BigEndian }

func (v *VITA) format(s vitaSettings) sample.Format {
	return sample.Format{Kind: s.kind, Bits: s.bits, BigEndian: s.bits > 8 && !VITAIsLittleEndian(v.Format)}
}

func (v *VITA) clockOf(p vitaPacket) *vitaClock {
	if v.clocks[p.stream] == nil {
		v.clocks[p.stream] = &vitaClock{}
		if p.tsf == tsfNone {
			v.Log.Warn().Msg("the VITA 49 packets have no fractional timestamp: a loss of 8 or more in a row cannot be measured")
		}
	}
	return v.clocks[p.stream]
}
