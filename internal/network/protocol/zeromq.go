package protocol

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/pmt"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// A GNU Radio ZeroMQ sink that passes tags puts a little-endian header before its items:
//
//	0x5FF0 u16 | version 1 u8 | item offset u64 | tags u64 | per tag: offset u64, then key, value and source as PMTs
const tagHeader = "\xF0\x5F\x01"

type tag struct {
	offset int64
	key    string
	value  any
}

func parseTagged(data []byte) (offset int64, tags []tag, items []byte, ok bool) {
	if len(data) < 19 || string(data[:3]) != tagHeader {
		return 0, nil, nil, false
	}
	offset, items = int64(binary.LittleEndian.Uint64(data[3:])), data[19:]
	for count := binary.LittleEndian.Uint64(data[11:]); count > 0; count-- {
		if len(items) < 8 {
			return 0, nil, nil, false
		}
		t, parts := tag{offset: int64(binary.LittleEndian.Uint64(items))}, [3]any{}
		items = items[8:]
		for i := range parts {
			var err error
			if parts[i], items, err = pmt.Read(items); err != nil {
				return 0, nil, nil, false
			}
		}
		if t.key, _ = parts[0].(string); t.key == "rx_time" || t.key == "rx_rate" {
			t.value = parts[1]
			tags = append(tags, t)
		}
	}
	return offset, tags, items, offset >= 0 && offset < 1<<46
}

// Untagged decodes a sink's plain items. Each connection is a new stream.
type Untagged struct {
	Stream
	connection int
	offset     int64
}

// Decode implements Decoder.
func (u *Untagged) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	if m.Port != u.connection {
		u.connection, u.offset = m.Port, 0
	}
	if _, _, _, tagged := parseTagged(m.Data); tagged && (u.offset == 0 || len(m.Data)%u.Format.Size() != 0) {
		return packets, refusal.Errorf("the ZeroMQ sink passes tags: add ?tags=true to the URL")
	} else if len(m.Data)%u.Format.Size() != 0 {
		return packets, fmt.Errorf("%w: %d bytes are not whole samples of %v", ErrJunk, len(m.Data), u.Format)
	}
	p := u.atByte(u.offset, m.Data)
	p.Sender, p.Trusted, u.offset = uint64(m.Port), true, u.offset+int64(len(m.Data))
	return append(packets, p), nil
}

// Tagged decodes a sink's items with their offsets and tags. Offsets run on through a radio's overflow, so each
// rx_time tag places the items that follow it anew.
type Tagged struct {
	Stream
	itemSize, candidate, votes int
	lastOffset, lastBytes      int64 // seen by Learn

	connection int
	epoch      uint64
	shift      int64 // the radio's count of an instant less the sink's
	anchor     int64 // the sink's count of the instant with the last rx_time
	anchorTime time.Time
	end        int64 // of the last message, in items
}

// Learn finds whether an item is one sample or a whole instant.
func (t *Tagged) Learn(m Message) {
	offset, _, items, ok := parseTagged(m.Data)
	if !ok {
		return
	}
	if step := offset - t.lastOffset; step > 0 && t.lastBytes > 0 && t.lastBytes%step == 0 {
		if t.votes++; int(t.lastBytes/step) != t.candidate {
			t.candidate, t.votes = int(t.lastBytes/step), 1
		}
		if t.itemSize == 0 && (t.candidate == t.instant() || t.votes >= 3) {
			t.itemSize = t.candidate
		}
	}
	t.lastOffset, t.lastBytes = offset, int64(len(items))
}

// Lacks implements Learner.
func (t *Tagged) Lacks(waited time.Duration) string {
	if t.itemSize == 0 && t.lastBytes > 0 && waited > time.Second {
		t.itemSize = cmp.Or(t.candidate, t.instant())
	}
	if t.itemSize == 0 {
		return "messages with tag headers: set Pass Tags on the sink, or leave out ?tags=true"
	}
	return ""
}

// Decode implements Decoder.
func (t *Tagged) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	if t.itemSize != t.instant() && t.itemSize != t.Format.Size() {
		return packets, refusal.Errorf("the ZeroMQ sink's items have %d bytes, which does not fit --antennas %d and --format %v", t.itemSize, t.Antennas, t.Format)
	}
	offset, tags, items, ok := parseTagged(m.Data)
	if !ok || len(items)%t.itemSize != 0 {
		return packets, ErrJunk
	}
	if m.Port != t.connection && offset < t.end { // the flowgraph was started again
		t.epoch, t.shift, t.anchorTime, t.end = t.epoch+1, 0, time.Time{}, 0
	}
	t.connection = m.Port
	size, end := int64(t.itemSize), offset+int64(len(items)/t.itemSize)
	for _, tag := range tags {
		if rate, _ := tag.value.(float64); tag.key == "rx_rate" && sample.ValidRate(rate) {
			t.SampleRate = rate
		}
	}
	slices.SortStableFunc(tags, func(a, b tag) int { return cmp.Compare(a.offset, b.offset) })
	for _, tag := range tags {
		seconds, fraction, isTime := pmt.Time(tag.value)
		if !isTime || tag.offset < offset || tag.offset >= end {
			continue
		}
		instant := tag.offset * size / int64(t.instant())
		cut := max(instant*int64(t.instant())/size, offset)
		packets = t.appendItems(packets, offset, items[:(cut-offset)*size])
		items, offset = items[(cut-offset)*size:], cut
		if err := t.setTime(instant, seconds, fraction); err != nil {
			return packets, err
		}
	}
	return t.appendItems(packets, offset, items), nil
}

func (t *Tagged) setTime(instant, seconds int64, fraction float64) error {
	at := time.Unix(seconds, int64(math.Round(fraction*1e9)))
	switch {
	case !t.anchorTime.IsZero() && instant <= t.anchor: // each channel of the radio brings the same tag
		return nil
	case t.SampleRate == 0 && !t.anchorTime.IsZero():
		return refusal.Errorf("a new rx_time tag marks an overflow, whose length cannot be measured without --sample-rate")
	case t.SampleRate != 0:
		shift := sample.Count(seconds, fraction, t.SampleRate) - instant
		if t.anchorTime.IsZero() && t.end > 0 || shift < t.shift {
			t.epoch++ // nothing relates this time to the samples before it
		}
		t.shift = shift
	}
	t.anchor, t.anchorTime = instant, at
	return nil
}

func (t *Tagged) appendItems(packets []align.Packet, offset int64, items []byte) []align.Packet {
	if len(items) == 0 {
		return packets
	}
	p := t.atByte(offset*int64(t.itemSize), items)
	p.Time = sample.Later(t.anchorTime, p.Position-t.anchor, t.SampleRate)
	p.Position, p.Sender, p.Trusted, p.HasClock = p.Position+t.shift, t.epoch, true, true
	t.end = max(t.end, offset+int64(len(items)/t.itemSize))
	return append(packets, p)
}
