package modulation

import (
	"math"
	"math/cmplx"
	"testing"
)

// helloBits is "hi" from device 7, as a Python script with zlib makes it from the manual's description.
const helloBits = "000001110011110001000000010101010100011011000110001011011011"

func TestEncodeFollowsTheManual(t *testing.T) {
	c := func(i int) float64 { return 1 - 2*float64(helloBits[i]-'0') }
	for scheme, point := range map[Scheme]func(i int) complex128{
		BPSK: func(i int) complex128 { return complex(c(i), 0) },
		QPSK: func(i int) complex128 { return complex(c(2*i), c(2*i+1)) / math.Sqrt2 },
		QAM16: func(i int) complex128 {
			return complex(c(4*i)*(2-c(4*i+2)), c(4*i+1)*(2-c(4*i+3))) / complex(math.Sqrt(10), 0)
		},
	} {
		symbols, err := scheme.Encode(7, []byte("hi"), len(helloBits)/scheme.Bits())
		if err != nil {
			t.Fatal(err)
		}
		soft := make([]complex64, len(symbols))
		for i, symbol := range symbols {
			if cmplx.Abs(symbol-point(i)) > 1e-12 {
				t.Fatalf("%v: symbol %d is %v, want %v", scheme, i, symbol, point(i))
			}
			soft[i] = complex64(symbol + complex(0.9*scheme.Step(), -0.9*scheme.Step()))
		}
		if text, ok := scheme.Decode(7, soft); !ok || string(text) != "hi" {
			t.Errorf("%v: decoded %q, %v", scheme, text, ok)
		}
		if _, ok := scheme.Decode(8, soft); ok {
			t.Errorf("%v: another device's message passed the CRC", scheme)
		}
		soft[3] = -soft[3]
		if _, ok := scheme.Decode(7, soft); ok {
			t.Errorf("%v: a wrong symbol passed the CRC", scheme)
		}
	}
}

func TestRefusals(t *testing.T) {
	if _, err := QPSK.Encode(0, make([]byte, 22), 100); err == nil {
		t.Error("22 bytes and a CRC went into 200 bits")
	}
	if _, err := Parse("8psk"); err == nil {
		t.Error("8psk was accepted")
	}
}

func FuzzMessage(f *testing.F) {
	f.Add([]byte("hello"), uint8(100), uint8(2))
	f.Fuzz(func(t *testing.T, text []byte, count, kind uint8) {
		scheme := Scheme(kind % 4)
		symbols, err := scheme.Encode(3, append(text, '.'), int(count))
		soft := make([]complex64, count)
		for i, symbol := range symbols {
			soft[i] = complex64(symbol)
		}
		if got, ok := scheme.Decode(3, soft); err == nil && (!ok || string(got) != string(text)+".") {
			t.Errorf("%q came back as %q, %v", text, got, ok)
		}
	})
}
