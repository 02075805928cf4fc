package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// vitaSettings is what context packets have said about a stream.
type vitaSettings struct {
	rate, frequency float64
	kind            byte
	bits            int
}

// A context packet's first word has a bit for each field that follows, from the top. These are the fields' words.
var vitaFieldWords = map[int]int{30: 1, 29: 2, 28: 2, 27: 2, 26: 2, 25: 2, 24: 1, 23: 1, 22: 1, 21: 2, 20: 2, 19: 1, 18: 1, 17: 2, 16: 1, 15: 2}

const (
	frequencyField     = 27
	sampleRateField    = 21
	payloadFormatField = 15
	furtherIndicators  = 0x8E
)

var errShortContext = errors.New("it is shorter than its fields")

func parseVitaContext(payload []byte, s vitaSettings) (vitaSettings, error) {
	if len(payload) < 4 {
		return s, errShortContext
	}
	present := binary.BigEndian.Uint32(payload)
	at := 4 + 4*bits.OnesCount32(present&furtherIndicators)
	for field := 30; field >= payloadFormatField; field-- {
		if present>>field&1 == 0 {
			continue
		}
		if at+4*vitaFieldWords[field] > len(payload) {
			return s, errShortContext
		}
		value := payload[at:]
		switch at += 4 * vitaFieldWords[field]; field {
		case frequencyField:
			s.frequency = float64(int64(binary.BigEndian.Uint64(value))) * 0x1p-20
		case sampleRateField:
			if s.rate = float64(int64(binary.BigEndian.Uint64(value))) * 0x1p-20; !sample.ValidRate(s.rate) {
				return s, fmt.Errorf("its sample rate is %v", s.rate)
			}
		case payloadFormatField:
			if err := s.setFormat(binary.BigEndian.Uint32(value)); err != nil {
				return s, err
			}
		}
	}
	return s, nil
}

// setFormat reads the first word of the payload format:
//
//	31 packed | 30-29 real, Cartesian or polar | 28-24 item type | 11-6 field bits − 1 | 5-0 item bits − 1
func (s *vitaSettings) setFormat(word uint32) error {
	s.kind, s.bits = map[uint32]byte{0: 'i', 14: 'f', 15: 'f', 16: 'u'}[word>>24&31], int(word>>6&63)+1
	isLinkEfficient, itemBits := word>>31 == 1, int(word&63)+1
	if isLinkEfficient && s.bits == 2*itemBits { // gr-difi's field is a whole pair of I and Q
		s.bits = itemBits
	}
	isPlain := sample.Format{Kind: s.kind, Bits: s.bits}.String() != ""
	isNarrow := s.kind == 'i' && s.bits >= 2 && s.bits < 16
	isPacked := isNarrow && (isLinkEfficient || 32%s.bits == 0)
	isCartesian := word>>29&3 == 1
	if !isCartesian || !isPlain && !isPacked {
		return fmt.Errorf("payload format %#08x is not complex integers or floats in whole or packed fields", word)
	}
	return nil
}
