package protocol

import (
	"cmp"
	"fmt"
	"hash/maphash"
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
	StreamHeader   = "Stream-Id" // changes when the sender starts over
)

// NATS decodes messages whose body is samples.
type NATS struct{ Stream }

var streamSeed = maphash.MakeSeed()

// Decode implements Decoder.
func (n *NATS) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	header := func(name string) string {
		for key, values := range m.Headers {
			if strings.EqualFold(key, name) && len(values) > 0 {
				return strings.TrimSpace(values[0])
			}
		}
		return ""
	}
	index, err := strconv.ParseInt(header(IndexHeader), 10, 64)
	if err != nil {
		return packets, fmt.Errorf("%w: it has no whole number in the header %s", ErrJunk, IndexHeader)
	}
	p := align.Packet{
		Position: index, Sender: maphash.String(streamSeed, header(StreamHeader)), Trusted: true, HasClock: true, Data: m.Data, SampleRate: n.SampleRate,
	}
	stated, _ := sample.Parse(header(FormatHeader))
	if p.Format = cmp.Or(stated, n.Format); p.Format.IsZero() {
		return packets, refusal.Errorf("the NATS messages do not state their sample type: give --format")
	}
	if antennas := header(AntennasHeader); antennas != "" && antennas != strconv.Itoa(n.Antennas) || len(m.Data)%(n.Antennas*p.Format.Size()) != 0 {
		return packets, fmt.Errorf("%w: its %d bytes are not instants of --antennas %d of %v", ErrJunk, len(m.Data), n.Antennas, p.Format)
	}
	if rate, _ := strconv.ParseFloat(header(RateHeader), 64); sample.ValidRate(rate) {
		p.SampleRate = rate
	}
	if nanoseconds, err := strconv.ParseInt(header(TimeHeader), 10, 64); err == nil {
		p.Time = time.Unix(0, nanoseconds)
	}
	return append(packets, p), nil
}
