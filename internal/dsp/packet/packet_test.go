package packet

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// The bits of "hi" from device 7, as a Python script with zlib and NumPy makes them from the manual's description.
const (
	uncodedBits = "000001110011110001000000010101010100011011000110001011011011"
	codedBits   = "0111000111100111101111011111100001101101111110011100110111011010" +
		"10110010000000100010011000111010000111100011000011001000001101100000"
)

var schemes = []modulation.Scheme{modulation.BPSK, modulation.QPSK, modulation.QAM16}

func TestSymbolsFollowTheManual(t *testing.T) {
	for code, bits := range map[Code]string{None: uncodedBits, Conv: codedBits} {
		c := func(i int) float64 { return 1 - 2*float64(bits[i]-'0') }
		for scheme, point := range map[modulation.Scheme]func(i int) complex128{
			modulation.BPSK: func(i int) complex128 { return complex(c(i), 0) },
			modulation.QPSK: func(i int) complex128 { return complex(c(2*i), c(2*i+1)) / math.Sqrt2 },
			modulation.QAM16: func(i int) complex128 {
				return complex(c(4*i)*(2-c(4*i+2)), c(4*i+1)*(2-c(4*i+3))) / complex(math.Sqrt(10), 0)
			},
		} {
			symbols := Format{code, scheme, len(bits) / scheme.Bits()}.AppendSymbols([]complex64{9}, 7, []byte("hi"))
			for i := range len(bits) / scheme.Bits() {
				if cmplx.Abs(complex128(symbols[1+i])-point(i)) > 1e-6 {
					t.Fatalf("%v, %v: symbol %d is %v, want %v", code, scheme, i, symbols[1+i], point(i))
				}
			}
		}
	}
}

// heard is the ratios of a message's bits, each sent as ±1 in Gaussian noise of the given deviation.
func heard(f Format, device int, message []byte, deviation float64, random *rand.Rand) (ratios []float32) {
	for _, symbol := range f.AppendSymbols(nil, device, message) {
		for shift := f.Scheme.Bits() - 1; shift >= 0; shift-- {
			sign := 1 - 2*float64(f.Scheme.Slice(symbol)>>shift&1)
			ratios = append(ratios, float32(2*(sign+deviation*random.NormFloat64())/(deviation*deviation)))
		}
	}
	return ratios
}

func TestEveryLengthComesBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, code := range []Code{None, Conv} {
		for _, scheme := range schemes {
			for _, symbols := range []int{Format{Code: code, Scheme: scheme}.SymbolsFor(0), 101, 333} {
				f := Format{code, scheme, symbols}
				d, sent := NewDecoder(f, sweep.Kernels{}), make([]complex64, symbols)
				for length := range f.Capacity() + 1 {
					message := bytes.Repeat([]byte{0, 0x80, 0xA7}, 200)[length%5:][:length]
					ratios := heard(f, 70000, message, 0.01, random)
					if _, ok := d.Decode(69999, ratios); ok {
						t.Fatalf("%v: another device's packet passed", f)
					}
					if code == None {
						message = message[:len(bytes.TrimRight(message, "\x00"))]
					}
					if got, ok := d.Decode(70000, ratios); !ok || got == nil || !bytes.Equal(got, message) {
						t.Fatalf("%v: %x came back as %x, %v", f, message, got, ok)
					}
					if d.Symbols(sent); !slices.Equal(sent, f.AppendSymbols(nil, 70000, message)) {
						t.Fatalf("%v: Symbols is not what was sent", f)
					}
				}
			}
		}
	}
}

// At an Eb/N0 of 3 dB a slicer gets 8 % of the bits wrong, and the textbooks give this code about 5 in 10,000.
func TestTheCodeMendsNoise(t *testing.T) {
	f, random := Format{Conv, modulation.QPSK, 160}, rand.New(rand.NewPCG(3, 4))
	d, extrinsic := NewDecoder(f, sweep.Kernels{}), make([]float32, f.Bits())
	truth := heard(f, 5, []byte("21.5 C"), 0.01, random)
	lost, wrongBits := 0, 0
	for range 300 {
		message, ok := d.Decode(5, heard(f, 5, []byte("21.5 C"), math.Sqrt(0.5), random))
		if !ok {
			lost++
		} else if string(message) != "21.5 C" {
			t.Fatalf("wrong message %q", message)
		}
		d.Extrinsic(extrinsic)
		for i := range truth {
			if extrinsic[i]*truth[i] <= 0 {
				wrongBits++
			}
		}
	}
	if lost > 12 || wrongBits > 300 {
		t.Errorf("%d of 300 messages lost, and %d of 96,000 extrinsic ratios wrong", lost, wrongBits)
	}
}

func TestSilenceIsNoMessage(t *testing.T) {
	for _, f := range []Format{{None, modulation.QPSK, 16}, {None, modulation.QPSK, 50}, {Conv, modulation.QPSK, 46}} {
		d, extrinsic := NewDecoder(f, sweep.Kernels{}), make([]float32, f.Bits())
		for _, value := range []float32{0, float32(math.NaN())} {
			_, ok := d.Decode(3, slices.Repeat([]float32{value}, f.Bits()))
			if d.Extrinsic(extrinsic); ok || slices.Max(extrinsic) != 0 {
				t.Errorf("%v: ratios of %v gave a message (%v), or %v", f, value, ok, extrinsic)
			}
		}
	}
}

func TestRefusalsSayWhatFits(t *testing.T) {
	_, unknown := Parse("ldpc")
	for want, err := range map[string]error{
		"21 bytes fit":           Format{None, modulation.QPSK, 100}.Check(make([]byte, 22)),
		"6 bytes fit":            Format{Conv, modulation.QPSK, 100}.Check(make([]byte, 7)),
		"payload-window to 102":  Format{Conv, modulation.QPSK, 100}.Check(make([]byte, 7)),
		"takes 46 symbols":       Format{Conv, modulation.QPSK, 45}.Validate(),
		"needs a modulation":     Format{Conv, modulation.Gaussian, 100}.Validate(),
		"needs a payload-window": Format{Code: None}.Validate(),
		"conv or none":           unknown,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNothingIsAllocated(t *testing.T) {
	f, message := Format{Conv, modulation.QPSK, 160}, []byte("hello")
	d, ratios := NewDecoder(f, sweep.Kernels{}), heard(f, 1, message, 0.3, rand.New(rand.NewPCG(5, 6)))
	symbols, extrinsic := make([]complex64, f.Symbols), make([]float32, f.Bits())
	if count := testing.AllocsPerRun(5, func() {
		d.Decode(1, ratios)
		d.Extrinsic(extrinsic)
		d.Symbols(symbols)
	}); count > 0 {
		t.Errorf("%v allocations", count)
	}
}

// FuzzDecoder spoils a packet's ratios with any float32. The message comes back or does not, but is never another one.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte("hello"), uint8(100), uint8(1), uint16(7), uint8(3), float32(math.Inf(-1)))
	f.Add([]byte{}, uint8(93), uint8(3), uint16(0), uint8(0), float32(0))
	f.Fuzz(func(t *testing.T, message []byte, symbols, kind uint8, first uint16, count uint8, value float32) {
		format := Format{None + Code(kind%2), schemes[kind%3], int(symbols)}
		if format.Validate() != nil || format.Check(message) != nil {
			return
		}
		ratios := heard(format, 3, message, 0.1, rand.New(rand.NewPCG(7, 8)))
		for i := range int(count) {
			ratios[(int(first)+i)%len(ratios)] = value
		}
		if format.Code == None {
			message = bytes.TrimRight(message, "\x00")
		}
		d := NewDecoder(format, sweep.Kernels{})
		if got, ok := d.Decode(3, ratios); ok && !bytes.Equal(got, message) || !ok && count == 0 {
			t.Errorf("%x came back as %x, %v", message, got, ok)
		}
		d.Extrinsic(ratios)
		if i := slices.IndexFunc(ratios, func(x float32) bool { return !(x >= -surest && x <= surest) }); i >= 0 {
			t.Errorf("extrinsic ratio %d is %v", i, ratios[i])
		}
	})
}

func BenchmarkDecoder(b *testing.B) {
	f := Format{Conv, modulation.QPSK, 160}
	d, ratios := NewDecoder(f, sweep.Kernels{}), heard(f, 1, []byte("hello"), 0.6, rand.New(rand.NewPCG(5, 6)))
	symbols, extrinsic := make([]complex64, f.Symbols), make([]float32, f.Bits())
	d.Decode(1, ratios)
	for name, step := range map[string]func(){
		"Decode":             func() { d.Decode(1, ratios) },
		"DecodeAndExtrinsic": func() { d.Decode(1, ratios); d.Extrinsic(extrinsic) },
		"Symbols":            func() { d.Symbols(symbols) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				step()
			}
		})
	}
}
