package protocol

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/url"
	"slices"
	"strconv"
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

	// chdrPadding is the most bytes by which a datagram is filled up to a bus word.
	chdrPadding = 64
	// So many pairs of packets settle the ticks and the width, and so many change them later.
	chdrVotesToLearn, chdrVotesToChange = 2, 4
)

// chdrWidths are those of a bus, in bits.
var chdrWidths = []int{64, 128, 256, 512}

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
	hasTime            bool
}

func newCHDR(s Stream, query url.Values) (Decoder, error) {
	ticks, err := strconv.ParseUint(cmp.Or(query.Get("ticks"), "0"), 10, 31)
	if err != nil || query.Has("ticks") && ticks == 0 {
		return nil, errors.New("ticks must be a positive whole number")
	}
	width, _ := strconv.Atoi(query.Get("width"))
	if query.Has("width") && !slices.Contains(chdrWidths, width) {
		return nil, errors.New("width must be 64, 128, 256 or 512")
	}
	return &CHDR{Stream: s, Ticks: int64(ticks), Width: width}, nil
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
	if h.kind < chdrData || h.length > len(data) || h.length < len(data)-chdrPadding {
		return h, false
	}
	if h.kind == chdrTimedData {
		if len(data) < 16 {
			return h, false
		}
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
	c.previous = h
	if before.length == 0 || h.sequence != before.sequence+1 {
		return
	}
	for _, width := range chdrWidths {
		if ticks := c.ticksBetween(before, h, width); ticks > 0 {
			c.vote(chdrShape{ticks, width})
			return
		}
	}
}

// instants counts those of a packet on a bus of the given width.
func (c *CHDR) instants(h chdrHeader, width int) int64 {
	return int64((h.length - h.payloadStart(width)) / c.instant())
}

// ticksBetween is the ticks per sample that two packets show at a width, or 0 if that width cannot be right.
func (c *CHDR) ticksBetween(first, second chdrHeader, width int) int64 {
	count := c.instants(first, width)
	if count <= 0 || c.Width != 0 && width != c.Width {
		return 0
	}
	elapsed := second.timestamp - first.timestamp
	if first.kind == chdrData || second.kind == chdrData {
		elapsed = count * max(c.Ticks, c.learned.ticks, 1)
	}
	contradictsUser := c.Ticks != 0 && elapsed != c.Ticks*count
	if elapsed <= 0 || elapsed%count != 0 || contradictsUser {
		return 0
	}
	return elapsed / count
}

func (c *CHDR) vote(shape chdrShape) {
	if shape != c.candidate {
		c.candidate, c.votes = shape, 0
	}
	c.votes++
	if c.learned.ticks == 0 && c.votes >= chdrVotesToLearn || c.votes >= chdrVotesToChange {
		c.learned = shape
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
	}
	if start == h.length {
		return packets, nil
	}
	c.hasTime = c.hasTime || h.kind == chdrTimedData
	p := align.Packet{
		Sender: m.Host + uint64(c.learned.ticks), HasClock: c.hasTime, Counter: int(h.sequence), CounterBits: 16,
		Data: m.Data[start:h.length], Format: c.Format, SampleRate: c.SampleRate,
	}
	if !c.hasTime {
		p.Sender = ^p.Sender // the first timestamp starts a new timeline
		p.AwaitedClock = "a CHDR packet with a timestamp"
	}
	if h.kind == chdrTimedData {
		p.Position = h.timestamp / c.learned.ticks
		p.Time = c.timeOf(p.Position)
	} else {
		p.Position = c.placeBySequence(h)
	}
	c.anchor, c.anchorPosition = h, p.Position
	return append(packets, p), nil
}

// placeBySequence is for a packet without a timestamp. Lost packets are taken to be as long as the last.
func (c *CHDR) placeBySequence(h chdrHeader) int64 {
	if c.anchor.length == 0 {
		return int64(h.sequence) * c.instants(h, c.learned.width)
	}
	step := int64(int16(h.sequence - c.anchor.sequence))
	return c.anchorPosition + step*c.instants(c.anchor, c.learned.width)
}

// timeOf is zero without a sample rate.
func (c *CHDR) timeOf(position int64) time.Time {
	seconds := float64(position) / c.SampleRate
	if !(seconds < 1<<32) {
		return time.Time{}
	}
	whole := int64(seconds)
	return sample.Later(time.Unix(whole, 0), position-sample.Count(whole, 0, c.SampleRate), c.SampleRate)
}
