package inspect

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	// keptBytes are kept as they came, to try the other byte order. Fewer than fewestValues of them prove nothing.
	keptBytes    = 1 << 15
	fewestValues = 256
	// flatValues are kept as they were interleaved, to check the antenna count.
	flatValues = 1 << 18

	// No radio's floats lie outside this range, but most of those made of shuffled bytes do.
	tinyValue, hugeValue = 1e-15, 1e12
	// Integers over this part of their range are near the rails, where a fifth of noise-like bytes lie and few samples.
	nearRail = 0.75
)

// orRelabel follows advice to give --format, which cannot overrule a file's metadata.
const orRelabel = ", or correct the file's metadata if it has any"

// encoding gathers the signs that the bytes are not read as they were written.
type encoding struct {
	format sample.Format
	bytes  []byte
	// isInterleaved says that all antennas share one stream, so that their count may be wrong.
	isInterleaved bool
	flat          []complex64

	values, notFinite, extreme, nearRails int64
	inPhase, quadrature                   float64 // energies
}

func (e *encoding) keepBytes(run ingest.Run) {
	plane := run.Planes[0]
	if e.format.IsZero() {
		e.format, _ = sample.Parse(plane.Format) // decoding refuses a bad one
		e.isInterleaved = len(run.Planes) == 1
	}
	data := plane.Data[:min(len(plane.Data), run.Count*plane.Antennas*e.format.Size())]
	e.bytes = append(e.bytes, data[:min(len(data), keptBytes-len(e.bytes))]...)
}

// tally counts the odd values, and replaces those that are not finite by zero.
func (e *encoding) tally(samples []complex64) {
	for i, x := range samples {
		re, im := float64(real(x)), float64(imag(x))
		switch size := max(math.Abs(re), math.Abs(im)); {
		case !(size <= math.MaxFloat32):
			e.notFinite++
			samples[i] = 0
			continue
		case size > hugeValue || size != 0 && size < tinyValue:
			e.extreme++
		case size > nearRail:
			e.nearRails++
		}
		e.inPhase += re * re
		e.quadrature += im * im
	}
	e.values += int64(len(samples))
	e.flat = append(e.flat, samples[:min(len(samples), flatValues-len(e.flat))]...)
}

// oddShare is the share of the values that no radio would deliver as floats.
func (e *encoding) oddShare() float64 { return float64(e.notFinite+e.extreme) / float64(e.values) }

func (e *encoding) energy() float64 { return e.inPhase + e.quadrature }

// readAs tallies the kept bytes as another format.
func (e *encoding) readAs(format sample.Format) *encoding {
	samples := make([]complex64, len(e.bytes)/format.Size())
	format.Decode(samples, e.bytes)
	read := &encoding{}
	read.tally(samples)
	return read
}

// byteOrderDoubt names the format to use if the bytes make sense only in the other order. Otherwise it is empty.
func (e *encoding) byteOrderDoubt() string {
	if e.format.Bits <= 8 || len(e.bytes) < fewestValues*e.format.Size() {
		return ""
	}
	other := e.format
	other.BigEndian = !other.BigEndian
	given, swapped := e.readAs(e.format), e.readAs(other)
	var isWrong bool
	if e.format.Kind == 'f' {
		vanishes := given.energy() == 0 && swapped.energy() > 0 // as doubles too tiny for a float32 do
		isWrong = (given.oddShare() > 0.1 || vanishes) && swapped.oddShare() < 0.01
	} else {
		// The fast-changing low byte makes large values when it is taken for the high one.
		isWrong = swapped.energy() < given.energy()/2 && e.usesLowByte() && !e.holdsFloats()
	}
	if !isWrong {
		return ""
	}
	return fmt.Sprintf("the byte order is wrong: the samples make no sense as %v, and do as %v; give --format %[2]v%s", e.format, other, orRelabel)
}

// usesLowByte is false for a short converter's values in the top of a wider integer, which swapping makes smaller too.
func (e *encoding) usesLowByte() bool {
	width := e.format.Bits / 8
	first := 0
	if e.format.BigEndian {
		first = width - 1
	}
	for i := first; i < len(e.bytes); i += width {
		if e.bytes[i] != e.bytes[first] {
			return true
		}
	}
	return false
}

// holdsFloats reports whether doubles, or integers that fill their range, make ordinary values as cf32_le.
func (e *encoding) holdsFloats() bool {
	if e.format.Kind == 'f' && e.format.Bits == 32 || len(e.bytes) < fewestValues*sample.Float32.Size() {
		return false
	}
	given, floats := e.readAs(e.format), e.readAs(sample.Float32)
	if e.format.Kind == 'f' { // the low half of a true double is zero, or makes no sense alone
		return floats.oddShare() == 0 && floats.isBalanced()
	}
	return floats.oddShare() == 0 && given.energy() > 0.1*float64(given.values)
}

// likelier names the formats to try for bytes that make no sense as these floats.
func (e *encoding) likelier() string {
	for _, bits := range []int{32, 64} {
		other := sample.Format{Kind: 'f', Bits: bits, BigEndian: e.format.BigEndian}
		if read := e.readAs(other); other != e.format && read.oddShare() < 0.01 && read.isBalanced() {
			return other.String()
		}
	}
	return "sc16, sc8 or cu8"
}

// isBalanced says that I and Q have about the same power.
func (e *encoding) isBalanced() bool { return e.inPhase < 4*e.quadrature && e.quadrature < 4*e.inPhase }

// certainDoubt names another format in which the bytes make sense, so that no search is worth its time. Otherwise it is empty.
func (e *encoding) certainDoubt() string {
	if e.holdsFloats() {
		return fmt.Sprintf("the datatype looks wrong: the samples make no sense as %v, and do as 32-bit floats; try --format cf32_le%s",
			e.format, orRelabel)
	}
	return e.byteOrderDoubt()
}

// datatypeDoubt says why the datatype looks wrong, or is empty.
func (e *encoding) datatypeDoubt() string {
	if doubt := e.certainDoubt(); doubt != "" {
		return doubt
	}
	switch {
	case e.oddShare() > 0.01:
		return fmt.Sprintf("the datatype looks wrong: as %v, many values are NaN, huge or tiny; try --format %s%s", e.format, e.likelier(), orRelabel)
	case e.format.Kind != 'f' && e.nearRails > e.values/5:
		return fmt.Sprintf("the datatype looks wrong, or the radio clips hard: as %v, the values fill the whole range; "+
			"try the other sign or width, or less gain", e.format)
	case !e.isBalanced() && e.energy() > 0:
		return fmt.Sprintf("the datatype looks wrong, or the DC offset is large: as %v, I has %.2g times the power of Q",
			e.format, e.inPhase/e.quadrature)
	}
	return ""
}

// Doubts says what is wrong with a capture, whose framing may be nil. Pilots that fit vouch for how it is read.
func (s *Survey) Doubts(f *Framing) (doubts []string) {
	if f == nil {
		if doubt := s.encoding.datatypeDoubt(); doubt != "" {
			return []string{doubt}
		}
		doubts = []string{s.antennasDoubt()}
		if doubts[0] == "" && s.lonePilots > 1 {
			doubts = []string{fmt.Sprintf("pilots were found in %d places, which do not show a period: "+
				"give --period, or record more frames with a sender", s.lonePilots)}
		}
	} else {
		doubts = append([]string{s.encoding.byteOrderDoubt(), f.slipDoubt(), f.colourDoubt()}, f.unknowns()...)
		if f.IsConjugated {
			doubts = append(doubts, conjugated)
		}
	}
	if s.encoding.notFinite > 0 {
		doubts = append(doubts, fmt.Sprintf("%d values are NaN or infinite", s.encoding.notFinite))
	}
	return slices.DeleteFunc(doubts, func(doubt string) bool { return doubt == "" })
}

func (s *Survey) antennasDoubt() string {
	if !s.encoding.isInterleaved {
		return ""
	}
	count := interleaving(s.encoding.flat, len(s.Antennas))
	if count == 0 || count == len(s.Antennas) {
		return ""
	}
	return fmt.Sprintf("the antenna count looks wrong: the samples repeat their pattern every %d values, not %d; try --antennas %[1]d, "+
		"unless one signal repeats at that period", count, len(s.Antennas))
}

// interleaving finds the number of antennas, or 0. Within a frame the product of two neighbouring antennas keeps its
// mean, so the products repeat with the antenna count.
func interleaving(flat []complex64, claimed int) int {
	const (
		mostAntennas = 256     // that are looked for beyond twice the claimed count
		mostProducts = 1 << 27 // over all lags
		sigmas       = 8       // by which a peak must stand out from chance
	)
	longest := min(max(2*claimed, mostAntennas)+2, len(flat)/16)
	if longest < 8 {
		return 0
	}
	flat = flat[:min(len(flat), mostProducts/(2*longest))]
	likeness := productLikeness(flat, 2*longest)
	height := func(lag int) float64 { return likeness[lag] - max(likeness[lag-1], likeness[lag+1]) }
	// Antennas come round again and again. OFDM's cyclic prefix repeats only once, and so has no peak at twice its lag.
	peak := func(lag int) float64 { return min(height(lag), 2*height(2*lag)) }
	highest := 0.0
	for lag := 2; lag < longest; lag++ {
		highest = max(highest, peak(lag))
	}
	deviation := 1 / math.Sqrt(float64(len(flat)))
	if highest <= sigmas*deviation {
		return 0
	}
	// Multiples of the count peak too, so the first high peak wins, unless the claimed count's is clearly higher.
	least := 0.6 * highest
	if claimed >= 2 && claimed < longest {
		least = max(least, 0.9*peak(claimed)-3*deviation)
	}
	for lag := 2; lag < longest; lag++ {
		if peak(lag) >= least {
			return lag
		}
	}
	return 0
}

// productLikeness is the autocovariance, up to a lag, of the phase step from each value to the next.
func productLikeness(flat []complex64, longest int) []float64 {
	steps := make([]complex128, len(flat)-1)
	var mean complex128
	for i := range steps {
		if x := complex128(flat[i+1]) * cmplx.Conj(complex128(flat[i])); x != 0 {
			steps[i] = x / complex(cmplx.Abs(x), 0)
			mean += steps[i] / complex(float64(len(steps)), 0)
		}
	}
	likeness := make([]float64, longest+1)
	for lag := 1; lag <= longest; lag++ {
		sum := 0.0
		for i, x := range steps[lag:] {
			sum += real(x)*real(steps[i]) + imag(x)*imag(steps[i])
		}
		likeness[lag] = sum/float64(len(steps)-lag) - energy(mean)
	}
	return likeness
}
