package waveform

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

const (
	maxFFT = 1 << 16
	// timingBackoff is how far into the cyclic prefix the FFT starts when timing is only estimated.
	timingBackoff = 2

	// The nanoseconds that one sample of one antenna takes, which decide how OFDM is demodulated: for one subcarrier
	// on the vector routines and on the portable ones, and for one stage of the FFT. Only their ratios matter.
	vectorCost, portableCost, fftStageCost = 0.06, 1.3, 2.5
	// largestDFT bounds the entries of the table of subcarriers, so that it stays in the cache.
	largestDFT = 1 << 17
)

// ofdm sends symbols side by side on subcarriers, after a cyclic prefix.
type ofdm struct{}

func (ofdm) validate(w Waveform) error {
	switch {
	case w.FFT < 0 || w.FFT > maxFFT:
		return fmt.Errorf("fft %d: must be from 1 to %d", w.FFT, maxFFT)
	case w.FFT == 0 && (w.Prefix != 0 || w.Subcarriers != nil):
		return errors.New("cp and subcarriers need fft")
	case w.Prefix < 0 || w.Prefix > w.FFT:
		return fmt.Errorf("cp %d: must be from 0 to the FFT's size", w.Prefix)
	case w.FFT > 0 && len(w.Subcarriers) == 0:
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

// index is a bin's place in the FFT, and signed its distance from the centre.
func (w Waveform) index(bin int) int { return (bin + w.FFT) % w.FFT }

func (w Waveform) signed(bin int) int {
	if 2*bin > w.FFT {
		return bin - w.FFT
	}
	return bin
}

func (ofdm) traits(w Waveform) traits {
	return traits{
		step:          w.FFT + w.Prefix,
		symbolsAtOnce: len(w.Subcarriers),
		isFiltered:    true,
		oversampling:  float64(w.FFT) / float64(len(w.Subcarriers)),
		delayUnit:     1,
		longestDelay:  w.Prefix,
		delayUnitName: "samples",
		delayLimit:    "the %d samples of the cyclic prefix",
	}
}

func (ofdm) frequencyInBand(w Waveform) float64 {
	return (float64(w.Subcarriers[len(w.Subcarriers)*2/3]) + 0.3) / float64(w.FFT)
}

func (ofdm) resolution(w Waveform, symbols int) float64 {
	lowest, highest := w.FFT, -w.FFT
	for _, bin := range w.Subcarriers[:min(len(w.Subcarriers), symbols)] {
		lowest, highest = min(lowest, w.signed(bin)), max(highest, w.signed(bin))
	}
	return float64(w.FFT) / float64(highest-lowest+1)
}

func (ofdm) carries(w Waveform, frequency float64) bool {
	nearest := int(math.Round(frequency * float64(w.FFT)))
	return slices.ContainsFunc(w.Subcarriers, func(bin int) bool { return (bin-nearest)%w.FFT == 0 })
}

func (ofdm) newReceiver(c Cell) receiver { return newMulticarrier(c) }

func (ofdm) newBurstLink(b Burst) BurstLink {
	payload := b.Cell
	payload.Length = b.Symbols
	return &multicarrierBurst{Burst: b, pilot: newMulticarrier(b.Cell), payload: newMulticarrier(payload)}
}

func (ofdm) newCodec(m *Modem) codec {
	return &ofdmCodec{Modem: m, fft: fourier.NewCmplxFFT(m.FFT), spectrum: make([]complex128, m.FFT)}
}

type ofdmCodec struct {
	*Modem
	fft      *fourier.CmplxFFT
	spectrum []complex128
	// dft has a row for each subcarrier. It is made when it is first needed.
	dft []complex64
}

func (m *ofdmCodec) modulate(samples, symbols []complex128) {
	for group := range slices.Chunk(symbols, len(m.Subcarriers)) {
		clear(m.spectrum)
		for i, symbol := range group {
			m.spectrum[m.index(m.Subcarriers[i])] = symbol / complex(math.Sqrt(float64(m.FFT)), 0)
		}
		m.fft.Sequence(samples[m.Prefix:][:m.FFT], m.spectrum)
		copy(samples, samples[m.FFT:][:m.Prefix])
		samples = samples[m.FFT+m.Prefix:]
	}
}

func (m *ofdmCodec) demodulate(symbols, samples []complex64, antennas int, late float64) {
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
func (m *ofdmCodec) isTableCheaper(antennas int) bool {
	vectorized := m.Kernels.Vectorized(antennas)
	perSubcarrier := vectorCost*float64(vectorized) + portableCost*float64(antennas-vectorized)
	byTable := perSubcarrier * float64(len(m.Subcarriers))
	byFFT := fftStageCost * math.Log2(float64(m.FFT)) * float64(antennas)
	return byTable < byFFT && m.FFT*len(m.Subcarriers) <= largestDFT
}

func (m *ofdmCodec) transformByTable(symbols, samples []complex64, antennas int) {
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

func (m *ofdmCodec) transformByFFT(symbols, samples []complex64, antennas int) {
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
func (m *ofdmCodec) undoDelay(symbols []complex64, antennas int, delay float64) {
	if delay == 0 {
		return
	}
	for i, bin := range m.Subcarriers[:len(symbols)/antennas] {
		turn := cmplx.Rect(1, 2*math.Pi*float64(m.signed(bin))*delay/float64(m.FFT))
		scale(symbols[i*antennas:][:antennas], complex64(turn))
	}
}
