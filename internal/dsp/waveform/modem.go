package waveform

import (
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Modem is a Waveform with its working memory.
type Modem struct {
	Waveform
	// Estimated says that timing is not exact, so that OFDM keeps clear of the next symbol.
	Estimated bool
	Kernels   sweep.Kernels

	codec codec
}

// codec is the part of a Modem that differs between waveforms. White noise must keep its power through demodulate.
type codec interface {
	// modulate is given zeros for samples.
	modulate(samples, symbols []complex128)
	demodulate(symbols, samples []complex64, antennas int, late float64)
}

// NewModem takes a valid Waveform.
func NewModem(w Waveform) *Modem {
	m := &Modem{Waveform: w}
	m.codec = w.kind().newCodec(m)
	return m
}

// Modulate returns the Span of the symbols, which starts Tail samples before the first.
func (m *Modem) Modulate(symbols []complex128) []complex128 {
	samples := make([]complex128, m.Span(len(symbols)))
	m.codec.modulate(samples, symbols)
	return samples
}

// Demodulate fills symbols from their Span of samples, which came a fraction of a sample late. Both are interleaved.
func (m *Modem) Demodulate(symbols, samples []complex64, antennas int, late float64) {
	m.codec.demodulate(symbols, samples, antennas, late)
}

// Rotate multiplies interleaved samples, of which the first has the given index, by a tone of so many cycles per sample.
func Rotate(samples []complex64, antennas int, index int64, cycles float64) {
	if cycles == 0 {
		return
	}
	_, start := math.Modf(cycles * float64(index))
	phase, turn := cmplx.Rect(1, 2*math.Pi*start), cmplx.Rect(1, 2*math.Pi*cycles)
	for ; len(samples) > 0; samples = samples[antennas:] {
		scale(samples[:antennas], complex64(phase))
		phase *= turn
	}
}

// scale spells out the product, which Go would work out in float64.
func scale(values []complex64, by complex64) {
	for i, x := range values {
		values[i] = complex(real(x)*real(by)-imag(x)*imag(by), real(x)*imag(by)+imag(x)*real(by))
	}
}

// Lanczos is the weight of a sample at the given distance in band-limited interpolation over ±reach samples.
func Lanczos(distance, reach float64) float64 {
	if distance == 0 {
		return 1
	} else if math.Abs(distance) >= reach {
		return 0
	}
	x := math.Pi * distance
	return reach * math.Sin(x) * math.Sin(x/reach) / (x * x)
}
