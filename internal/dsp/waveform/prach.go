package waveform

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/prach"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
)

// maxRandomAccessFFT is that of a long format at 327.68 MS/s.
const maxRandomAccessFFT = 1 << 18

// randomAccess is the PRACH of LTE and NR: one OFDM symbol, sent several times after one prefix. A pilot is that
// symbol's subcarriers, and a block has those of every repetition.
type randomAccess struct{ prach.Cell }

// RandomAccess returns the cell of a Waveform that is a valid PRACH.
func (w Waveform) RandomAccess() (cell prach.Cell, ok bool) {
	if w.PRACH == "" {
		return cell, false
	}
	cell, err := prach.NewCell(w.PRACH, w.PRACHRoot, w.PRACHZone, w.PRACHSpacing)
	return cell, err == nil
}

// AtRate fills in what follows from the sample rate, which is the FFT and the prefix of a PRACH.
func (w Waveform) AtRate(rate float64) (Waveform, error) {
	if w.PRACH == "" {
		return w, nil
	}
	cell, err := prach.NewCell(w.PRACH, w.PRACHRoot, w.PRACHZone, w.PRACHSpacing)
	if err != nil {
		return w, err
	}
	size := math.Round(rate / cell.Spacing)
	switch {
	case rate == 0:
		return w, errors.New("prach needs --sample-rate")
	case !(math.Abs(rate/cell.Spacing-size) < 1e-3 && size >= float64(cell.Length) && size <= maxRandomAccessFFT):
		return w, fmt.Errorf("sample-rate %.10g does not fit prach %s: it must be %d to %d whole times the spacing of %.0f Hz",
			rate, w.PRACH, cell.Length, maxRandomAccessFFT, cell.Spacing)
	}
	w.FFT, w.Prefix = int(size), int(math.Round(cell.Prefix*rate))
	return w, w.Validate()
}

func (randomAccess) validate(w Waveform) error {
	cell, err := prach.NewCell(w.PRACH, w.PRACHRoot, w.PRACHZone, w.PRACHSpacing)
	switch {
	case err != nil:
		return err
	case w.SamplesPerSymbol > 1 || w.Subcarriers != nil:
		return errors.New("prach is a waveform of its own, and takes no sps or subcarriers")
	case w.FFT < cell.Length || w.FFT > maxRandomAccessFFT || w.Prefix < 0 || w.Prefix > w.FFT:
		return errors.New("prach needs --sample-rate, from which its fft and cp follow")
	}
	return nil
}

// CheckShift refuses a shift, in cycles per sample, that puts part of a PRACH outside the sampled band.
func (w Waveform) CheckShift(shift float64) error {
	if cell, ok := w.RandomAccess(); ok && math.Abs(shift)*float64(w.FFT) > float64(w.FFT-cell.Length+1)/2+1e-6 {
		return fmt.Errorf("shift %.0f: the preamble would leave the sampled band; at this rate its middle may be up to %.0f Hz off centre",
			shift*float64(w.FFT)*cell.Spacing, float64(w.FFT-cell.Length+1)/2*cell.Spacing)
	}
	return nil
}

func (r randomAccess) traits(w Waveform) traits {
	return traits{
		step:          w.Prefix + r.Repeats*w.FFT,
		symbolsAtOnce: r.Rows(),
		isFiltered:    true,
		oversampling:  float64(w.FFT) / float64(r.Length),
		delayUnit:     1,
		longestDelay:  min(w.Prefix, int(r.Reach()*r.resolution(w, r.Length))),
		delayUnitName: "samples",
		delayLimit:    "the %d samples of the zero-correlation zone and the cyclic prefix",
	}
}

func (r randomAccess) resolution(w Waveform, _ int) float64 {
	return float64(w.FFT) / float64(r.Length)
}

func (r randomAccess) carries(w Waveform, frequency float64) bool {
	return math.Abs(frequency)*float64(w.FFT) <= float64(r.Length)/2
}

func (r randomAccess) frequencyInBand(w Waveform) float64 {
	return (float64(r.Length/6) + 0.3) / float64(w.FFT)
}

// newBurstLink is never called, since no payload may follow a preamble.
func (randomAccess) newBurstLink(Burst) BurstLink { return nil }

func (r randomAccess) newReceiver(c Cell) receiver { return preambleReceiver{r.Cell, c.FFT} }

type preambleReceiver struct {
	prach.Cell
	size int // of the FFT
}

// Receive leaks each subcarrier into all others by the Dirichlet kernel. The offset's phase is 0 in the middle.
func (r preambleReceiver) Receive(received, pilot []complex128, delay, cfo float64) {
	size, first := float64(r.size), received[:r.Length]
	leaks := make([]complex128, 2*r.Length-1) // by how far the subcarrier that leaks lies above the one that hears it
	for i := range leaks {
		above := float64(i - r.Length + 1)
		leaks[i] = phasor(above * (size - 1) / (2 * size))
		if x := math.Pi * (above + cfo*size); x != 0 {
			leaks[i] *= complex(math.Sin(x)/(size*math.Sin(x/size)), 0)
		}
	}
	clear(received)
	for k, x := range pilot {
		x *= phasor(-float64(k-r.Length/2) * delay / size)
		for heard := range first {
			first[heard] += x * leaks[k-heard+r.Length-1]
		}
	}
	for row := len(received) - 1; row >= 0; row-- {
		received[row] = first[row%r.Length] * phasor(cfo*size*(float64(row/r.Length)-float64(r.Repeats-1)/2))
	}
}

func (r randomAccess) newCodec(m *Modem) codec { return &preambleCodec{Modem: m, cell: r.Cell} }

type preambleCodec struct {
	*Modem
	cell prach.Cell
	// band is made once the antennas are known.
	band     *fft.Band
	antennas int
}

func (m *preambleCodec) modulate(samples, symbols []complex128) {
	body, scale := make([]complex64, m.FFT), complex(1/math.Sqrt(float64(m.FFT)), 0)
	for k, symbol := range symbols[:min(len(symbols), m.cell.Length)] {
		body[m.index(k-m.cell.Length/2)] = complex64(symbol * scale)
	}
	fft.New(m.FFT, 1, m.Kernels).Inverse(body, body)
	for i := range samples {
		samples[i] = complex128(body[(i+m.FFT-m.Prefix)%m.FFT])
	}
}

func (m *preambleCodec) demodulate(symbols, samples []complex64, antennas int, late float64) {
	length := m.cell.Length
	if m.antennas != antennas {
		m.band, m.antennas = fft.NewBand(m.FFT, length, antennas, m.Kernels), antennas
	}
	for r := range len(symbols) / (length * antennas) {
		start := r/m.cell.Repeats*m.Length(1) + m.Prefix + r%m.cell.Repeats*m.FFT
		m.band.Forward(symbols[r*length*antennas:], samples[start*antennas:])
	}
	for row := 0; late != 0 && row < len(symbols)/antennas; row++ {
		turn := cmplx.Rect(1, 2*math.Pi*float64(row%length-length/2)*late/float64(m.FFT))
		scale(symbols[row*antennas:][:antennas], complex64(turn))
	}
}
