package waveform

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
)

func randomSymbols(rng *rand.Rand, count int) (symbols []complex128) {
	for range count {
		symbols = append(symbols, phasor(rng.Float64()))
	}
	return symbols
}

// overTheAir sends a pilot and its payload as samples, a whole number of them late, and demodulates both.
func overTheAir(b Burst, pilot, symbols []complex128, p Path) (pilotRows, payloadRows []complex128) {
	const origin = 200
	modem, air := NewModem(b.Waveform), make([]complex64, 2000)
	for start, sent := range map[int][]complex128{0: pilot, b.Start: symbols} {
		for i, x := range modem.Modulate(sent) {
			time := start + i - b.Tail()
			if b.FFT > 0 { // whose phase counts on the receiver's clock
				x *= phasor(p.CFO * p.Delay)
			}
			air[origin+time+int(p.Delay)] += complex64(x * phasor(p.CFO*float64(time)))
		}
	}
	demodulate := func(start, count int) (rows []complex128) {
		narrow := make([]complex64, count)
		modem.Demodulate(narrow, air[origin+start-b.Tail():], 1, 0)
		for _, x := range narrow {
			rows = append(rows, complex128(x))
		}
		return rows
	}
	return demodulate(0, b.PilotRows), demodulate(b.Start-b.Waveform.Length(b.Lead), b.Rows())
}

func TestABurstLinkGivesWhatTheSamplesWould(t *testing.T) {
	pulses := Waveform{SamplesPerSymbol: 4, Rolloff: 0.35}
	ofdm := Waveform{FFT: 16, Prefix: 4, Subcarriers: []int{-5, -4, -3, -2, -1, 1, 2, 3, 4, 5}}
	for name, c := range map[string]struct {
		Burst
		Path
	}{
		"plain":   {Burst{Cell: Cell{MaxDelay: 2}, PilotRows: 20, Start: 20, Symbols: 35, Lead: 2, Trail: 4}, Path{2, 1, 0.01}},
		"detuned": {Burst{PilotRows: 20, Start: 50, Symbols: 35}, Path{0, 0, 0.01}},
		"pulses":  {Burst{Cell: Cell{Waveform: pulses, MaxDelay: 2}, PilotRows: 20, Start: 81, Symbols: 35, Lead: 2, Trail: 4}, Path{5, 2, 0.001}},
		"ofdm":    {Burst{Cell: Cell{Waveform: ofdm, MaxDelay: 4}, PilotRows: 20, Start: 47, Symbols: 35}, Path{3, 3, 0.01}},
		"echo":    {Burst{Cell: Cell{Waveform: ofdm, MaxDelay: 4}, PilotRows: 20, Start: 47, Symbols: 35}, Path{3, 1, 0}},
	} {
		near := func(what string, got, want []complex128) {
			if off := cmplxs.Distance(got, want, 2) / cmplxs.Norm(want, 2); !(off < 0.02) {
				t.Errorf("%s: %s is off by %.3f", name, what, off)
			}
		}
		c.Length = 20
		rng, link := rand.New(rand.NewPCG(1, 2)), NewBurstLink(c.Burst)
		pilot, symbols := randomSymbols(rng, 20), randomSymbols(rng, c.Symbols)
		wantPilot, wantPayload := overTheAir(c.Burst, pilot, symbols, c.Path)
		pilotRows, payloadRows := make([]complex128, c.PilotRows), make([]complex128, c.Rows())
		link.Receive(pilotRows, payloadRows, pilot, symbols, c.Path)
		near("the pilot", pilotRows, wantPilot)
		near("the payload", payloadRows, wantPayload)

		values, bins := link.Size()
		analyzed, spread, gains := make([]complex128, values), make([]complex128, values), make([]complex128, bins)
		_, alone := overTheAir(c.Burst, make([]complex128, 20), symbols, c.Path)
		var rows []complex64 // on the second of three antennas
		for _, x := range alone {
			rows = append(rows, 1, complex64(x), -2i)
		}
		spectra := make([]complex64, 3*values)
		link.Analyze(spectra, rows, 3)
		for i := range analyzed {
			analyzed[i] = complex128(spectra[3*i+1])
		}
		link.Spread(spread, symbols, c.Path)
		forward := cmplxs.Dot(analyzed, spread)
		link.Response(gains, c.Path)
		for i := range spread {
			spread[i] *= gains[i%bins]
		}
		near("the product in bins", spread, analyzed)
		gathered := make([]complex128, c.Symbols)
		link.Gather(gathered, analyzed, c.Path)
		near("the adjoint", []complex128{cmplxs.Dot(gathered, symbols)}, []complex128{forward})
	}
}
