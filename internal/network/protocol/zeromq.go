package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strconv"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// secondReader is the usual reason why messages of a PUSH sink go missing, since TCP loses none.
const secondReader = "another program is reading the same PUSH socket, which deals its messages out among its readers. " +
	"Stop the other reader, or use a PUB sink and zmq+sub://"

func newZeroMQSub(s Stream, query url.Values) (Decoder, error) { return newZeroMQ(s, query, false) }

func newZeroMQPull(s Stream, query url.Values) (Decoder, error) { return newZeroMQ(s, query, true) }

func newZeroMQ(s Stream, query url.Values, isPull bool) (Decoder, error) {
	hasTags, err := strconv.ParseBool(cmp.Or(query.Get("tags"), "false"))
	if err != nil {
		return nil, errors.New("tags must be true or false")
	}
	if _, err := strconv.ParseBool(cmp.Or(query.Get("key"), "false")); err != nil {
		return nil, errors.New("key must be true or false")
	}
	if hasTags {
		return &Tagged{Stream: s, IsPull: isPull}, nil
	}
	remedy := "Use ?tags=true with Pass Tags on the sink, or --sync"
	if isPull {
		remedy += ". A second reader of the PUSH socket would take half of the samples, unnoticed too"
	}
	s.warnOfBlindness(remedy)
	return &Untagged{Stream: s}, nil
}

// Untagged decodes the plain items of a GNU Radio ZeroMQ sink. Each connection is a new stream.
type Untagged struct {
	Stream
	connection int
	offset     int64 // in bytes
}

// Decode implements Decoder.
func (u *Untagged) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	if m.Port != u.connection {
		u.connection = m.Port
		u.offset = 0
	}
	isWhole := len(m.Data)%u.Format.Size() == 0
	if _, hasTags := parseTagged(m.Data); hasTags && (u.offset == 0 || !isWhole) {
		return packets, refusal.Errorf("the ZeroMQ sink passes tags: add ?tags=true to the URL")
	}
	if !isWhole {
		return packets, fmt.Errorf("%w: %d bytes are not whole samples of %v", ErrJunk, len(m.Data), u.Format)
	}
	p := u.atByte(u.offset, m.Data)
	p.Sender = uint64(m.Port)
	p.Trusted = true
	u.offset += int64(len(m.Data))
	return append(packets, p), nil
}
