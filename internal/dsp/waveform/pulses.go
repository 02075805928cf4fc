package waveform

import (
	"fmt"
	"math"
)

const maxSamplesPerSymbol = 1024

// pulses sends each symbol as a root-raised-cosine pulse.
type pulses struct{}

func (pulses) validate(w Waveform) error {
	switch {
	case w.SamplesPerSymbol < 0 || w.SamplesPerSymbol > maxSamplesPerSymbol:
		return fmt.Errorf("sps %d: must be from 1 to %d", w.SamplesPerSymbol, maxSamplesPerSymbol)
	case w.SamplesPerSymbol > 1 && !(w.Rolloff >= 0 && w.Rolloff <= 1):
		return fmt.Errorf("rolloff %v: must be from 0 to 1", w.Rolloff)
	}
	return nil
}

func (pulses) traits(w Waveform) traits {
	t := singleCarrierTraits(w.SamplesPerSymbol)
	t.isFiltered = true
	t.tail = w.SamplesPerSymbol * int(min(max(math.Ceil(4/w.Rolloff), 8), 32)) // a smaller roll-off rings for longer
	return t
}

func (pulses) resolution(w Waveform, _ int) float64 { return float64(w.SamplesPerSymbol) }

func (pulses) carries(w Waveform, frequency float64) bool {
	return math.Abs(frequency) <= 0.5/float64(w.SamplesPerSymbol)
}

func (pulses) frequencyInBand(w Waveform) float64 { return oddFraction / float64(w.SamplesPerSymbol) }

func (pulses) newReceiver(c Cell) receiver { return newSingleCarrier(c, c.Rolloff) }

func (pulses) newBurstLink(b Burst) BurstLink { return newSingleCarrierBurst(b, b.Rolloff) }

func (pulses) newCodec(m *Modem) codec {
	p := &pulseCodec{Modem: m}
	p.onTime = p.filter(nil, 0)
	return p
}

// pulseCodec keeps two filters, because a frame's pilot is late while its noise window is on time.
type pulseCodec struct {
	*Modem
	onTime, late []complex64
	lateBy       float64
}

func (p *pulseCodec) modulate(samples, symbols []complex128) {
	for i, symbol := range symbols {
		for j, tap := range p.onTime {
			samples[i*p.SamplesPerSymbol+j] += symbol * complex128(tap)
		}
	}
}

func (p *pulseCodec) demodulate(symbols, samples []complex64, antennas int, late float64) {
	taps := p.matchedFilter(late)
	for at := 0; at+antennas <= len(symbols); at += antennas {
		p.Kernels.Combine(symbols[at:][:antennas], samples[at*p.SamplesPerSymbol:], taps)
	}
}

func (p *pulseCodec) matchedFilter(late float64) []complex64 {
	if late == 0 {
		return p.onTime
	}
	if late != p.lateBy {
		p.late, p.lateBy = p.filter(p.late[:0], late), late
	}
	return p.late
}

// filter fills empty taps with a pulse of unit energy, whose peak is the given fraction of a sample late.
func (p *pulseCodec) filter(taps []complex64, late float64) []complex64 {
	energy, tail := 0.0, p.Tail()
	for i := -tail; i <= tail; i++ {
		tap := pulse((float64(i)-late)/float64(p.SamplesPerSymbol), p.Rolloff)
		taps = append(taps, complex(float32(tap), 0))
		energy += tap * tap
	}
	for i, tap := range taps {
		taps[i] = complex(real(tap)/float32(math.Sqrt(energy)), 0)
	}
	return taps
}

// pulse is the root-raised-cosine at t symbols from its peak.
func pulse(t, rolloff float64) float64 {
	if x := 4 * rolloff * t; math.Abs(t) < 1e-7 || math.Abs(x*x-1) < 1e-7 {
		t += 1e-6 // the formula's singularities are removable
	}
	x := 4 * rolloff * t
	return (math.Sin(math.Pi*t*(1-rolloff)) + x*math.Cos(math.Pi*t*(1+rolloff))) / (math.Pi * t * (1 - x*x))
}
