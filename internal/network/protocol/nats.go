package protocol

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// The headers of a NATS message of samples. Only the index is required.
const (
	IndexHeader    = "Sample-Index"
	FormatHeader   = "Sample-Format"
	RateHeader     = "Sample-Rate"
	TimeHeader     = "Sample-Time" // nanoseconds since 1970
	AntennasHeader = "Antennas"
	StreamHeader   = "Stream-Id"    // changes when the sender starts over
	ClockHeader    = "Sample-Clock" // NoClock if the index counts only from where a relay joined its input
	NoClock        = "none"
)

// NATS decodes messages whose body is samples.
type NATS struct{ Stream }

func newNATS(s Stream, _ url.Values) (Decoder, error) { return &NATS{Stream: s}, nil }

var streamSeed = maphash.MakeSeed()

func (m Message) header(name string) string {
	for key, values := range m.Headers {
		if strings.EqualFold(key, name) && len(values) > 0 {
			return strings.TrimSpace(values[0])
		}
	}
	return ""
}

func natsIndex(m Message) (int64, error) {
	index, err := strconv.ParseInt(m.header(IndexHeader), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%w: it has no whole number in the header %s", ErrJunk, IndexHeader)
	}
	return index, nil
}

func natsAntennas(m Message) (int, error) {
	if _, err := natsIndex(m); err != nil {
		return 0, err
	}
	stated := m.header(AntennasHeader)
	if stated == "" {
		return 0, refusal.Errorf("its messages have no header %s: give --antennas", AntennasHeader)
	}
	antennas, err := strconv.Atoi(stated)
	if err != nil || antennas < 1 || antennas > refusal.MaxAntennas {
		return 0, refusal.Errorf("the header %s is %q: it must be from 1 to %d", AntennasHeader, stated, refusal.MaxAntennas)
	}
	return antennas, nil
}

// Decode implements Decoder.
func (n *NATS) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	index, err := natsIndex(m)
	if err != nil {
		return packets, err
	}
	statedFormat, _ := sample.ParseDatatype(m.header(FormatHeader))
	format := cmp.Or(statedFormat, n.Format)
	if format.IsZero() {
		return packets, refusal.Errorf("the NATS messages do not state their sample type: give --format")
	}
	if stated := m.header(AntennasHeader); stated != "" && stated != strconv.Itoa(n.Antennas) {
		return packets, fmt.Errorf("%w: its header %s is %q, which is not --antennas %d", ErrJunk, AntennasHeader, stated, n.Antennas)
	}
	if len(m.Data)%(n.Antennas*format.Size()) != 0 {
		return packets, fmt.Errorf("%w: its %d bytes are not instants of --antennas %d of %v", ErrJunk, len(m.Data), n.Antennas, format)
	}
	p := align.Packet{
		Position: index, Sender: maphash.String(streamSeed, m.header(StreamHeader)), Trusted: true, HasClock: true,
		Data: m.Data, Format: format, SampleRate: n.SampleRate,
	}
	if m.header(ClockHeader) == NoClock {
		p.HasClock = false
		p.AwaitedClock = "the input of the relay to tell its time, as an rx_time tag does"
	}
	if rate, _ := strconv.ParseFloat(m.header(RateHeader), 64); sample.ValidRate(rate) {
		n.checkRate("the header "+RateHeader, rate)
		p.SampleRate = rate
	}
	if nanoseconds, err := strconv.ParseInt(m.header(TimeHeader), 10, 64); err == nil {
		p.Time = time.Unix(0, nanoseconds)
	}
	return append(packets, p), nil
}
