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

// multicarrierBurst has the subcarriers for bins. Spread is the strongest path with its leakage between them, so the
// product is exact for that path, and for an echo but for the phase of its leakage.
type multicarrierBurst struct {
	Burst
	pilot, payload *multicarrier
}

func (m *multicarrierBurst) Receive(pilotRows, payloadRows, pilot, symbols []complex128, p Path) {
	m.pilot.Receive(pilotRows, pilot, p.Delay, p.CFO)
	m.Spread(payloadRows, symbols, Path{Anchor: p.Delay, CFO: p.CFO})
}

func (m *multicarrierBurst) Size() (values, bins int) {
	return m.Symbols, min(len(m.Subcarriers), m.Symbols)
}

func (m *multicarrierBurst) Analyze(spectrum, rows []complex128) { copy(spectrum, rows) }

func (m *multicarrierBurst) Spread(spectrum, symbols []complex128, p Path) {
	m.payload.Receive(spectrum, symbols, p.Anchor, p.CFO)
	turn(spectrum, phasor(p.CFO*float64(m.Start)), 0)
}

func (m *multicarrierBurst) Gather(symbols, spectrum []complex128, p Path) {
	c := m.payload
	var leaks [2*leakageReach + 1]complex128
	spread := leakage{shares: append(leaks[:0], 1)}
	if p.CFO != 0 {
		spread = c.leakage(leaks[:], p.CFO)
	}
	for first, start := 0, m.Start+c.prefix; first < len(symbols); first, start = first+len(c.bins), start+c.fft+c.prefix {
		count := min(len(c.bins), len(symbols)-first)
		for place, bin := range c.bins[:count] {
			back := phasor(p.Anchor*float64(bin)/float64(c.fft) - p.CFO*float64(start))
			symbols[first+place] = back * c.sumLeaked(spectrum[first:][:count], bin, spread)
		}
	}
}

// sumLeaked is the adjoint of addLeaked.
func (m *multicarrier) sumLeaked(values []complex128, bin int, spread leakage) (sum complex128) {
	target := ((bin+spread.first)%m.fft + m.fft) % m.fft
	for _, share := range spread.shares {
		if place := m.places[target]; uint(place) < uint(len(values)) {
			sum += cmplx.Conj(share) * values[place]
		}
		if target++; target == m.fft {
			target = 0
		}
	}
	return sum
}

func (m *multicarrierBurst) Response(gains []complex128, p Path) {
	shift := p.CFO * float64(m.FFT) // a bin holds what was sent so many subcarriers below it
	for place := range gains {
		gains[place] = phasor((p.Anchor - p.Delay) * (float64(m.payload.bins[place]) - math.Round(shift)) / float64(m.FFT))
	}
}
