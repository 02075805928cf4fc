package pilotset

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// usualText is what a device says unless it is given a text.
const usualText = "device {id}"

// Message is the payload that follows a device's pilot. It is the same in every frame.
type Message struct {
	// Start is in samples from the pilot's start. Without Symbols there is no payload.
	Start, Symbols int
	// Scheme is QPSK where it is Gaussian, since a receiver that expects nothing takes any.
	Scheme modulation.Scheme
	Code   packet.Code
	// Text may hold {id}, which stands for the device's id.
	Text string
}

// Modulation is the Scheme that is sent.
func (m Message) Modulation() modulation.Scheme { return cmp.Or(m.Scheme, modulation.QPSK) }

// Format is the packet that is sent.
func (m Message) Format() packet.Format {
	return packet.Format{Code: m.Code, Scheme: m.Modulation(), Symbols: m.Symbols}
}

// TextOf is what a device says. The usual text gives way to a short payload, and keeps its end, which has the id.
func (m Message) TextOf(id int) string {
	text := strings.ReplaceAll(cmp.Or(m.Text, usualText), "{id}", strconv.Itoa(id))
	if m.Text != "" {
		return text
	}
	room := max(m.Format().Capacity(), 0)
	return text[max(len(text)-room, 0):]
}

func (m Message) payload(id int) (simulate.Payload, error) {
	format, text := m.Format(), m.TextOf(id)
	if err := format.Validate(); err != nil {
		return simulate.Payload{}, err
	} else if err := format.Check([]byte(text)); err != nil && text != "" {
		return simulate.Payload{}, fmt.Errorf("message %q: %w", text, err)
	}
	return simulate.Carrying(format, id, []byte(text)), nil
}

// Encode returns a device's symbols, of unit mean power.
func (m Message) Encode(id int) ([]complex128, error) {
	payload, err := m.payload(id)
	return payload.Symbols, err
}

// Truth is a device's entry in a line of a truth file.
type Truth struct {
	ID int `json:"id"`
	simulate.PayloadTruth
}

// Truth says what a device sends.
func (m Message) Truth(id int) (Truth, error) {
	if m.Symbols == 0 {
		return Truth{ID: id}, nil
	}
	payload, err := m.payload(id)
	return Truth{ID: id, PayloadTruth: payload.Truth(m.Code)}, err
}
