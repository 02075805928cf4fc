package protocol

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"unicode"
	"unicode/utf8"
)

// ZMTP 3.0 with the NULL mechanism, as far as a SUB or PULL socket needs it. It is written here because go-zeromq/zmq4
// allocates whatever length a frame claims. After 64 bytes of greeting, each frame is:
//
//	flags (1 more, 2 long, 4 command) | length u8, or big-endian u64 if long | body
const (
	zmtpMore    = 1
	zmtpLong    = 2
	zmtpCommand = 4
	// MaxMessage bounds a ZeroMQ message.
	MaxMessage = 32 << 20
)

// ZMTP reads the messages of one connection.
type ZMTP struct {
	// HasKey is the value of ?key=. If it is empty, each message shows whether its first part is a key.
	HasKey string

	reader *bufio.Reader
	body   []byte
}

// Handshake greets a PUB socket, and subscribes to everything, or else a PUSH socket.
func Handshake(connection io.ReadWriter, subscribe bool) (*ZMTP, error) {
	ours, theirs := "PULL", "PUSH"
	if subscribe {
		ours, theirs = "SUB", "PUB"
	}
	greeting := make([]byte, 64)
	copy(greeting, "\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x00NULL")
	ready := append(binary.BigEndian.AppendUint32([]byte("\x05READY\x0bSocket-Type"), uint32(len(ours))), ours...)
	if _, err := connection.Write(slices.Concat(greeting, []byte{zmtpCommand, byte(len(ready))}, ready)); err != nil {
		return nil, err
	}
	z := &ZMTP{reader: bufio.NewReaderSize(connection, 64<<10)}
	if _, err := io.ReadFull(z.reader, greeting); err != nil {
		return nil, err
	} else if greeting[0] != 0xFF || greeting[10] < 3 || !bytes.HasPrefix(greeting[12:], []byte("NULL")) {
		return nil, errors.New("the peer does not speak ZeroMQ 3 without encryption")
	}
	if _, err := z.frame(); err != nil {
		return nil, fmt.Errorf("the peer refused a %s socket: is it a %s sink? %w", ours, theirs, err)
	} else if !bytes.Contains(z.body, []byte(theirs)) {
		return nil, fmt.Errorf("the peer is not a %s sink", theirs)
	}
	if subscribe {
		if _, err := connection.Write([]byte{0, 1, 1}); err != nil {
			return nil, err
		}
	}
	return z, nil
}

// frame appends the next one to the body.
func (z *ZMTP) frame() (flags byte, err error) {
	var header [9]byte
	if _, err := io.ReadFull(z.reader, header[:2]); err != nil {
		return 0, err
	}
	length := uint64(header[1])
	if header[0]&zmtpLong != 0 {
		if _, err := io.ReadFull(z.reader, header[2:]); err != nil {
			return 0, err
		}
		length = binary.BigEndian.Uint64(header[1:])
	}
	before := len(z.body)
	if length > uint64(MaxMessage-before) {
		return 0, fmt.Errorf("a ZeroMQ frame of %d bytes takes its message past the limit of %d", length, MaxMessage)
	}
	z.body = slices.Grow(z.body, int(length))[:before+int(length)]
	_, err = io.ReadFull(z.reader, z.body[before:])
	return header[0], err
}

// Receive returns the parts of the next message, joined and without a key. It is valid until the next call.
func (z *ZMTP) Receive() ([]byte, error) {
	z.body = z.body[:0]
	for parts, first := 0, 0; ; {
		before := len(z.body)
		flags, err := z.frame()
		if err != nil {
			return nil, err
		} else if flags&zmtpCommand != 0 {
			z.body = z.body[:before]
			continue
		}
		if parts++; parts == 1 {
			first = len(z.body)
		}
		if flags&zmtpMore != 0 {
			continue
		} else if parts > 1 && z.isKey(z.body[:first], (len(z.body)-first)/(parts-1)) {
			return z.body[first:], nil
		}
		return z.body, nil
	}
}

// isKey judges the first of several parts, the others of which have a usual length. Samples are not text, nor so few.
func (z *ZMTP) isKey(part []byte, usual int) bool {
	const longestNumber = 16
	if hasKey, err := strconv.ParseBool(z.HasKey); err == nil {
		return hasKey
	}
	isText := utf8.Valid(part) && !bytes.ContainsFunc(part, func(r rune) bool { return !unicode.IsPrint(r) && !unicode.IsSpace(r) })
	return isText || len(part) <= longestNumber && len(part) < usual
}
