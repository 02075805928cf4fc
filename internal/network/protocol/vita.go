package protocol

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// A VITA 49 packet is big-endian words. DIFI always has the fields that are optional here.
//
//	31-28 type | 27 class | 26 trailer | 25-24 | 23-22 TSI | 21-20 TSF | 19-16 counter | 15-0 words
//	[stream id] [class id, 2 words] [seconds] [fraction, 2 words] payload [trailer]
const (
	vitaBareData = 0
	vitaData     = 1
	vitaContext  = 4
	vitaLastType = 7

	tsfPicoseconds = 2
	tsfFreeRunning = 3

	maxVitaStreams = 8192
)

type vitaPacket struct {
	kind, tsi, tsf, counter int
	stream                  uint32
	seconds                 int64
	fraction                uint64
	paddingBits             int
	payload                 []byte
}

func parseVita(data []byte) (p vitaPacket, ok bool) {
	if len(data) < 4 {
		return p, false
	}
	word := binary.BigEndian.Uint32(data)
	p = vitaPacket{kind: int(word >> 28), tsi: int(word >> 22 & 3), tsf: int(word >> 20 & 3), counter: int(word >> 16 & 15)}
	if size := 4 * int(word&0xFFFF); size != len(data) || p.kind > vitaLastType {
		return p, false
	}
	data, ok = data[4:], true
	field := func(present bool, size int) (value uint64) {
		if ok = ok && (!present || len(data) >= size); ok && present {
			for _, b := range data[:size] {
				value = value<<8 | uint64(b)
			}
			data = data[size:]
		}
		return value
	}
	p.stream = uint32(field(p.kind != vitaBareData && p.kind != 2, 4))
	p.paddingBits = int(field(word>>27&1 == 1, 8) >> 59)
	p.seconds, p.fraction = int64(field(p.tsi != 0, 4)), field(p.tsf != 0, 8)
	if p.kind <= vitaData && word>>26&1 == 1 {
		data, ok = data[:max(len(data)-4, 0)], ok && len(data) >= 4
	}
	p.payload = data
	return p, ok
}

// VITA decodes VITA 49 and DIFI. What the user gave for the format decides the byte order.
type VITA struct {
	Stream
	contexts  map[uint32]vitaSettings
	clocks    map[uint32]*vitaClock
	needsRate bool
	sawData   map[uint32]bool
}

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
		v.contexts, v.clocks, v.sawData = map[uint32]vitaSettings{}, map[uint32]*vitaClock{}, map[uint32]bool{}
	}
	if p.kind <= vitaData {
		v.sawData[p.stream], v.needsRate = true, v.needsRate || p.tsf == tsfPicoseconds || p.tsi != 0 && p.tsf == 1
	} else if p.kind == vitaContext {
		s, err := parseVitaContext(p.payload, v.contexts[p.stream])
		if err != nil {
			v.Log.Warn().Err(err).Msg("a VITA 49 context packet cannot be used")
			return
		}
		if v.SampleRate != 0 && s.rate != 0 && math.Abs(s.rate/v.SampleRate-1) > 1e-6 || !v.Format.IsZero() && s.bits != 0 && s.bits != v.Format.Bits && s.bits%8 == 0 {
			v.Log.Warn().Float64("sample_rate", s.rate).Int("bits", s.bits).Msg("the sender's context contradicts --sample-rate or --format, and is believed")
		}
		v.contexts[p.stream] = s
	}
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
	} else if p.kind > vitaData {
		return packets, nil
	}
	lane, err := v.lane(p.stream)
	if err != nil || !v.isKnown(p.stream) {
		return packets, ErrForeign
	}
	s := v.settings(p.stream)
	format := sample.Format{Kind: s.kind, Bits: s.bits, BigEndian: s.bits > 8 && (v.Format.IsZero() || v.Format.BigEndian || v.Format.Bits == 8)}
	instantBits, bits := 2*s.bits*v.Antennas, 8*len(p.payload)-p.paddingBits
	if bits < instantBits {
		return packets, nil
	} else if bits%instantBits >= 32 {
		return packets, fmt.Errorf("%w: %d bytes are not whole instants of %d antennas of %d bits", ErrJunk, len(p.payload), v.Antennas, s.bits)
	}
	count := bits / instantBits
	data := p.payload[:(count*instantBits+7)/8]
	if format.String() == "" {
		format, data = sample.Format{Kind: 'i', Bits: 16, BigEndian: true}, unpack(data, s.bits, 2*count*v.Antennas)
	}
	packet := align.Packet{
		Lane: lane, Sender: uint64(p.stream) + math.Float64bits(s.rate), Counter: p.counter, CounterBits: 4,
		Data: data, Format: format, SampleRate: s.rate, HasClock: p.tsf != 0,
	}
	if v.clocks[p.stream] == nil {
		v.clocks[p.stream] = &vitaClock{}
		if p.tsf == 0 {
			v.Log.Warn().Msg("the VITA 49 packets have no fractional timestamp: a loss of 8 or more in a row cannot be measured")
		}
	}
	packet.Position, packet.Time = v.clocks[p.stream].place(p, int64(count), s.rate)
	return append(packets, packet), nil
}

// unpack widens packed signed items to the top of big-endian int16.
func unpack(packed []byte, bits, items int) []byte {
	wide := make([]byte, 0, 2*items)
	var held uint32
	count := 0
	for _, b := range packed {
		for held, count = held<<8|uint32(b), count+8; count >= bits && len(wide) < cap(wide); count -= bits {
			wide = binary.BigEndian.AppendUint16(wide, uint16(held>>(count-bits))<<(16-bits))
		}
	}
	return wide
}

// vitaClock places a stream's packets. Some senders stamp them with a coarse clock, so a time between two samples
// is moved to where the counter says that the packet belongs.
type vitaClock struct {
	// A packet that does not follow from the trusted one becomes the trusted one only when the next follows from it.
	trusted, recent vitaAnchor
}

type vitaAnchor struct {
	packet          vitaPacket
	position, count int64
	rate            float64
}

func (c *vitaClock) place(p vitaPacket, count int64, rate float64) (int64, time.Time) {
	p.payload = nil
	here := vitaAnchor{packet: p, count: count, rate: rate}
	switch {
	case p.tsf == 0:
		step := int64((p.counter-c.recent.packet.counter+8)&15 - 8)
		here.position = c.recent.position + step*c.recent.count
		c.recent = here
		return here.position, time.Time{}
	case p.tsf == tsfFreeRunning || p.tsf != tsfPicoseconds && p.tsi == 0:
		return int64(p.fraction), time.Time{}
	case p.tsf != tsfPicoseconds:
		return sample.Count(p.seconds, 0, rate) + int64(p.fraction), sample.Later(time.Unix(p.seconds, 0), int64(p.fraction), rate)
	}
	var follows bool
	if here.position, follows = c.trusted.predict(p, rate); !follows {
		here.position, follows = c.recent.predict(p, rate)
	}
	if !follows {
		here.position = sample.Count(p.seconds, float64(p.fraction)*1e-12, rate)
	}
	if c.recent = here; follows {
		c.trusted = here
	}
	return here.position, time.Unix(p.seconds, int64(p.fraction/1000))
}

func (a vitaAnchor) predict(p vitaPacket, rate float64) (int64, bool) {
	elapsed := (float64(p.seconds-a.packet.seconds) + (float64(p.fraction)-float64(a.packet.fraction))*1e-12) * rate
	if a.rate != rate || math.Abs(elapsed) > 1<<32 {
		return 0, false
	} else if math.Abs(elapsed-math.Round(elapsed)) < 0.01 {
		return a.position + int64(math.Round(elapsed)), true
	}
	steps := int64(math.Round(elapsed / float64(a.count)))
	jitter := min(max(2, 2e-6*rate), float64(a.count)/4)
	return a.position + steps*a.count, int(steps&15) == (p.counter-a.packet.counter)&15 && math.Abs(elapsed-float64(steps*a.count)) <= jitter
}
