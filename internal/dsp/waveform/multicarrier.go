package waveform

import (
	"math"
	"math/cmplx"
)

// leakageReach is how many subcarriers a frequency offset's leakage is followed to either side. What lies beyond them
// is 28 dB under the signal at a tenth of the spacing.
const leakageReach = 12

// multicarrier receives OFDM. A delay τ within the cyclic prefix turns bin k by −kτ/FFT cycles. An offset of ε
// subcarriers adds D(ε − m) of it to bin k + m, with Dirichlet's kernel D(x) = Σₙ exp(2πi·xn/FFT)/FFT.
type multicarrier struct {
	fft, prefix, length int
	bins                []int   // signed
	places              []int32 // for each bin from 0 to fft−1 its place in bins, or -1
}

func newMulticarrier(c Cell) *multicarrier {
	m := &multicarrier{fft: c.FFT, prefix: c.Prefix, length: c.Length, places: make([]int32, c.FFT)}
	for i := range m.places {
		m.places[i] = -1
	}
	for place, bin := range c.Subcarriers {
		m.places[c.index(bin)] = int32(place)
		m.bins = append(m.bins, c.signed(bin))
	}
	return m
}

func (m *multicarrier) Rows() int { return m.length }

// Receive counts the offset's phase from the start of the first cyclic prefix.
func (m *multicarrier) Receive(received, pilot []complex128, delay, cfo float64) {
	var leaks [2*leakageReach + 1]complex128
	var spread leakage
	if cfo != 0 {
		spread = m.leakage(leaks[:], cfo)
		clear(received[:m.length])
	}
	step := phasor(-delay / float64(m.fft))
	for first, start := 0, m.prefix; first < m.length; first, start = first+len(m.bins), start+m.fft+m.prefix {
		count := min(len(m.bins), m.length-first)
		out := received[first:][:count]
		var turn complex128
		for place, x := range pilot[first:][:count] {
			bin := m.bins[place]
			if place > 0 && bin == m.bins[place-1]+1 {
				turn *= step
			} else {
				turn = phasor(cfo*float64(start) - delay*float64(bin)/float64(m.fft))
			}
			if cfo == 0 {
				out[place] = x * turn
			} else {
				m.addLeaked(out, bin, x*turn, spread)
			}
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

func (m *multicarrier) addLeaked(out []complex128, bin int, x complex128, spread leakage) {
	target := ((bin+spread.first)%m.fft + m.fft) % m.fft
	for _, share := range spread.shares {
		if place := m.places[target]; uint(place) < uint(len(out)) {
			out[place] += share * x
		}
		if target++; target == m.fft {
			target = 0
		}
	}
}
