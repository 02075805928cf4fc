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

func (m Message) scheme() modulation.Scheme { return cmp.Or(m.Scheme, modulation.QPSK) }

// encode returns a device's symbols, of unit mean power.
func (m Message) encode(id int) ([]complex128, error) {
	text := strings.ReplaceAll(cmp.Or(m.Text, usualText), "{id}", strconv.Itoa(id))
	if m.Text == "" {
		capacity := m.scheme().Capacity(m.Symbols)
		if capacity < 0 {
			return m.filler(id), nil
		}
		text = text[max(len(text)-capacity, 0):] // its end, which has the id
	}
	symbols, err := m.scheme().Encode(id, []byte(text), m.Symbols)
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
		symbols[i] = m.scheme().Point(random.Uint())
	}
	return symbols
}

// Digits is a device's payload as a truth file has it: a hexadecimal digit for each symbol's label.
func (m Message) Digits(id int) (string, error) {
	symbols, err := m.encode(id)
	digits := make([]byte, len(symbols))
	for i, symbol := range symbols {
		digits[i] = "0123456789abcdef"[m.scheme().Slice(complex64(symbol))]
	}
	return string(digits), err
}
