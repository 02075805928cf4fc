// Package beacon finds a known waveform in the samples of an array, whatever each antenna's gain, phase and DC offset.
package beacon

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mathext"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	shortest, longest = 16, 8192
	// blockLags is how many positions one matrix product covers.
	blockLags = 64
	// Reach is how many samples on either side of a peak Fraction needs.
	Reach = 4
	// judgedAntennas bounds the cost of judging how independent the antennas are.
	judgedAntennas = 64
)

// Correlator scores a position by the share of each antenna's power there that lies along the beacon, averaged over
// the antennas.
type Correlator struct {
	beacon   []complex128 // with mean 0 and energy 1
	freedom  float64      // independent samples in a signal of the beacon's bandwidth
	antennas int

	k                         *kernel.Set[float32]
	shifts, samples, products *kernel.Matrix[float32]
	row                       []complex64
	sums                      []complex128
	energies                  []float64
	scores                    []float64
}

// New makes a Correlator.
func New(beacon []complex128, antennas int, path *kernel.Path) (*Correlator, error) {
	if len(beacon) < shortest || len(beacon) > longest {
		return nil, fmt.Errorf("the beacon has %d samples, and must have from %d to %d", len(beacon), shortest, longest)
	}
	var mean complex128
	total, energy := 0.0, 0.0
	for _, x := range beacon {
		mean, total = mean+x/complex(float64(len(beacon)), 0), total+sample.Power(x)
	}
	for _, x := range beacon {
		energy += sample.Power(x - mean)
	}
	if !(energy > total/4 && total < math.MaxFloat64) {
		return nil, errors.New("the beacon is zero or nearly constant")
	}
	k, depth := path.Single, len(beacon)+blockLags-1
	c := &Correlator{
		antennas: antennas, k: k, shifts: k.NewMatrix(depth, blockLags), samples: k.NewMatrix(depth, antennas),
		products: k.NewMatrix(max(blockLags, judgedAntennas), antennas), row: make([]complex64, antennas),
		sums: make([]complex128, antennas), energies: make([]float64, antennas),
	}
	for i, x := range beacon {
		x = (x - mean) / complex(math.Sqrt(energy), 0)
		c.beacon = append(c.beacon, x)
		for lag := range blockLags {
			c.shifts.Put(lag+i, lag, float32(real(x)), float32(imag(x)))
		}
	}
	if c.freedom = float64(len(beacon)-1) / c.peakWidth(); c.freedom < shortest/2 {
		return nil, errors.New("the beacon has no sharp correlation peak: use a wideband sequence, such as Zadoff-Chu")
	}
	return c, nil
}

// Length is the beacon's.
func (c *Correlator) Length() int { return len(c.beacon) }

func (c *Correlator) peakWidth() float64 {
	width := 1.0
	for lag := 1; lag < len(c.beacon); lag++ {
		var sum complex128
		for i, x := range c.beacon[lag:] {
			sum += x * cmplx.Conj(c.beacon[i])
		}
		if sample.Power(sum) < 0.1 {
			break
		}
		width += 2 * sample.Power(sum)
	}
	return width
}

// Scores rates every position at which the beacon fits into the interleaved samples. The result is reused.
func (c *Correlator) Scores(samples []complex64) []float64 {
	length, m := len(c.beacon), c.antennas
	c.scores = c.scores[:0]
	for ; len(samples) >= length*m; samples = samples[min(blockLags*m, len(samples)):] {
		lags := min(len(samples)/m-length+1, blockLags)
		for i := range lags + length - 1 {
			c.samples.PutRow(i, samples[i*m:][:m], 1)
		}
		c.k.Multiply(c.products, c.shifts, kernel.Full, c.samples, lags, m, lags+length-1)
		clear(c.sums)
		clear(c.energies)
		for i := range length - 1 {
			c.slide(samples[i*m:][:m], 1)
		}
		for lag := range lags {
			c.slide(samples[(lag+length-1)*m:][:m], 1)
			c.scores = append(c.scores, c.score(lag))
			c.slide(samples[lag*m:][:m], -1)
		}
	}
	return c.scores
}

func (c *Correlator) slide(instant []complex64, sign float64) {
	for m, x := range instant {
		re, im := float64(real(x)), float64(imag(x))
		c.sums[m] += complex(sign*re, sign*im)
		c.energies[m] += sign * (re*re + im*im)
	}
}

func (c *Correlator) score(lag int) float64 {
	c.products.Row(lag, c.row, 1)
	total, live := 0.0, 0
	for m, product := range c.row {
		varying := c.energies[m] - sample.Power(c.sums[m])/float64(len(c.beacon))
		if share := sample.Power(complex128(product)) / varying; varying > 1e-9*c.energies[m] && share <= 1.01 {
			total, live = total+share, live+1
		}
	}
	return total / float64(max(live, 1))
}

// IsBeacon reports whether other signals would reach a score with less than the given probability. samples start at
// the scored position. A few strong devices make the antennas alike, and then they count as fewer.
func (c *Correlator) IsBeacon(samples []complex64, score, probability float64) bool {
	if score = min(score, 1-1e-9); math.Pow(1-score, c.freedom-1) < probability {
		return true // even as one antenna
	}
	all := float64(c.antennas)
	if score*c.freedom < 1 || mathext.GammaIncRegComp(all, all*c.freedom*score) > probability {
		return false
	}
	independent := c.independentAntennas(samples)
	return mathext.GammaIncRegComp(independent, independent*c.freedom*score) < probability
}

// independentAntennas is 1/‖G‖², where G is the mean outer product of the antennas' unit-length residuals.
func (c *Correlator) independentAntennas(samples []complex64) float64 {
	length, live := len(c.beacon), 0
	for m := 0; m < c.antennas && live < judgedAntennas; m++ {
		var mean, along complex128
		for i, b := range c.beacon {
			x := complex128(samples[i*c.antennas+m])
			mean, along = mean+x/complex(float64(length), 0), along+x*cmplx.Conj(b)
		}
		residual := func(i int) complex128 { return complex128(samples[i*c.antennas+m]) - mean - along*c.beacon[i] }
		energy := 0.0
		for i := range length {
			energy += sample.Power(residual(i))
		}
		if !(energy > 1e-9*sample.Power(mean)) {
			continue
		}
		for i := range length {
			x := residual(i) / complex(math.Sqrt(energy), 0)
			c.samples.Put(i, live, float32(real(x)), float32(imag(x)))
		}
		live++
	}
	c.k.Multiply(c.products, c.samples, kernel.Full, c.samples, live, live, length)
	total := 1e-9
	for i := range live * live {
		re, im := c.products.At(i/live, i%live)
		total += float64(re*re + im*im)
	}
	return max(float64(live*live)/total, 1)
}

// Fraction is how late, within ±0.5 samples, the beacon is on the position Reach instants into the samples.
func (c *Correlator) Fraction(samples []complex64) (best float64) {
	const lags = 2*Reach + 1
	c.Scores(samples[:(len(c.beacon)+lags-1)*c.antennas])
	var gram [lags][lags]float64
	for m := range c.antennas {
		for i := range lags {
			re, im := c.products.At(i, m)
			for j := range lags {
				otherRe, otherIm := c.products.At(j, m)
				gram[i][j] += float64(re)*float64(otherRe) + float64(im)*float64(otherIm)
			}
		}
	}
	highest := 0.0
	for fraction := -0.5; fraction <= 0.5; fraction += 1.0 / 32 {
		var weights [lags]float64
		gain, power := 0.0, 0.0
		for i := range weights {
			weights[i] = waveform.Lanczos(float64(i-Reach)-fraction, Reach)
			gain += weights[i]
		}
		for i := range lags * lags {
			power += weights[i/lags] * weights[i%lags] * gram[i/lags][i%lags]
		}
		if power /= gain * gain; power > highest {
			best, highest = fraction, power
		}
	}
	return best
}
