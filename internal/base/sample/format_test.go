package sample

import (
	"bytes"
	"slices"
	"testing"
)

func TestKnownBytes(t *testing.T) {
	want := []complex64{complex(0.5, -1)}
	for name, data := range map[string]string{
		"sc16": "\x00\x40\x00\x80", "ci16_be": "\x40\x00\x80\x00", "ci8": "\x40\x80", "cu8": "\xc0\x00", "cu16_le": "\x00\xc0\x00\x00",
		"ci32_be": "\x40\x00\x00\x00\x80\x00\x00\x00", "cu32_le": "\x00\x00\x00\xc0\x00\x00\x00\x00", "fc32": "\x00\x00\x00\x3f\x00\x00\x80\xbf",
		"Complex64": "\x00\x00\x00\x3f\x00\x00\x80\xbf", "CS16": "\x00\x40\x00\x80", "uint8": "\xc0\x00",
		"cf32_be": "\x3f\x00\x00\x00\xbf\x80\x00\x00", "cf64_be": "\x3f\xe0\x00\x00\x00\x00\x00\x00\xbf\xf0\x00\x00\x00\x00\x00\x00",
	} {
		f, err := Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		got := make([]complex64, 1)
		f.Decode(got, []byte(data))
		if encoded, clipped := f.Append(nil, want); !slices.Equal(got, want) || !bytes.Equal(encoded, []byte(data)) || clipped != 0 {
			t.Errorf("%s: decoded %v, encoded %x", name, got, encoded)
		}
	}
	if data, clipped := (Format{Kind: 'i', Bits: 8}).Append(nil, []complex64{complex(1, -7)}); string(data) != "\x7f\x80" || clipped != 2 {
		t.Errorf("clipping gave %x, %d", data, clipped)
	}
}

func TestDecodeEveryPicksOneAntenna(t *testing.T) {
	sent := []complex64{0.5, 0.25i, -0.5, -0.25i, 0.125, -1i}
	for f := range names {
		data, _ := f.Append(nil, sent)
		got := make([]complex64, 7)
		f.DecodeEvery(got, 3, data[f.Size():], 2)
		if want := []complex64{0.25i, 0, 0, -0.25i, 0, 0, -1i}; !slices.Equal(got, want) {
			t.Errorf("%v: got %v", f, got)
		}
	}
}
