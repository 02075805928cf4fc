package protocol

import (
	"encoding/binary"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// A CHDR packet starts with a little-endian word, and for type 7 a timestamp in ticks of the radio's clock. On a bus
// wider than 64 bits the two share the first bus word. Metadata words and then the samples follow.
//
//	63-58 channel | 57 end of burst | 56 end of vector | 55-53 type | 52-48 metadata | 47-32 sequence | 31-16 bytes | 15-0 endpoint
const (
	chdrData      = 6
	chdrTimedData = 7
)

// CHDR decodes the remote stream of a USRP.
type CHDR struct {
	Stream
	// Ticks per sample and the bus Width in bits are inferred if they are 0.
	Ticks int64
	Width int

	learned, candidate chdrShape
	votes              int
	previous           chdrHeader // last seen by Learn
	anchor             chdrHeader // last decoded
	anchorPosition     int64
}

type chdrShape struct {
	ticks int64
	width int
}

type chdrHeader struct {
	kind, metadata, length int
	sequence               uint16
	timestamp              int64
}

func parseCHDR(data []byte) (h chdrHeader, ok bool) {
	if len(data) < 12 {
		return h, false
	}
	word := binary.LittleEndian.Uint64(data)
	h = chdrHeader{kind: int(word >> 53 & 7), metadata: int(word >> 48 & 31), sequence: uint16(word >> 32), length: int(uint16(word >> 16))}
	if h.length > len(data) || h.length < len(data)-64 || h.kind < chdrData || h.kind == chdrTimedData && len(data) < 16 {
		return h, false
	} else if h.kind == chdrTimedData {
		h.timestamp = int64(binary.LittleEndian.Uint64(data[8:]))
	}
	return h, h.timestamp >= 0
}

func (h chdrHeader) payloadStart(width int) int {
	if width == 64 && h.kind == chdrTimedData {
		return 16 + 8*h.metadata
	}
	return (1 + h.metadata) * width / 8
}

// Learn compares packets that follow each other: only the right width gives a whole number of ticks per sample.
func (c *CHDR) Learn(m Message) {
	h, ok := parseCHDR(m.Data)
	if !ok {
		return
	}
	before := c.previous
	if c.previous = h; before.length == 0 || h.sequence != before.sequence+1 {
		return
	}
	for _, width := range []int{64, 128, 256, 512} {
		count := int64((before.length - before.payloadStart(width)) / c.instant())
		elapsed := h.timestamp - before.timestamp
		if h.kind == chdrData || before.kind == chdrData {
			elapsed = count * max(c.Ticks, c.learned.ticks, 1)
		}
		if c.Width != 0 && width != c.Width || count <= 0 || elapsed <= 0 || elapsed%count != 0 || c.Ticks != 0 && elapsed != c.Ticks*count {
			continue
		}
		if c.votes++; c.candidate != (chdrShape{elapsed / count, width}) {
			c.candidate, c.votes = chdrShape{elapsed / count, width}, 1
		}
		if c.learned.ticks == 0 && c.votes >= 2 || c.votes >= 4 {
			c.learned = c.candidate
		}
		return
	}
}

// Lacks implements Learner.
func (c *CHDR) Lacks(waited time.Duration) string {
	if c.learned.ticks == 0 && c.Ticks != 0 && c.Width != 0 {
		c.learned = chdrShape{c.Ticks, c.Width}
	} else if c.learned.ticks == 0 && waited > time.Second {
		c.learned = c.candidate
	}
	if c.learned.ticks == 0 {
		return "CHDR data packets with a whole number of ticks per sample: check --format, --keep-hdr on the radio, ?ticks= and ?width="
	}
	return ""
}

// Decode implements Decoder.
func (c *CHDR) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	h, ok := parseCHDR(m.Data)
	start := h.payloadStart(c.learned.width)
	if !ok || start > h.length || (h.length-start)%c.instant() != 0 {
		return packets, ErrJunk
	} else if start == h.length {
		return packets, nil
	}
	p := align.Packet{
		Sender: m.Host + uint64(c.learned.ticks), Position: h.timestamp / c.learned.ticks, HasClock: true,
		Counter: int(h.sequence), CounterBits: 16, Data: m.Data[start:h.length], Format: c.Format, SampleRate: c.SampleRate,
	}
	if h.kind == chdrData { // it has only its sequence number, so lost packets are taken to be as long as the last
		step, count := int64(h.sequence), int64((h.length-start)/c.instant())
		if c.anchor.length != 0 {
			step, count = int64(int16(h.sequence-c.anchor.sequence)), int64((c.anchor.length-c.anchor.payloadStart(c.learned.width))/c.instant())
		}
		p.Position = c.anchorPosition + step*count
	} else if seconds := float64(p.Position) / c.SampleRate; seconds < 1<<32 {
		whole := int64(seconds)
		p.Time = sample.Later(time.Unix(whole, 0), p.Position-sample.Count(whole, 0, c.SampleRate), c.SampleRate)
	}
	c.anchor, c.anchorPosition = h, p.Position
	return append(packets, p), nil
}
