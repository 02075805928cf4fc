// Package waveform turns symbols into samples and back: one for one, as root-raised-cosine pulses, or as OFDM.
package waveform

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	maxSamplesPerSymbol = 1024
	maxFFT              = 1 << 16
)

// Waveform is plain symbols when it is zero.
type Waveform struct {
	SamplesPerSymbol int
	Rolloff          float64
	FFT, Prefix      int
	Subcarriers      []int
}

// IsPulsed reports whether it is root-raised-cosine pulses.
func (w Waveform) IsPulsed() bool { return w.SamplesPerSymbol > 1 }

// IsOFDM reports whether it is OFDM.
func (w Waveform) IsOFDM() bool { return w.FFT > 0 }

// Validate names the flag that cannot work.
func (w Waveform) Validate() error {
	switch {
	case w.SamplesPerSymbol < 0 || w.SamplesPerSymbol > maxSamplesPerSymbol:
		return fmt.Errorf("sps %d: must be from 1 to %d", w.SamplesPerSymbol, maxSamplesPerSymbol)
	case w.IsPulsed() && !(w.Rolloff >= 0 && w.Rolloff <= 1):
		return fmt.Errorf("rolloff %v: must be from 0 to 1", w.Rolloff)
	case w.FFT < 0 || w.FFT > maxFFT:
		return fmt.Errorf("fft %d: must be from 1 to %d", w.FFT, maxFFT)
	case w.IsPulsed() && w.IsOFDM():
		return errors.New("sps and fft contradict each other: choose pulses or OFDM")
	case !w.IsOFDM() && (w.Prefix != 0 || w.Subcarriers != nil):
		return errors.New("cp and subcarriers need fft")
	case w.Prefix < 0 || w.Prefix > w.FFT:
		return fmt.Errorf("cp %d: must be from 0 to the FFT's size", w.Prefix)
	case w.IsOFDM() && len(w.Subcarriers) == 0:
		return errors.New("fft needs subcarriers, such as -7..-1,1..8")
	}
	used := map[int]bool{}
	for _, bin := range w.Subcarriers {
		if 2*bin < -w.FFT || bin >= w.FFT || used[w.index(bin)] {
			return fmt.Errorf("subcarriers: bin %d is repeated, or outside an FFT of %d", bin, w.FFT)
		}
		used[w.index(bin)] = true
	}
	return nil
}

func (w Waveform) index(bin int) int { return (bin + w.FFT) % w.FFT }

// Length is the samples that so many symbols take up.
func (w Waveform) Length(symbols int) int {
	if w.IsOFDM() {
		return (symbols + len(w.Subcarriers) - 1) / len(w.Subcarriers) * (w.FFT + w.Prefix)
	}
	return symbols * max(w.SamplesPerSymbol, 1)
}

// Reach is Length up to the last sample that a block cannot do without: for pulses, the last peak.
func (w Waveform) Reach(symbols int) int { return w.Length(symbols) - max(w.SamplesPerSymbol-1, 0) }

// Tail is the samples of a pulse on either side of its peak. A smaller roll-off rings for longer.
func (w Waveform) Tail() int {
	if !w.IsPulsed() {
		return 0
	}
	return w.SamplesPerSymbol * int(min(max(math.Ceil(4/w.Rolloff), 8), 32))
}

// Span is the samples that Demodulate needs for so many symbols.
func (w Waveform) Span(symbols int) int { return w.Reach(symbols) + 2*w.Tail() }

// Fitting is the most symbols whose Span is within so many samples.
func (w Waveform) Fitting(samples int) int {
	if w.IsOFDM() {
		return samples / (w.FFT + w.Prefix) * len(w.Subcarriers)
	}
	return max(samples-2*w.Tail()+max(w.SamplesPerSymbol-1, 0), 0) / max(w.SamplesPerSymbol, 1)
}

// Modem is a Waveform with its working memory.
type Modem struct {
	Waveform
	// Estimated says that timing is not exact, so that OFDM keeps clear of the next symbol.
	Estimated bool
	Kernels   sweep.Kernels

	taps     []float32
	tapDelay float64
	fft      *fourier.CmplxFFT
	spectrum []complex128
	demodulator
}

// NewModem takes a valid Waveform.
func NewModem(w Waveform) *Modem {
	m := &Modem{Waveform: w}
	if w.IsOFDM() {
		m.fft = fourier.NewCmplxFFT(w.FFT)
		m.spectrum = make([]complex128, w.FFT)
	}
	return m
}

// pulse is the root-raised-cosine at t symbols from its peak.
func pulse(t, rolloff float64) float64 {
	if x := 4 * rolloff * t; math.Abs(t) < 1e-7 || math.Abs(x*x-1) < 1e-7 {
		t += 1e-6 // the formula's singularities are removable
	}
	x := 4 * rolloff * t
	return (math.Sin(math.Pi*t*(1-rolloff)) + x*math.Cos(math.Pi*t*(1+rolloff))) / (math.Pi * t * (1 - x*x))
}

// filter has unit energy, and its peak the given fraction of a sample late.
func (m *Modem) filter(delay float64) []float32 {
	if m.taps != nil && delay == m.tapDelay {
		return m.taps
	}
	m.taps, m.tapDelay = m.taps[:0], delay
	energy := 0.0
	for i := -m.Tail(); i <= m.Tail(); i++ {
		tap := pulse((float64(i)-delay)/float64(m.SamplesPerSymbol), m.Rolloff)
		m.taps, energy = append(m.taps, float32(tap)), energy+tap*tap
	}
	for i := range m.taps {
		m.taps[i] /= float32(math.Sqrt(energy))
	}
	return m.taps
}

// Modulate returns the Span of the symbols, which starts Tail samples before the first.
func (m *Modem) Modulate(symbols []complex128) []complex128 {
	samples := make([]complex128, m.Span(len(symbols)))
	switch {
	case m.IsPulsed():
		for i, symbol := range symbols {
			for j, tap := range m.filter(0) {
				samples[i*m.SamplesPerSymbol+j] += symbol * complex(float64(tap), 0)
			}
		}
	case m.IsOFDM():
		for rest := samples; len(symbols) > 0; rest = rest[m.FFT+m.Prefix:] {
			clear(m.spectrum)
			for _, bin := range m.Subcarriers[:min(len(m.Subcarriers), len(symbols))] {
				m.spectrum[m.index(bin)], symbols = symbols[0]/complex(math.Sqrt(float64(m.FFT)), 0), symbols[1:]
			}
			m.fft.Sequence(rest[m.Prefix:m.Prefix+m.FFT], m.spectrum)
			copy(rest, rest[m.FFT:m.FFT+m.Prefix])
		}
	default:
		copy(samples, symbols)
	}
	return samples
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
