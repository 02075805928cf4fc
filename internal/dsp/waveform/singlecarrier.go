package waveform

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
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
