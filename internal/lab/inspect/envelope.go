package inspect

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// edgesTried is how many rises of the power over a frame are tried as a pilot's start, and how many falls as its end.
const edgesTried = 3

// fromEnvelope finds frames by how the power comes and goes. That needs no pilots, so only a few starts are matched
// however many devices there are, and however long the period is.
func (r *searcher) fromEnvelope() (best candidate) {
	longest := r.excerpts.longest()
	levels := r.survey.quiet.envelope(longest.samples)
	if len(levels) < 2*r.Waveform.Length(r.length) {
		return best
	}
	for i, power := range levels {
		levels[i] = math.Log1p(power) // so that an impulse or a near device counts for little
	}
	floats.AddConst(-stat.Mean(levels, nil), levels)

	periods := []int{r.Period}
	if r.Period == 0 {
		periods = repeatLags(levels, r.Waveform.Reach(r.length))
	}
	for _, period := range periods {
		for _, edge := range r.edges(levels, period) {
			best = stronger(best, r.checkAround(longest.start+int64(edge), int64(period)))
			if best.strength > 0 && r.isThrifty() {
				break
			}
		}
		if best.strength > 0 {
			break
		}
	}
	return best
}

// checkAround tries the starts near an edge, which delays and pulses blur.
func (r *searcher) checkAround(edge, period int64) candidate {
	for _, isConjugated := range []bool{false, true} {
		for _, steps := range []int64{0, 1, -1, 2, -2} {
			c := candidate{tuning: tuning{isConjugated: isConjugated}, period: period, anchor: edge + steps*r.step()}
			if c = r.check(c); c.strength > 0 {
				return c
			}
		}
	}
	return candidate{}
}

// repeatLags lists the lags, of at least the shortest, at which levels around 0 are most like themselves.
func repeatLags(levels []float64, shortest int) (lags []int) {
	fft := fourier.NewFFT(2 << bits.Len(uint(len(levels)-1)))
	padded := make([]float64, fft.Len())
	copy(padded, levels)
	spectrum := fft.Coefficients(nil, padded)
	for i, x := range spectrum {
		spectrum[i] = complex(energy(x), 0)
	}
	likeness := fft.Sequence(padded, spectrum)[:len(levels)/2+1]
	for _, lag := range peaks(likeness, max(shortest/2, 1), periodsTried+1) {
		if lag >= shortest {
			lags = append(lags, lag)
		}
	}
	return lags
}

// edges lists where a pilot would start if it began at a rise, or ended at a fall, of the first frames' mean level.
func (r *searcher) edges(levels []float64, period int) (starts []int) {
	if len(levels) < period {
		return nil
	}
	folded := make([]float64, period)
	for i, level := range levels[:min(len(levels)/period, framesChecked)*period] {
		folded[i%period] += level
	}
	length := r.Waveform.Length(r.length)
	width := max(length/4, 1)
	rises := make([]float64, period)
	for at := range rises {
		for i := range width {
			rises[at] += folded[(at+i)%period] - folded[(at+period-1-i)%period]
		}
	}
	starts = peaks(rises, width, edgesTried)
	floats.Scale(-1, rises)
	for _, fall := range peaks(rises, width, edgesTried) {
		starts = append(starts, (fall+2*period-length)%period)
	}
	return starts
}
