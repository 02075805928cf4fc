package protocol

import (
	"bytes"
	"encoding/binary"
	"iter"
)

// A VITA 49 packet is big-endian words. DIFI always has the fields that are optional here.
//
//	31-28 type | 27 class | 26 trailer | 25-24 | 23-22 TSI | 21-20 TSF | 19-16 counter | 15-0 words
//	[stream id] [class id, 2 words] [seconds] [fraction, 2 words] payload [trailer]
const (
	vitaBareData      = 0
	vitaData          = 1
	vitaBareExtension = 2
	vitaContext       = 4
	vitaLastType      = 7

	// TSI says what the seconds count. UTC and "other", which for DIFI is POSIX time, count from 1970.
	tsiNone = 0
	tsiGPS  = 2

	// TSF says what the fraction counts.
	tsfNone        = 0
	tsfSamples     = 1
	tsfPicoseconds = 2
	tsfFreeRunning = 3

	vitaCounterBits = 4
	vitaCounterMask = 1<<vitaCounterBits - 1
)

type vitaPacket struct {
	kind, tsi, tsf, counter int
	stream                  uint32
	seconds                 int64
	fraction                uint64
	paddingBits             int
	payload                 []byte
}

func (p vitaPacket) isData() bool { return p.kind <= vitaData }

func (p vitaPacket) payloadBits() int { return 8*len(p.payload) - p.paddingBits }

// needsRate says that only the sample rate turns the packet's time into a count.
func (p vitaPacket) needsRate() bool {
	return p.tsf == tsfPicoseconds || p.tsf == tsfSamples && p.tsi != tsiNone
}

// vitaFields reads optional fields one after the other.
type vitaFields struct {
	rest    []byte
	isShort bool
}

func (f *vitaFields) next(isPresent bool, size int) (value uint64) {
	if !isPresent {
		return 0
	}
	if len(f.rest) < size {
		f.isShort = true
		return 0
	}
	for _, b := range f.rest[:size] {
		value = value<<8 | uint64(b)
	}
	f.rest = f.rest[size:]
	return value
}

// vitaPackets yields a datagram's packets, and ends with false if the rest is none. It may be a frame of VITA 49.1:
//
//	"VRLP" | 31-20 counter, 19-0 words | packets | "VEND" or a CRC
func vitaPackets(data []byte) iter.Seq2[vitaPacket, bool] {
	return func(yield func(vitaPacket, bool) bool) {
		isFrame := len(data) >= 12 && bytes.HasPrefix(data, []byte("VRLP")) && 4*int(binary.BigEndian.Uint32(data[4:])&0xFFFFF) == len(data)
		if !isFrame {
			yield(parseVita(data))
			return
		}
		for rest := data[8 : len(data)-4]; len(rest) > 0; {
			size := min(4*int(binary.BigEndian.Uint16(rest[2:])), len(rest))
			if p, ok := parseVita(rest[:size]); !yield(p, ok) || !ok {
				return
			}
			rest = rest[size:]
		}
	}
}

// hidesStamps says that a context packet has DIFI's layout and yet declares no stamps, as gr-difi's do.
func hidesStamps(data []byte) bool {
	const size, indicatorsAt, indicators = 108, 28, 0x7BB98000
	return len(data) == size && data[0]>>4 == vitaContext && data[1]>>4 == 0 && binary.BigEndian.Uint32(data[indicatorsAt:])&^(1<<31) == indicators
}

func parseVita(data []byte) (p vitaPacket, ok bool) {
	if len(data) < 4 {
		return p, false
	}
	word := binary.BigEndian.Uint32(data)
	p = vitaPacket{kind: int(word >> 28), tsi: int(word >> 22 & 3), tsf: int(word >> 20 & 3), counter: int(word >> 16 & vitaCounterMask)}
	if size := 4 * int(word&0xFFFF); size != len(data) || p.kind > vitaLastType {
		return p, false
	}
	if hidesStamps(data) {
		p.tsi, p.tsf = tsiGPS, tsfPicoseconds // any kind takes the same room
	}
	hasClass, hasTrailer := word>>27&1 == 1, p.isData() && word>>26&1 == 1
	fields := vitaFields{rest: data[4:]}
	p.stream = uint32(fields.next(p.kind != vitaBareData && p.kind != vitaBareExtension, 4))
	p.paddingBits = int(fields.next(hasClass, 8) >> 59)
	p.seconds = int64(fields.next(p.tsi != tsiNone, 4))
	p.fraction = fields.next(p.tsf != tsfNone, 8)
	p.payload = fields.rest
	if hasTrailer {
		if len(p.payload) < 4 {
			return p, false
		}
		p.payload = p.payload[:len(p.payload)-4]
	}
	return p, !fields.isShort
}

// unpack widens packed signed items to the top of big-endian int16.
func unpack(packed []byte, bits, items int) []byte {
	wide := make([]byte, 0, 2*items)
	var held uint32
	heldBits := 0
	for _, b := range packed {
		held = held<<8 | uint32(b)
		heldBits += 8
		for heldBits >= bits && len(wide) < cap(wide) {
			heldBits -= bits
			wide = binary.BigEndian.AppendUint16(wide, uint16(held>>heldBits)<<(16-bits))
		}
	}
	return wide
}
