package frontend

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// An instant's level is its power over all antennas. Its spread depends on how many signals and antennas there are,
// and is widest, exponential, for one Gaussian signal. So an impulse is an instant that lies far beyond two
// quantiles of the levels, in units of the distance between them.
type impulseRule struct {
	lower, upper float64 // the quantiles
	distances    float32 // beyond the median
	crests       float32 // it is also over so many times the upper quantile
}

// silenceRule lets bursts fill up to half of a noise window. An exponential level passes it once in 7000 instants.
var silenceRule = impulseRule{lower: 0.25, upper: 0.5, distances: silenceDistances, crests: leastImpulse}

// signalRule is stricter, since a mistake erases signal. An exponential level passes it once in 5·10⁸ instants.
var signalRule = impulseRule{lower: 0.5, upper: 0.85, distances: signalDistances}

// Crest is the ratio of a waveform's peak power to its usual high power. Blank spares peaks of that size.
func Crest(samples []complex128) float64 {
	levels := make([]float32, len(samples))
	for i, x := range samples {
		levels[i] = float32(power(complex64(x)))
	}
	slices.Sort(levels)
	if peak := levels[len(levels)-1]; peak > 0 {
		return float64(peak) / float64(quantile(levels, signalRule.upper))
	}
	return 1
}

func quantile(sorted []float32, share float64) float32 {
	return sorted[int(share*float64(len(sorted)))]
}

// Blanker finds instants that are far louder than the rest of their window, and erases them.
type Blanker struct {
	array
	// quiet is 1 for each instant of the last window, and 0 for an impulse.
	quiet []complex64

	levels, sorted []float32
	units          []float64
	// noiseLevel is the level of the known noise alone.
	noiseLevel float32
	whitened   []complex64
}

// NewBlanker makes a Blanker.
func NewBlanker(antennas int, k sweep.Kernels) *Blanker {
	return &Blanker{array: newArray(antennas, k), units: make([]float64, antennas)}
}

// Background is what a window is judged against.
type Background struct {
	// Noise is each antenna's noise power. Where it is empty or 0, the antenna's power in the window stands in.
	Noise     []float64
	IsLeftOut []bool
	// Colour keeps an interferer from hiding the impulses. It may be nil.
	Colour *noise.Colour
}

// Blank replaces the impulses in a window with signals by the mean of the other instants, and counts them. The first
// and last margin instants are a filter's tails, and the signals have peaks of up to the given Crest.
func (b *Blanker) Blank(window []complex64, margin int, crest float64, against Background) (blanked int) {
	if math.IsInf(crest, 0) {
		return 0
	}
	b.measure(window, against)
	rule := signalRule
	rule.crests = float32(crestMargin * crest)
	end := len(b.levels) - margin
	if b.mark(b.levels[margin:end], rule) == 0 {
		return 0
	}
	// A tail that is loud for long holds a beacon or a payload, which the filter rejects better whole than cut.
	for _, tail := range [][]complex64{b.quiet[:margin], b.quiet[end:]} {
		if float64(countImpulses(tail)) > (1-rule.upper)*float64(margin) {
			copy(tail, b.unitWeights(window))
		}
	}
	blanked = countImpulses(b.quiet)
	b.Combine(b.row, window, b.quiet)
	for m, sum := range b.row {
		b.row[m] = scaled(sum, 1/float64(len(b.quiet)-blanked))
	}
	if !IsFinite(b.row) {
		clear(b.row)
	}
	b.fill(window, b.row)
	return blanked
}

// blankSilence sets the impulses and bursts of a silent window to zero, and counts their instants.
func (b *Blanker) blankSilence(window []complex64, against Background) (blanked int) {
	b.measure(window, against)
	if blanked = b.mark(b.levels, silenceRule); blanked > 0 {
		clear(b.row)
		b.fill(window, b.row)
	}
	return blanked
}

func countImpulses(quiet []complex64) (count int) {
	for _, weight := range quiet {
		if weight == 0 {
			count++
		}
	}
	return count
}

func (b *Blanker) fill(window, instant []complex64) {
	for i, weight := range b.quiet {
		if weight == 0 {
			copy(window[i*b.antennas:], instant)
		}
	}
}

// measure sets the level of each instant, and takes all for quiet.
func (b *Blanker) measure(window []complex64, against Background) {
	if against.Colour != nil && len(against.Colour.Beams) > 0 {
		b.whitened = append(b.whitened[:0], window...)
		window = b.whitened
		against.Colour.Whiten(window)
	}
	if len(against.Noise) == 0 || slices.Contains(against.Noise, 0) {
		b.measurePowers(b.units, window)
	}
	b.noiseLevel = 0
	for m, isLeftOut := range against.IsLeftOut {
		if isLeftOut {
			b.units[m] = 0
		} else if len(against.Noise) > 0 && against.Noise[m] > 0 {
			b.units[m] = against.Noise[m]
			b.noiseLevel++
		}
	}
	b.levels = resize(b.levels, b.instants(window))
	b.measureLevels(b.levels, window, b.units)
	b.quiet = append(b.quiet[:0], b.unitWeights(window)...)
}

// mark notes the impulses of the whole window, by the quantiles of the usual levels, and counts them.
func (b *Blanker) mark(usual []float32, rule impulseRule) (count int) {
	if len(usual) < fewestLevels {
		return 0
	}
	var highest float32
	for _, level := range b.levels {
		if level > highest {
			highest = level
		}
	}
	// Most windows show, without being sorted, that a quantile is too high for any impulse.
	isAbove := func(share float64, level float32) bool {
		return countAtLeast(usual, level) >= len(usual)-int(share*float64(len(usual)))
	}
	if isAbove(0.5, highest/leastImpulse) || isAbove(rule.upper, highest/rule.crests) {
		return 0
	}
	b.sorted = append(b.sorted[:0], usual...)
	slices.Sort(b.sorted)
	middle, upper := quantile(b.sorted, 0.5), quantile(b.sorted, rule.upper)
	distance := upper - quantile(b.sorted, rule.lower)
	limit := max(middle+rule.distances*distance, leastImpulse*max(middle, b.noiseLevel), rule.crests*upper)
	for i, level := range b.levels {
		if level > limit && limit > 0 {
			b.quiet[i] = 0
			count++
		}
	}
	return count
}
