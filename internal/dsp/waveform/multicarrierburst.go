package waveform

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
)

// multicarrierBurst has the subcarriers for bins. Spread is the strongest path with its leakage between them, so the
// product is exact for that path, and for an echo but for the phase of its leakage.
type multicarrierBurst struct {
	Burst
	pilot *multicarrier
	// grid is FFT x the payload's OFDM symbols, in which an offset is applied as it happens: to the samples.
	grid         []complex64
	columns      int
	plan         *fft.Plan
	delays, tone []complex128 // what a path does to each subcarrier, and to each OFDM symbol
}

func newMulticarrierBurst(b Burst) *multicarrierBurst {
	m := &multicarrierBurst{Burst: b, pilot: newMulticarrier(b.Cell), columns: b.Waveform.Length(b.Symbols) / (b.FFT + b.Prefix)}
	m.delays, m.tone = make([]complex128, len(b.Subcarriers)), make([]complex128, m.columns)
	return m
}

func (m *multicarrierBurst) Receive(pilotRows, payloadRows, pilot, symbols []complex128, p Path) {
	m.pilot.Receive(pilotRows, pilot, p.Delay, p.CFO)
	m.Spread(payloadRows, symbols, Path{Anchor: p.Delay, CFO: p.CFO})
}

func (m *multicarrierBurst) Size() (values, bins int) {
	return m.Symbols, min(len(m.Subcarriers), m.Symbols)
}

func (m *multicarrierBurst) Analyze(spectra, rows []complex64, _ int) { copy(spectra, rows) }

func (m *multicarrierBurst) Spread(spectrum, symbols []complex128, p Path) {
	copy(spectrum, symbols)
	m.turnSymbols(spectrum, p.Anchor, p.CFO)
	m.leak(spectrum, p.CFO)
}

func (m *multicarrierBurst) Gather(symbols, spectrum []complex128, p Path) {
	copy(symbols, spectrum)
	m.leak(symbols, -p.CFO)
	m.turnSymbols(symbols, -p.Anchor, -p.CFO)
}

// turnSymbols applies a delay, and the phase that an offset has reached at the start of each OFDM symbol.
func (m *multicarrierBurst) turnSymbols(symbols []complex128, delay, cfo float64) {
	m.pilot.delayTurns(m.delays, delay, 0)
	for column := range m.tone {
		m.tone[column] = 1
	}
	turn(m.tone, phasor(cfo*float64(m.Start+m.Prefix)), cfo*float64(m.FFT+m.Prefix))
	for column, phase := range m.tone {
		own := symbols[column*len(m.delays):]
		for place := range min(len(own), len(m.delays)) {
			own[place] *= phase * m.delays[place]
		}
	}
}

// leak applies what an offset does within each OFDM symbol.
func (m *multicarrierBurst) leak(symbols []complex128, cfo float64) {
	if cfo == 0 {
		return
	}
	if m.plan == nil {
		m.plan, m.grid = fft.New(m.FFT, m.columns, m.Kernels), make([]complex64, m.FFT*m.columns)
	}
	clear(m.grid)
	m.eachPlace(len(symbols), func(i, at int) { m.grid[at] = complex64(symbols[i]) })
	m.plan.Inverse(m.grid, m.grid)
	phase, step := complex(1/float64(m.FFT), 0), phasor(cfo)
	for sample := range m.FFT {
		scale(m.grid[sample*m.columns:][:m.columns], complex64(phase))
		phase *= step
	}
	m.plan.Forward(m.grid, m.grid)
	m.eachPlace(len(symbols), func(i, at int) { symbols[i] = complex128(m.grid[at]) })
}

// eachPlace gives the place in the grid of each of so many symbols.
func (m *multicarrierBurst) eachPlace(count int, visit func(i, at int)) {
	for place, bin := range m.Subcarriers {
		for i, at := place, m.index(bin)*m.columns; i < count; i, at = i+len(m.Subcarriers), at+1 {
			visit(i, at)
		}
	}
}

func (m *multicarrierBurst) Response(gains []complex128, p Path) {
	shift := math.Round(p.CFO * float64(m.FFT)) // a bin holds what was sent so many subcarriers below it
	m.pilot.delayTurns(gains, p.Delay-p.Anchor, (p.Delay-p.Anchor)*shift/float64(m.FFT))
}
