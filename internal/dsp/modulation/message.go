package modulation

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// A message fills the payload's whole bytes:
//
//	| text | zeros | CRC-32 of both, big-endian |
//
// It is then scrambled, so that two devices with the same text do not send the same symbols.

// The scrambler is the linear congruential generator of Numerical Recipes, seeded by Knuth's multiplicative hash.
const (
	scramblerSeed      = 2654435769
	scramblerFactor    = 1664525
	scramblerIncrement = 1013904223
)

func scramble(data []byte, device int) {
	state := uint32(device+1) * scramblerSeed
	for i := range data {
		state = state*scramblerFactor + scramblerIncrement
		data[i] ^= byte(state >> 24)
	}
}

// Capacity is the bytes of text that so many symbols hold. It is negative if they have no room for the CRC.
func (s Scheme) Capacity(symbols int) int { return symbols*s.Bits()/8 - crc32.Size }

// Encode returns the count symbols with which a device sends a text.
func (s Scheme) Encode(device int, text []byte, count int) ([]complex128, error) {
	capacity := s.Capacity(count)
	if len(text) > capacity {
		return nil, fmt.Errorf("a message of %d bytes and its CRC do not fit %d symbols of %d bits", len(text), count, s.Bits())
	}
	data := make([]byte, capacity, capacity+crc32.Size+1)
	copy(data, text)
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	data = append(data, 0) // for the symbols after the last whole byte
	scramble(data, device)
	symbols := make([]complex128, count)
	for i := range symbols {
		at, shift := s.place(i)
		symbols[i] = s.Point(uint(data[at] >> shift))
	}
	return symbols, nil
}

// Decode returns the text in a device's soft symbols, and whether its CRC is right.
func (s Scheme) Decode(device int, symbols []complex64) (text []byte, ok bool) {
	capacity := s.Capacity(len(symbols))
	if capacity < 0 {
		return nil, false
	}
	data := make([]byte, capacity+crc32.Size+1)
	for i, symbol := range symbols {
		at, shift := s.place(i)
		data[at] |= byte(s.Slice(symbol) << shift)
	}
	scramble(data, device)
	if binary.BigEndian.Uint32(data[capacity:]) != crc32.ChecksumIEEE(data[:capacity]) {
		return nil, false
	}
	return bytes.TrimRight(data[:capacity], "\x00"), true
}

// place is the byte that holds a symbol's bits, and the position of their lowest. The highest bits go first.
func (s Scheme) place(symbol int) (at, shift int) {
	first := symbol * s.Bits()
	return first / 8, 8 - s.Bits() - first%8
}
