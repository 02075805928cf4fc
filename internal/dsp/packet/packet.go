// Package packet turns a device's message into the symbols of its payload, and soft bits back into the message.
// docs/reference/packet.md states both packets:
//
//	None  | message | zeros | CRC-32 |         scrambled, mapped
//	Conv  | message | 0x80 | zeros | CRC-32 |  coded, interleaved, scrambled, mapped
package packet

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Code is a kind of packet. The zero value tells a receiver not to decode, and a sender to send None.
type Code int

// The codes.
const (
	None Code = iota + 1
	Conv
)

var names = [...]string{None: "none", Conv: "conv"}

// Parse reads a value of --code. The empty name is the zero Code.
func Parse(name string) (Code, error) {
	for code, known := range names {
		if name == known {
			return Code(code), nil
		}
	}
	return 0, fmt.Errorf("code %q: choose conv or none", name)
}

// String is the name that Parse reads.
func (c Code) String() string { return names[c] }

// endMark follows a coded message, so that one which ends in zeros keeps its length.
const endMark = 0x80

// Format is what a sender and a receiver must agree on.
type Format struct {
	Code    Code
	Scheme  modulation.Scheme
	Symbols int
}

// Bits is the number of bits on the air.
func (f Format) Bits() int { return f.Symbols * f.Scheme.Bits() }

// size is the packet's bytes, before any code.
func (f Format) size() int {
	if f.Code == Conv {
		return max(f.Bits()/2-sweep.CodeMemory, 0) / 8
	}
	return f.Bits() / 8
}

// Capacity is the bytes of the longest message. It is negative if not even an empty one fits.
func (f Format) Capacity() int {
	if f.Code == Conv {
		return f.size() - crc32.Size - 1
	}
	return f.size() - crc32.Size
}

// SymbolsFor is the length of the shortest payload that holds a message of so many bytes. The Scheme must have bits.
func (f Format) SymbolsFor(length int) int {
	bits := 8 * (length + crc32.Size)
	if f.Code == Conv {
		bits = 2 * (bits + 8 + sweep.CodeMemory)
	}
	return (bits + f.Scheme.Bits() - 1) / f.Scheme.Bits()
}

// Validate refuses a Code whose packet the payload cannot carry.
func (f Format) Validate() error {
	switch {
	case f.Code == 0:
		return nil
	case f.Symbols <= 0:
		return fmt.Errorf("code %v: needs a payload-window", f.Code)
	case f.Scheme == modulation.Gaussian:
		return fmt.Errorf("code %v: needs a modulation: bpsk, qpsk or 16qam", f.Code)
	case f.Capacity() < 0:
		return fmt.Errorf("code %v: 0 bytes fit a payload-window of %d %v symbols. An empty message takes %d symbols, and one of 8 bytes %d",
			f.Code, f.Symbols, f.Scheme, f.SymbolsFor(0), f.SymbolsFor(8))
	}
	return nil
}

// Check refuses a message that is too long. The Scheme must have bits.
func (f Format) Check(message []byte) error {
	if len(message) <= f.Capacity() {
		return nil
	}
	return fmt.Errorf("a message of %d bytes is too long: %d bytes fit %d %v symbols. Shorten it, or lengthen payload-window to %d",
		len(message), max(f.Capacity(), 0), f.Symbols, f.Scheme, f.SymbolsFor(len(message)))
}

// AppendSymbols appends the payload with which a device sends a message, at unit mean power. It allocates only to grow
// dst, and panics at a message that Check refuses.
func (f Format) AppendSymbols(dst []complex64, device int, message []byte) []complex64 {
	if err := f.Check(message); err != nil {
		panic(err)
	}
	dst = slices.Grow(dst, f.Symbols)[:len(dst)+f.Symbols]
	air := labels{symbols: dst[len(dst)-f.Symbols:], bits: f.Scheme.Bits()}
	clear(air.symbols)
	if f.Code == Conv {
		f.writeCoded(air, message)
	} else {
		f.writeUncoded(air, message)
	}
	air.scrambleAndMap(f.Scheme, newScrambler(device))
	return dst
}

func (f Format) writeUncoded(air labels, message []byte) {
	place := 0
	f.eachBit(message, func(bit uint) {
		air.set(place, bit)
		place++
	})
}

func (f Format) writeCoded(air labels, message []byte) {
	places := newInterleaver(f.Bits())
	var register uint
	shiftIn := func(bit uint) {
		register = register<<1 | bit
		first, second := sweep.CodedBits(register)
		air.set(places.next(), first)
		air.set(places.next(), second)
	}
	f.eachBit(message, shiftIn)
	for range sweep.CodeMemory {
		shiftIn(0)
	}
}

// eachBit goes through the packet of a message, with each byte's highest bit first.
func (f Format) eachBit(message []byte, take func(bit uint)) {
	takeByte := func(b byte) {
		for shift := 7; shift >= 0; shift-- {
			take(uint(b >> shift & 1))
		}
	}
	sum := uint32(math.MaxUint32) // hash/crc32 would need the padded message in memory
	for i := range f.size() - crc32.Size {
		var b byte
		if i < len(message) {
			b = message[i]
		} else if i == len(message) && f.Code == Conv {
			b = endMark
		}
		sum = crc32.IEEETable[byte(sum)^b] ^ sum>>8
		takeByte(b)
	}
	for shift := 24; shift >= 0; shift -= 8 {
		takeByte(byte(^sum >> shift))
	}
}

// unpack returns the message in a packet, if its CRC is right.
func (f Format) unpack(packet []byte) (message []byte, ok bool) {
	body, sum := packet[:len(packet)-crc32.Size], packet[len(packet)-crc32.Size:]
	if binary.BigEndian.Uint32(sum) != crc32.ChecksumIEEE(body) {
		return nil, false
	}
	message = body[:len(bytes.TrimRight(body, "\x00"))]
	if f.Code != Conv {
		return message, true
	}
	if message, ok = bytes.CutSuffix(message, []byte{endMark}); !ok {
		return nil, false
	}
	return message, true
}
