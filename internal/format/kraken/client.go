package kraken

import (
	"fmt"
	"io"
	"slices"
)

// maxDownload bounds a frame in memory. It is three times that of the firmware's usual settings.
const maxDownload = 128 << 20

// ErrTooLong is a frame that a Client does not take.
var ErrTooLong = fmt.Errorf("a frame is past the limit of %d MiB: lower cpi_size", maxDownload>>20)

// Client asks the firmware's IQ server for one frame after another. What the server makes in between is missed.
type Client struct {
	Connection io.ReadWriter
	frame      []byte
}

// Download returns the next frame with its header, which is valid until the next call. If what comes is no frame, it
// returns that much with the error.
func (c *Client) Download() ([]byte, error) {
	request := "IQDownload"
	if c.frame == nil {
		request = "streaming"
		c.frame = make([]byte, HeaderBytes)
	}
	if _, err := io.WriteString(c.Connection, request); err != nil {
		return nil, err
	}
	header := c.frame[:HeaderBytes]
	if _, err := io.ReadFull(c.Connection, header); err != nil {
		return nil, err
	}
	h, err := Parse(header)
	if err != nil {
		return header, err
	}
	if h.PayloadBytes() > maxDownload {
		return header, ErrTooLong
	}
	size := int(h.PayloadBytes())
	c.frame = slices.Grow(header, size)[:HeaderBytes+size]
	if _, err := io.ReadFull(c.Connection, c.frame[HeaderBytes:]); err != nil {
		return nil, err
	}
	return c.frame, nil
}
