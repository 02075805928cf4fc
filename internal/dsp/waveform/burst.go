package waveform

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Burst says where a payload lies after its pilot, and which rows Demodulate delivers of both.
type Burst struct {
	Cell
	// PilotRows are counted from the pilot's start.
	PilotRows int
	// Start is the samples from there to the first of Symbols symbols. Their rows have Lead more before them, and Trail after.
	Start, Symbols int
	Lead, Trail    int
}

// Rows is the rows of the payload.
func (b *Burst) Rows() int { return b.Lead + b.Symbols + b.Trail }

// Path is one way by which a device arrives: Delay samples late, and CFO cycles per sample off frequency. Anchor is
// the delay of that device's strongest path.
type Path struct{ Delay, Anchor, CFO float64 }

// BurstLink is to a pilot and its payload what Link is to the pilot. For an equalizer, it also describes a path in
// bins, where it is a product:
//
//	Analyze(rows that Receive gives) ≈ Response · Spread(symbols)
//
// Spread is the same for all paths of a device. It is unitary, but for what an offset pushes off the subcarriers.
// A BurstLink is for one goroutine.
type BurstLink interface {
	// Receive writes the rows of the pilot and of the payload. Each holds what the other spills into it.
	Receive(pilotRows, payloadRows, pilot, symbols []complex128, p Path)
	// Size is the values of a spectrum, and its bins. Value i lies in bin i % bins.
	Size() (values, bins int)
	// Analyze turns the payload's rows into a spectrum.
	Analyze(spectrum, rows []complex128)
	// Spread turns a device's symbols into a spectrum, and Gather is its adjoint.
	Spread(spectrum, symbols []complex128, p Path)
	Gather(symbols, spectrum []complex128, p Path)
	// Response writes the path's gain in each bin.
	Response(gains []complex128, p Path)
}

// NewBurstLink takes a Burst whose Cell NewLink accepts.
func NewBurstLink(b Burst) BurstLink { return b.kind().newBurstLink(b) }

// wrapGuard is the zeros that keep the end of a payload from wrapping around to its start.
const wrapGuard = 8

// fastSize is the first size from least on that has no prime factor over 5.
func fastSize(least int) int {
	for size := least; ; size++ {
		rest := size
		for _, factor := range [...]int{2, 3, 5} {
			for rest%factor == 0 {
				rest /= factor
			}
		}
		if rest == 1 {
			return size
		}
	}
}

// singleCarrierBurst has the bins of one DFT over the whole payload. Without delays, all its symbols share one bin.
// An offset is a turn of the symbols before they are delayed.
type singleCarrierBurst struct {
	Burst
	singleCarrier
	size  int
	fft   *fourier.CmplxFFT // nil without delays
	spill []complex128
}

func newSingleCarrierBurst(b Burst, rolloff float64) *singleCarrierBurst {
	s := &singleCarrierBurst{Burst: b, singleCarrier: *newSingleCarrier(b.Cell, rolloff), size: b.Rows()}
	s.spill = make([]complex128, max(b.PilotRows, b.Lead+b.Trail+2*s.ring+int(math.Ceil(b.MaxDelay))))
	if b.MaxDelay > 0 {
		s.size = fastSize(b.Rows() + wrapGuard)
		s.fft = fourier.NewCmplxFFT(s.size)
	}
	return s
}

func (s *singleCarrierBurst) Receive(pilotRows, payloadRows, pilot, symbols []complex128, p Path) {
	start, lead := float64(s.Start), float64(s.Lead)*s.samplesPerSymbol
	atStart := phasor(p.CFO * start)
	s.arrive(pilotRows, pilot, p.Delay, p.CFO, 1)
	s.arrive(payloadRows, symbols, p.Delay+lead, p.CFO, atStart)
	gap := start/s.samplesPerSymbol - float64(s.Length)
	if gap > float64(len(s.spill)) {
		return
	}
	s.addSpill(pilotRows, symbols, p.Delay+start, p.CFO, atStart)
	s.addSpill(payloadRows, pilot, p.Delay+lead-start, p.CFO, 1)
}

func (s *singleCarrierBurst) addSpill(rows, symbols []complex128, delay, cfo float64, phase complex128) {
	spill := s.spill[:min(len(s.spill), len(rows))]
	s.arrive(spill, symbols, delay, cfo, phase)
	for i, x := range spill {
		rows[i] += x
	}
}

func (s *singleCarrierBurst) Size() (values, bins int) {
	if s.fft == nil {
		return s.size, 1
	}
	return s.size, s.size
}

func (s *singleCarrierBurst) Analyze(spectrum, rows []complex128) {
	clear(spectrum[copy(spectrum, rows):])
	s.transform(spectrum, s.unitary(), 0)
}

func (s *singleCarrierBurst) Spread(spectrum, symbols []complex128, p Path) {
	clear(spectrum[copy(spectrum, symbols):])
	s.transform(spectrum, s.unitary()*phasor(p.CFO*float64(s.Start)), p.CFO)
}

// Gather overwrites the spectrum.
func (s *singleCarrierBurst) Gather(symbols, spectrum []complex128, p Path) {
	if s.fft != nil {
		s.fft.Sequence(spectrum, spectrum)
	}
	copy(symbols, spectrum)
	turn(symbols, s.unitary()*phasor(-p.CFO*float64(s.Start)), -p.CFO*s.samplesPerSymbol)
}

// Response transforms what the path makes of a single symbol, with the rows before it wrapped around to the end.
func (s *singleCarrierBurst) Response(gains []complex128, p Path) {
	clear(gains)
	s.arrive(s.spill, []complex128{1}, p.Delay+float64(s.Lead+s.ring)*s.samplesPerSymbol, p.CFO, 1)
	for i, x := range s.spill {
		gains[(i+s.ring*(len(gains)-1))%len(gains)] += x
	}
	s.transform(gains, 1, 0)
}

func (s *singleCarrierBurst) unitary() complex128 {
	if s.fft == nil {
		return 1
	}
	return complex(1/math.Sqrt(float64(s.size)), 0)
}

func (s *singleCarrierBurst) transform(values []complex128, first complex128, cfo float64) {
	turn(values, first, cfo*s.samplesPerSymbol)
	if s.fft != nil {
		s.fft.Coefficients(values, values)
	}
}

// turn multiplies values by a tone that starts as first, and advances by so many cycles with each.
func turn(values []complex128, first complex128, cycles float64) {
	step := phasor(cycles)
	for i := range values {
		values[i] *= first
		first *= step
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
