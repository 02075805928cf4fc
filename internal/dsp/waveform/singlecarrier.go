package waveform

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
)

const (
	// longestRing is how many symbols a delayed pulse is followed to either side. What a sinc has beyond them is 22 dB
	// under the whole at worst.
	longestRing = 32
	// ringPerRolloff, over the roll-off, is where a raised cosine has all but -45 dB of its energy.
	ringPerRolloff = 1.5
)

// singleCarrier receives plain symbols and pulses. Row i of a block is the matched filter's output i symbols after
// the pilot's start, so a symbol that is τ late adds g(i − j − τ) of itself to it. g is the raised cosine, or for plain
// symbols, which are band-limited samples, a sinc.
type singleCarrier struct {
	rows             int
	samplesPerSymbol float64
	rolloff          float64
	ring             int
	rolloffTurn      complex128 // by which the raised cosine's factor cos(πβu) advances with each symbol
}

func newSingleCarrier(c Cell, rolloff float64) *singleCarrier {
	return &singleCarrier{
		rows:             c.Length + c.LateRows(c.MaxDelay),
		samplesPerSymbol: float64(c.DelayUnit()),
		rolloff:          rolloff,
		ring:             int(min(max(math.Ceil(ringPerRolloff/rolloff), 3), longestRing)),
		rolloffTurn:      phasor(rolloff / 2),
	}
}

func (s *singleCarrier) Rows() int { return s.rows }

// Receive counts the offset's phase from the arrival of the first symbol.
func (s *singleCarrier) Receive(received, pilot []complex128, delay, cfo float64) {
	s.arrive(received[:s.rows], pilot, delay, cfo, 1)
}

// arrive is Receive for any number of rows, and with the given phase at the first symbol.
func (s *singleCarrier) arrive(received, pilot []complex128, delay, cfo float64, phase complex128) {
	clear(received)
	delay /= s.samplesPerSymbol
	if nearest := math.Round(delay); math.Abs(delay-nearest) < 1e-9 {
		addShifted(received, pilot, int(nearest), 1)
	} else {
		s.addPulses(received, pilot, delay)
	}
	if cfo == 0 {
		return
	}
	cfo *= s.samplesPerSymbol
	turn(received, phase*phasor(-cfo*delay), cfo)
}

// addPulses uses g(u) = sinc(u)·cos(πβu)/(1 − (2βu)²) at u = shift − delay, for each whole shift.
func (s *singleCarrier) addPulses(received, pilot []complex128, delay float64) {
	first := int(math.Floor(delay)) - s.ring + 1
	u := float64(first) - delay
	sin := math.Sin(math.Pi * u)
	taper := phasor(s.rolloff * u / 2)
	for shift := first; shift < first+2*s.ring; shift++ {
		weight := sin / (math.Pi * u)
		if edge := 1 - 4*s.rolloff*s.rolloff*u*u; math.Abs(edge) > 1e-7 {
			weight *= real(taper) / edge
		} else {
			weight *= math.Pi / 4 // the limit at the formula's removable singularity
		}
		addShifted(received, pilot, shift, weight)
		u++
		sin = -sin
		taper *= s.rolloffTurn
	}
}

// addShifted adds weight·pilot from row shift on, as far as it falls within the block.
func addShifted(received, pilot []complex128, shift int, weight float64) {
	if shift < 0 {
		pilot = pilot[min(-shift, len(pilot)):]
	} else {
		received = received[min(shift, len(received)):]
	}
	pilot = pilot[:min(len(pilot), len(received))]
	floats.AddScaled(sample.Parts(received[:len(pilot)]), weight, sample.Parts(pilot))
}

// wrapGuard is the zeros that keep the end of a payload from wrapping around to its start.
const wrapGuard = 8

// singleCarrierBurst has the bins of one DFT over the whole payload. Without delays, all its symbols share one bin.
// An offset is a turn of the symbols before they are delayed.
type singleCarrierBurst struct {
	Burst
	singleCarrier
	size   int
	fft    *fft.Plan   // nil without delays
	narrow []complex64 // what it transforms
	// arrayFFT is for so many antennas.
	arrayFFT *fft.Plan
	antennas int
	spill    []complex128
}

func newSingleCarrierBurst(b Burst, rolloff float64) *singleCarrierBurst {
	s := &singleCarrierBurst{Burst: b, singleCarrier: *newSingleCarrier(b.Cell, rolloff), size: b.Rows()}
	s.spill = make([]complex128, max(b.PilotRows, b.Lead+b.Trail+2*s.ring+int(math.Ceil(b.MaxDelay))))
	if b.MaxDelay > 0 {
		s.size = fft.FastSize(b.Rows() + wrapGuard)
		s.fft, s.narrow = fft.New(s.size, 1, b.Kernels), make([]complex64, s.size)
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

func (s *singleCarrierBurst) Analyze(spectra, rows []complex64, antennas int) {
	clear(spectra[copy(spectra, rows):])
	if s.fft == nil {
		return
	}
	if antennas != s.antennas {
		s.arrayFFT, s.antennas = fft.New(s.size, antennas, s.Kernels), antennas
	}
	unitary := float32(real(s.unitary()))
	for i, x := range rows {
		spectra[i] = complex(unitary*real(x), unitary*imag(x))
	}
	s.arrayFFT.Forward(spectra, spectra)
}

func (s *singleCarrierBurst) Spread(spectrum, symbols []complex128, p Path) {
	clear(spectrum[copy(spectrum, symbols):])
	turn(spectrum, s.unitary()*phasor(p.CFO*float64(s.Start)), p.CFO*s.samplesPerSymbol)
	s.transform(spectrum, (*fft.Plan).Forward)
}

// Gather overwrites the spectrum.
func (s *singleCarrierBurst) Gather(symbols, spectrum []complex128, p Path) {
	s.transform(spectrum, (*fft.Plan).Inverse)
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
	s.transform(gains, (*fft.Plan).Forward)
}

func (s *singleCarrierBurst) unitary() complex128 {
	if s.fft == nil {
		return 1
	}
	return complex(1/math.Sqrt(float64(s.size)), 0)
}

func (s *singleCarrierBurst) transform(values []complex128, direction func(p *fft.Plan, dst, src []complex64)) {
	if s.fft == nil {
		return
	}
	for i, x := range values {
		s.narrow[i] = complex64(x)
	}
	direction(s.fft, s.narrow, s.narrow)
	for i, x := range s.narrow {
		values[i] = complex128(x)
	}
}

// turn multiplies values by a tone that starts as first, and advances by so many cycles with each. It takes two at a time,
// so that neither product waits for the other.
func turn(values []complex128, first complex128, cycles float64) {
	step := phasor(cycles)
	second := first * step
	for step *= step; len(values) > 1; values = values[2:] {
		values[0] *= first
		values[1] *= second
		first *= step
		second *= step
	}
	if len(values) == 1 {
		values[0] *= first
	}
}
