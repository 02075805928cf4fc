// Package beacon finds a known waveform in the samples of an array, whatever each antenna's gain, phase and DC offset.
package beacon

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/peak"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	shortest, longest = 16, 8192
	// Reach is how many samples on either side of a peak Fraction needs.
	Reach = 4
)

// Correlator scores a position by the share of each antenna's power there that lies along the beacon, averaged over
// the antennas. Frequency offsets are in cycles per sample.
type Correlator struct {
	beacon   []complex128         // with mean 0 and energy 1
	duration float64              // in samples, without its faint ends
	width    float64              // of its correlation peak
	freedom  float64              // independent samples in a signal of that duration and bandwidth
	overlaps [2*Reach + 1]float64 // the real part of its autocorrelation
	antennas int

	kernels  sweep.Kernels
	scan     scan
	judge    judge
	weights  []complex64 // the conjugate of the beacon as it arrives at tunedTo
	tunedTo  float64
	products []complex64 // positions x antennas
	sums     []complex128
	energies []float64
	scales   []float64 // see weigh
	scores   []float64
}

// New makes a Correlator for a beacon that is up to maxOffset off frequency.
func New(beacon []complex128, antennas int, maxOffset float64, path *kernel.Path) (*Correlator, error) {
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
	c := &Correlator{
		antennas: antennas, kernels: sweep.On(path), tunedTo: math.NaN(), weights: make([]complex64, len(beacon)),
		sums: make([]complex128, antennas), energies: make([]float64, antennas),
	}
	for _, x := range beacon {
		c.beacon = append(c.beacon, (x-mean)/complex(math.Sqrt(energy), 0))
	}
	for lag := range c.overlaps {
		c.overlaps[lag] = real(c.autocorrelation(lag))
	}
	c.duration, c.width = c.busySamples(), c.peakWidth()
	if c.freedom = (c.duration - 1) / c.width; float64(len(beacon)-1)/c.width < shortest/2 {
		return nil, errors.New("the beacon has no sharp correlation peak: use a wideband sequence, such as Zadoff-Chu")
	}
	c.scan, c.judge = c.newScan(maxOffset), c.newJudge(path)
	return c, nil
}

// Width is that of the beacon's correlation peak, in samples.
func (c *Correlator) Width() float64 { return c.width }

// busySamples is the length of an even signal whose energy spreads as widely in time as the beacon's.
func (c *Correlator) busySamples() float64 {
	mean, squares := 0.0, 0.0
	for i, x := range c.beacon {
		mean += float64(i) * sample.Power(x)
		squares += float64(i*i) * sample.Power(x)
	}
	return min(max(math.Sqrt(12*(squares-mean*mean)+1), shortest), float64(len(c.beacon)))
}

func (c *Correlator) autocorrelation(lag int) complex128 {
	return cmplxs.Dot(c.beacon[:len(c.beacon)-lag], c.beacon[lag:])
}

func (c *Correlator) peakWidth() float64 {
	width := 1.0
	for lag := 1; lag < len(c.beacon); lag++ {
		power := sample.Power(c.autocorrelation(lag))
		if power < 0.1 {
			break
		}
		width += 2 * power
	}
	return width
}

// tune keeps the weights' mean at 0, so that they stay blind to DC.
func (c *Correlator) tune(offset float64) {
	if offset == c.tunedTo {
		return
	}
	c.tunedTo = offset
	var mean complex128
	phase, turn := 1+0i, cmplx.Rect(1, 2*math.Pi*offset)
	for i, x := range c.beacon {
		c.weights[i] = complex64(cmplx.Conj(x * phase))
		mean += cmplx.Conj(x * phase)
		phase *= turn
	}
	mean /= complex(float64(len(c.beacon)), 0)
	for i := range c.weights {
		c.weights[i] -= complex64(mean)
	}
}

// Scores rates every position at which the beacon fits into the interleaved samples, at one offset. It suits a few
// positions, and Search suits many. The result is reused.
func (c *Correlator) Scores(samples []complex64, offset float64) []float64 {
	c.correlate(samples, offset)
	c.weigh(samples, 0)
	c.scores = c.scores[:0]
	for at := 0; at < len(c.products); at += c.antennas {
		c.scores = append(c.scores, score(c.products[at:][:c.antennas], c.scales[at:]))
	}
	return c.scores
}

func (c *Correlator) correlate(samples []complex64, offset float64) {
	c.tune(offset)
	size := len(samples) - (len(c.beacon)-1)*c.antennas
	c.products = slices.Grow(c.products[:0], size)[:size]
	for at := 0; at < size; at += c.antennas {
		c.kernels.Combine(c.products[at:][:c.antennas], samples[at:], c.weights)
	}
}

// weigh sets the scales that turn each position's squared products into its score. An antenna counts as live where it
// varies, and by more than the given share of the most energy that any antenna has had.
func (c *Correlator) weigh(samples []complex64, faintest float64) {
	length, m := len(c.beacon), c.antennas
	clear(c.sums)
	clear(c.energies)
	for i := range length - 1 {
		c.slide(samples[i*m:][:m], 1)
	}
	c.scales = c.scales[:0]
	loudest := 0.0
	for at := 0; at+length*m <= len(samples); at += m {
		c.slide(samples[at+(length-1)*m:][:m], 1)
		live := 0.0
		for antenna, energy := range c.energies {
			if energy > loudest {
				loudest = energy
			}
			scale, varying := 0.0, energy-sample.Power(c.sums[antenna])/float64(length)
			if varying > 1e-9*energy && varying > faintest*loudest {
				scale, live = 1/varying, live+1
			}
			c.scales = append(c.scales, scale)
		}
		for antenna := range m {
			c.scales[at+antenna] /= max(live, 1)
		}
		c.slide(samples[at:][:m], -1)
	}
}

func (c *Correlator) slide(instant []complex64, sign float64) {
	for m, x := range instant {
		re, im := float64(real(x)), float64(imag(x))
		c.sums[m] += complex(sign*re, sign*im)
		c.energies[m] += sign * (re*re + im*im)
	}
}

func score(products []complex64, scales []float64) (total float64) {
	for m, product := range products {
		if share := sample.Power(complex128(product)) * scales[m]; share <= 1.01 { // and so not NaN
			total += share
		}
	}
	return total
}

// Offset measures that of the beacon with which the samples start. The guess is within half a cycle over the beacon.
func (c *Correlator) Offset(samples []complex64, guess float64) float64 {
	samples = samples[:len(c.beacon)*c.antennas]
	c.weigh(samples, 0)
	rate := func(offset float64) float64 {
		c.correlate(samples, offset)
		return math.Sqrt(score(c.products, c.scales))
	}
	for _, cycles := range []float64{0.3, 0.1} {
		step := cycles / c.duration
		guess += step * peak.Vertex(rate(guess-step), rate(guess), rate(guess+step))
	}
	return guess
}

// Fraction is how late, within about ±0.5 samples, the beacon is on the position Reach instants into the samples.
func (c *Correlator) Fraction(samples []complex64, offset float64) float64 {
	const lags = 2*Reach + 1
	c.correlate(samples[:(len(c.beacon)+lags-1)*c.antennas], offset)
	var gram [lags][lags]float64
	for m := range c.antennas {
		for i := range lags {
			for j := range lags {
				gram[i][j] += real(complex128(c.products[i*c.antennas+m]) * cmplx.Conj(complex128(c.products[j*c.antennas+m])))
			}
		}
	}
	powerAt := func(fraction float64) (power float64) {
		var weights [lags]float64
		for i := range weights {
			weights[i] = waveform.Lanczos(float64(i-Reach)-fraction, Reach)
		}
		energy := 0.0 // of the beacon, delayed by those weights
		for i, first := range weights {
			for j, second := range weights {
				power += first * second * gram[i][j]
				energy += first * second * c.overlaps[max(i-j, j-i)]
			}
		}
		return power / energy
	}
	late := 0.0
	for _, step := range []float64{0.5, 0.25, 0.125} {
		late += step * peak.Vertex(powerAt(late-step), powerAt(late), powerAt(late+step))
	}
	return late
}
