package waveform

import (
	"math"
	"math/cmplx"
	"slices"
)

// leakageReach is how many subcarriers a frequency offset's leakage is followed to either side. What lies beyond them
// is 28 dB under the signal at a tenth of the spacing.
const leakageReach = 12

// multicarrier receives OFDM. A delay τ within the cyclic prefix turns bin k by −kτ/FFT cycles. An offset of ε
// subcarriers adds D(ε − m) of it to bin k + m, with Dirichlet's kernel D(x) = Σₙ exp(2πi·xn/FFT)/FFT.
type multicarrier struct {
	fft, prefix, length int
	bins                []int // signed
	runs                []run
}

// run is neighbouring subcarriers, from a place in bins on.
type run struct{ place, count int }

func newMulticarrier(c Cell) *multicarrier {
	m := &multicarrier{fft: c.FFT, prefix: c.Prefix, length: c.Length}
	for place, bin := range c.Subcarriers {
		m.bins = append(m.bins, c.signed(bin))
		if place == 0 || m.bins[place] != m.bins[place-1]+1 {
			m.runs = append(m.runs, run{place: place})
		}
		m.runs[len(m.runs)-1].count++
	}
	return m
}

func (m *multicarrier) Rows() int { return m.length }

// Receive counts the offset's phase from the start of the first cyclic prefix.
func (m *multicarrier) Receive(received, pilot []complex128, delay, cfo float64) {
	var leaks [2*leakageReach + 1]complex128
	var spread leakage
	var room [128]complex128
	sent := slices.Grow(room[:0], len(m.bins))
	if cfo != 0 {
		spread = m.leakage(leaks[:], cfo)
	}
	for first, start := 0, m.prefix; first < m.length; first, start = first+len(m.bins), start+m.fft+m.prefix {
		out := received[first:min(first+len(m.bins), m.length)]
		m.delayTurns(out, delay, cfo*float64(start))
		for place, x := range pilot[first:][:len(out)] {
			out[place] *= x
		}
		if cfo != 0 {
			sent = append(sent[:0], out...)
			m.leak(out, sent, spread)
		}
	}
}

// leakage is the shares of a subcarrier that land first, first+1, ... bins above it.
type leakage struct {
	first  int
	shares []complex128
}

func (m *multicarrier) leakage(room []complex128, cfo float64) leakage {
	size := float64(m.fft)
	offset := cfo * size
	shares := room[:min(len(room), m.fft)]
	first := int(math.Round(offset)) - len(shares)/2
	whole := 1 - phasor(offset)
	turn, step := phasor((offset-float64(first))/size), phasor(-1/size)
	for i := range shares {
		shares[i] = 1 // the limit where the offset is a whole number of subcarriers
		part := 1 - turn
		if square := real(part)*real(part) + imag(part)*imag(part); square*size*size > 1e-12 {
			shares[i] = whole * cmplx.Conj(part) * complex(1/(square*size), 0)
		}
		turn *= step
	}
	return leakage{first, shares}
}

// leak sets each subcarrier to what lands on it. From a run of neighbouring subcarriers, that is a dot product.
func (m *multicarrier) leak(out, sent []complex128, spread leakage) {
	clear(out)
	for _, from := range m.runs {
		values := sent[min(from.place, len(sent)):min(from.place+from.count, len(sent))]
		for place := range out {
			// The run's first subcarrier gives this one the share i, its second i − 1, and so on, around the FFT.
			i := ((m.bins[place]-m.bins[from.place]-spread.first)%m.fft + m.fft) % m.fft
			for ; i-len(values)+1 < len(spread.shares); i += m.fft {
				var sum complex128
				for j := max(i-len(spread.shares)+1, 0); j < min(i+1, len(values)); j++ {
					sum += spread.shares[i-j] * values[j]
				}
				out[place] += sum
			}
		}
	}
}

// delayTurns writes what a delay does to each of the first subcarriers, after a turn by so many cycles.
func (m *multicarrier) delayTurns(turns []complex128, delay, cycles float64) {
	step := phasor(-delay / float64(m.fft))
	for place, bin := range m.bins[:len(turns)] {
		if place > 0 && bin == m.bins[place-1]+1 {
			turns[place] = turns[place-1] * step
		} else {
			turns[place] = phasor(cycles - delay*float64(bin)/float64(m.fft))
		}
	}
}
