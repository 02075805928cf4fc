package waveform

import (
	"math"
	"math/cmplx"
)

const (
	// timingBackoff is how far into the cyclic prefix the FFT starts when timing is only estimated.
	timingBackoff = 2

	// The nanoseconds that one sample of one antenna takes, which decide how OFDM is demodulated: for one subcarrier
	// on the vector routines and on the portable ones, and for one stage of the FFT. Only their ratios matter.
	vectorCost, portableCost, fftStageCost = 0.06, 1.3, 2.5
	// largestDFT bounds the entries of the table of subcarriers, so that it stays in the cache.
	largestDFT = 1 << 17
)

// demodulator is what Demodulate keeps between calls.
type demodulator struct {
	// A frame's pilot is late while its noise window is on time, so both filters are kept.
	onTimeTaps, lateTaps []complex64
	lateBy               float64
	// dft has a row for each subcarrier.
	dft []complex64
}

// Demodulate fills symbols from their Span of samples, which came a fraction of a sample late. Both are interleaved.
func (m *Modem) Demodulate(symbols, samples []complex64, antennas int, late float64) {
	switch {
	case m.IsPulsed():
		taps := m.matchedFilter(late)
		for at := 0; at+antennas <= len(symbols); at += antennas {
			m.Kernels.Combine(symbols[at:][:antennas], samples[at*m.SamplesPerSymbol:], taps)
		}
	case m.IsOFDM():
		m.demodulateOFDM(symbols, samples, antennas, late)
	default:
		copy(symbols, samples)
	}
}

func (m *Modem) matchedFilter(late float64) []complex64 {
	taps := &m.onTimeTaps
	if late != 0 {
		taps = &m.lateTaps
		if late != m.lateBy {
			m.lateTaps, m.lateBy = m.lateTaps[:0], late
		}
	}
	if len(*taps) == 0 {
		for _, tap := range m.filter(late) {
			*taps = append(*taps, complex(tap, 0))
		}
	}
	return *taps
}

func (m *Modem) demodulateOFDM(symbols, samples []complex64, antennas int, late float64) {
	early := 0
	if m.Estimated {
		early = min(timingBackoff, m.Prefix/2)
	}
	transform := m.transformByFFT
	if m.isTableCheaper(antennas) {
		transform = m.transformByTable
	}
	for start := m.Prefix - early; len(symbols) >= antennas; start += m.FFT + m.Prefix {
		count := min(len(m.Subcarriers), len(symbols)/antennas)
		transform(symbols[:count*antennas], samples[start*antennas:], antennas)
		m.undoDelay(symbols[:count*antennas], antennas, late+float64(early))
		symbols = symbols[count*antennas:]
	}
}

// isTableCheaper says whether summing each subcarrier directly, on all antennas at once, beats an FFT for each antenna.
func (m *Modem) isTableCheaper(antennas int) bool {
	vectorized := m.Kernels.Vectorized(antennas)
	perSubcarrier := vectorCost*float64(vectorized) + portableCost*float64(antennas-vectorized)
	byTable := perSubcarrier * float64(len(m.Subcarriers))
	byFFT := fftStageCost * math.Log2(float64(m.FFT)) * float64(antennas)
	return byTable < byFFT && m.FFT*len(m.Subcarriers) <= largestDFT
}

func (m *Modem) transformByTable(symbols, samples []complex64, antennas int) {
	if m.dft == nil {
		for _, bin := range m.Subcarriers {
			for i := range m.FFT {
				angle := -2 * math.Pi * float64(i*bin%m.FFT) / float64(m.FFT)
				m.dft = append(m.dft, complex64(cmplx.Rect(1/math.Sqrt(float64(m.FFT)), angle)))
			}
		}
	}
	for i := range len(symbols) / antennas {
		m.Kernels.Combine(symbols[i*antennas:][:antennas], samples, m.dft[i*m.FFT:][:m.FFT])
	}
}

func (m *Modem) transformByFFT(symbols, samples []complex64, antennas int) {
	unitary := complex(1/math.Sqrt(float64(m.FFT)), 0)
	for antenna := range antennas {
		for i := range m.spectrum {
			m.spectrum[i] = complex128(samples[i*antennas+antenna])
		}
		m.fft.Coefficients(m.spectrum, m.spectrum)
		for i, bin := range m.Subcarriers[:len(symbols)/antennas] {
			symbols[i*antennas+antenna] = complex64(unitary * m.spectrum[m.index(bin)])
		}
	}
}

// undoDelay turns the subcarriers of one OFDM symbol back by what a delay of so many samples did to them.
func (m *Modem) undoDelay(symbols []complex64, antennas int, delay float64) {
	if delay == 0 {
		return
	}
	for i, bin := range m.Subcarriers[:len(symbols)/antennas] {
		if 2*bin > m.FFT {
			bin -= m.FFT
		}
		turn := cmplx.Rect(1, 2*math.Pi*float64(bin)*delay/float64(m.FFT))
		scale(symbols[i*antennas:][:antennas], complex64(turn))
	}
}
