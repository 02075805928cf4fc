package waveform

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
)

const (
	maxFFT = 1 << 16
	// timingBackoff is how far into the cyclic prefix the FFT starts when timing is only estimated.
	timingBackoff = 2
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

func (ofdm) newBurstLink(b Burst) BurstLink { return newMulticarrierBurst(b) }

func (ofdm) newCodec(m *Modem) codec {
	return &ofdmCodec{Modem: m, exact: fourier.NewCmplxFFT(m.FFT), spectrum: make([]complex128, m.FFT)}
}

type ofdmCodec struct {
	*Modem
	// What is sent is made in float64.
	exact    *fourier.CmplxFFT
	spectrum []complex128
	// plan transforms all antennas at once, into bins. Both are made once the antennas are known.
	plan *fft.Plan
	bins []complex64
}

func (m *ofdmCodec) modulate(samples, symbols []complex128) {
	for group := range slices.Chunk(symbols, len(m.Subcarriers)) {
		clear(m.spectrum)
		for i, symbol := range group {
			m.spectrum[m.index(m.Subcarriers[i])] = symbol / complex(math.Sqrt(float64(m.FFT)), 0)
		}
		m.exact.Sequence(samples[m.Prefix:][:m.FFT], m.spectrum)
		copy(samples, samples[m.FFT:][:m.Prefix])
		samples = samples[m.FFT+m.Prefix:]
	}
}

func (m *ofdmCodec) demodulate(symbols, samples []complex64, antennas int, late float64) {
	early := 0
	if m.Estimated {
		early = min(timingBackoff, m.Prefix/2)
	}
	if len(m.bins) != m.FFT*antennas {
		m.plan, m.bins = fft.New(m.FFT, antennas, m.Kernels), make([]complex64, m.FFT*antennas)
	}
	for start := m.Prefix - early; len(symbols) >= antennas; start += m.FFT + m.Prefix {
		m.plan.Forward(m.bins, samples[start*antennas:])
		for _, bin := range m.Subcarriers[:min(len(m.Subcarriers), len(symbols)/antennas)] {
			copy(symbols[:antennas], m.bins[m.index(bin)*antennas:])
			scale(symbols[:antennas], m.gain(bin, late+float64(early)))
			symbols = symbols[antennas:]
		}
	}
}

// gain makes the transform unitary, and turns a subcarrier back by what a delay of so many samples did to it.
func (m *ofdmCodec) gain(bin int, delay float64) complex64 {
	return complex64(cmplx.Rect(1/math.Sqrt(float64(m.FFT)), 2*math.Pi*float64(m.signed(bin))*delay/float64(m.FFT)))
}
