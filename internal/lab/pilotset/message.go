package pilotset

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
)

// usualText is what a device says unless it is given a text.
const usualText = "device {id}"

// Message is the payload that follows a device's pilot. It is the same in every frame.
type Message struct {
	// Start is in samples from the pilot's start. Without Symbols there is no payload.
	Start, Symbols int
	// Scheme is QPSK where it is Gaussian, since a receiver that expects nothing takes any.
	Scheme modulation.Scheme
	// Text may hold {id}, which stands for the device's id.
	Text string
}

// Modulation is the Scheme that is sent.
func (m Message) Modulation() modulation.Scheme { return cmp.Or(m.Scheme, modulation.QPSK) }

// TextOf is what a device says. The usual text gives way to a short payload, and keeps its end, which has the id.
func (m Message) TextOf(id int) string {
	text := strings.ReplaceAll(cmp.Or(m.Text, usualText), "{id}", strconv.Itoa(id))
	if m.Text != "" {
		return text
	}
	room := max(m.Modulation().Capacity(m.Symbols), 0)
	return text[max(len(text)-room, 0):]
}

// Encode returns a device's symbols, of unit mean power.
func (m Message) Encode(id int) ([]complex128, error) {
	text := m.TextOf(id)
	if text == "" && m.Modulation().Capacity(m.Symbols) < 0 {
		return m.filler(id), nil
	}
	symbols, err := m.Modulation().Encode(id, []byte(text), m.Symbols)
	if err != nil {
		return nil, fmt.Errorf("message %q: %w. Shorten it, or lengthen payload-window", text, err)
	}
	return symbols, nil
}

// filler is for a payload that has no room for a CRC.
func (m Message) filler(id int) []complex128 {
	random := rand.New(rand.NewPCG(uint64(id), 0))
	symbols := make([]complex128, m.Symbols)
	for i := range symbols {
		symbols[i] = m.Modulation().Point(random.Uint())
	}
	return symbols
}

// Truth is a device's entry in a line of a truth file.
type Truth struct {
	ID int `json:"id"`
	// Payload has a hexadecimal digit for each symbol's label.
	Payload string `json:"payload,omitempty"`
	Message string `json:"message,omitempty"`
}

// Truth says what a device sends.
func (m Message) Truth(id int) (Truth, error) {
	if m.Symbols == 0 {
		return Truth{ID: id}, nil
	}
	symbols, err := m.Encode(id)
	digits := make([]byte, len(symbols))
	for i, symbol := range symbols {
		digits[i] = "0123456789abcdef"[m.Modulation().Slice(complex64(symbol))]
	}
	return Truth{ID: id, Payload: string(digits), Message: m.TextOf(id)}, err
}
