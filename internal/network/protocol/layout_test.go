package protocol

import (
	"encoding/hex"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// These packets are spelled out from their layouts, since our own senders write neither trailers nor metadata.

func fromHex(words string) []byte {
	return kit.Must(hex.DecodeString(strings.ReplaceAll(words, " ", "")))
}

func TestAVitaTrailerIsNotTakenForASample(t *testing.T) {
	for header, want := range map[string]string{
		"14000004": "aaaabbbb",         // bit 26: a trailer follows
		"12000004": "aaaabbbbccccdddd", // bit 25 only marks a packet of VITA 49.2
	} {
		if p, ok := parseVita(fromHex(header + "00000007 aaaabbbb ccccdddd")); !ok || hex.EncodeToString(p.payload) != want {
			t.Errorf("header %s: %x, %v", header, p.payload, ok)
		}
	}
}

func TestCHDRMetadataIsNotTakenForSamples(t *testing.T) {
	// Type 7 with 2 words of metadata, sequence 5 and 40 bytes, in little-endian order; then the time.
	h, ok := parseCHDR(append(fromHex("0000 2800 0500 e200 0900000000000000"), make([]byte, 24)...))
	if !ok || h.sequence != 5 || h.timestamp != 9 {
		t.Fatalf("%+v, %v", h, ok)
	}
	if narrow, wide := h.payloadStart(64), h.payloadStart(128); narrow != 8+8+2*8 || wide != 16+2*16 {
		t.Errorf("the samples start at byte %d on a 64-bit bus, and at %d on one of 128", narrow, wide)
	}
}
