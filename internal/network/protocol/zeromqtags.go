package protocol

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/pmt"
)

// A GNU Radio ZeroMQ sink that passes tags puts a little-endian header before its items:
//
//	0x5FF0 u16 | version 1 u8 | item offset u64 | tags u64 | per tag: offset u64, then key, value and source as PMTs
const (
	tagHeader     = "\xF0\x5F\x01"
	tagHeaderSize = 19
	// maxItemOffset keeps an offset in bytes within 63 bits.
	maxItemOffset = 1 << 46
)

// taggedMessage is items, the first of which is the sink's item number offset.
type taggedMessage struct {
	offset int64
	items  []byte
	// marks are in order of their offsets.
	marks []radioMark
}

// radioMark is what a USRP Source's tags say about one item. Zero values are unsaid.
type radioMark struct {
	offset          int64
	time            sample.Stamp
	hasTime         bool
	rate, frequency float64
}

func parseTagged(data []byte) (m taggedMessage, ok bool) {
	if len(data) < tagHeaderSize || string(data[:len(tagHeader)]) != tagHeader {
		return m, false
	}
	m.offset = int64(binary.LittleEndian.Uint64(data[3:]))
	rest := data[tagHeaderSize:]
	for count := binary.LittleEndian.Uint64(data[11:]); count > 0; count-- {
		if rest, ok = m.readTag(rest); !ok {
			return m, false
		}
	}
	m.items = rest
	m.mergeMarks()
	return m, m.offset >= 0 && m.offset < maxItemOffset
}

func (m *taggedMessage) readTag(data []byte) (rest []byte, ok bool) {
	if len(data) < 8 {
		return nil, false
	}
	mark := radioMark{offset: int64(binary.LittleEndian.Uint64(data))}
	rest = data[8:]
	var key, value, source any
	for _, part := range []*any{&key, &value, &source} {
		var err error
		if *part, rest, err = pmt.Read(rest); err != nil {
			return nil, false
		}
	}
	number, _ := value.(float64)
	switch name, _ := key.(string); {
	case name == "rx_time":
		mark.time.Seconds, mark.time.Fraction, mark.hasTime = pmt.Time(value)
	case name == "rx_rate" && sample.ValidRate(number):
		mark.rate = number
	case name == "rx_freq":
		mark.frequency = number
	default:
		return rest, true
	}
	m.marks = append(m.marks, mark)
	return rest, true
}

// mergeMarks leaves one mark for each item. Every channel of a radio brings the same tags, and the first counts.
func (m *taggedMessage) mergeMarks() {
	slices.SortStableFunc(m.marks, func(a, b radioMark) int { return cmp.Compare(a.offset, b.offset) })
	merged := m.marks[:0]
	for _, mark := range m.marks {
		if len(merged) == 0 || merged[len(merged)-1].offset != mark.offset {
			merged = append(merged, mark)
			continue
		}
		last := &merged[len(merged)-1]
		last.rate = cmp.Or(last.rate, mark.rate)
		last.frequency = cmp.Or(last.frequency, mark.frequency)
		if !last.hasTime {
			last.time, last.hasTime = mark.time, mark.hasTime
		}
	}
	m.marks = merged
}

func (m *taggedMessage) hasTime() bool {
	return slices.ContainsFunc(m.marks, func(mark radioMark) bool { return mark.hasTime })
}

// itemSizer learns whether a sink's item is one sample or a whole instant, from how offsets advance.
type itemSizer struct {
	// size is in bytes, or 0 while it is unknown.
	size             int
	candidate, votes int
	// isUneven says that the offsets did not always advance as one size would have them, so messages are missing.
	isUneven bool
	// splitsInstants says that a message was not whole instants.
	splitsInstants bool

	lastOffset, lastBytes int64
}

// itemSizeVotes is how many pairs of messages must agree on a size other than the expected one.
const itemSizeVotes = 3

func (s *itemSizer) learn(m taggedMessage, instant int) {
	step, bytes := m.offset-s.lastOffset, s.lastBytes
	s.lastOffset, s.lastBytes = m.offset, int64(len(m.items))
	s.splitsInstants = s.splitsInstants || len(m.items)%instant != 0
	if s.size != 0 || step <= 0 || bytes == 0 {
		return
	}
	if bytes%step != 0 {
		s.isUneven = true
		s.votes = 0
		return
	}
	if size := int(bytes / step); size != s.candidate {
		s.isUneven = s.isUneven || s.candidate != 0
		s.candidate, s.votes = size, 0
	}
	s.votes++
	switch {
	case s.candidate == instant:
		s.size = instant
	case s.votes >= itemSizeVotes && !s.seemsThinned(instant):
		s.size = s.candidate
	}
}

// seemsThinned says that the items only look smaller than an instant, because messages are missing between them.
func (s *itemSizer) seemsThinned(instant int) bool {
	return s.isUneven && !s.splitsInstants && s.candidate < instant
}

// settle takes the best guess, when no more evidence is to be waited for.
func (s *itemSizer) settle(instant, sampleSize int) {
	switch {
	case s.size != 0 || s.lastBytes == 0:
	case s.candidate == 0, s.seemsThinned(instant) && (s.candidate != sampleSize || s.votes < itemSizeVotes):
		s.size = instant
	default:
		s.size = s.candidate
	}
}
