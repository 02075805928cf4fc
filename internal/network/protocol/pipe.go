package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// Pipe reads what our GNU Radio block writes: the messages of a ZeroMQ sink with tags, whose items are whole
// instants, each after its length. A pipe loses nothing and has an end, which a socket cannot offer.
//
//	bytes u32, little-endian | the message, as in zeromqtags.go
type Pipe struct {
	reader  io.Reader
	decoder Tagged
	message []byte
}

// NewPipe needs the Stream's Format and Antennas.
func NewPipe(reader io.Reader, s Stream) *Pipe {
	return &Pipe{reader: reader, decoder: Tagged{Stream: s, sizer: itemSizer{size: s.instant()}}}
}

// Read appends the packets of the next message, which are valid until the next call. After the last it returns io.EOF.
func (p *Pipe) Read(packets []align.Packet) ([]align.Packet, error) {
	var length uint32
	if err := binary.Read(p.reader, binary.LittleEndian, &length); err != nil {
		return packets, err
	}
	if length > MaxMessage {
		return packets, fmt.Errorf("a message of %d bytes is past the limit of %d; for raw samples, read - instead", length, MaxMessage)
	}
	p.message = slices.Grow(p.message[:0], int(length))[:length]
	if _, err := io.ReadFull(p.reader, p.message); errors.Is(err, io.EOF) {
		return packets, io.ErrUnexpectedEOF
	} else if err != nil {
		return packets, err
	}
	packets, err := p.decoder.Decode(packets, Message{Data: p.message})
	if errors.Is(err, ErrJunk) {
		err = fmt.Errorf("a message is not tags and whole instants of %d antennas of %v", p.decoder.Antennas, p.decoder.Format)
	}
	return packets, err
}
