package beacon

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
)

// transformFloor is the share of a block's energy under which a position drowns in the rounding of its FFT.
const transformFloor = 1e-11

// scan is the memory of Search, which correlates block by block. An offset moves the beacon's spectrum by whole bins.
type scan struct {
	size, maxOffsetBins, stepBins int
	maxOffset                     float64

	plan               *fft.Plan
	matched            []complex64 // the conjugate of the beacon's spectrum, over the size
	spectrum, products []complex64
	ones               []complex64
	scores, offsets    []float64
}

func (c *Correlator) newScan(maxOffset float64) scan {
	s := scan{size: fft.FastSize(4 * len(c.beacon)), maxOffset: maxOffset}
	s.stepBins = int(float64(s.size) / (2 * c.duration)) // half a cycle over the beacon, which loses 0.9 dB at worst
	s.maxOffsetBins = s.stepBins * int(math.Round(maxOffset*float64(s.size)/float64(s.stepBins)))
	s.plan = fft.New(s.size, c.antennas, c.kernels)
	s.spectrum, s.products = make([]complex64, s.size*c.antennas), make([]complex64, s.size*c.antennas)
	s.matched, s.ones = make([]complex64, s.size), slices.Repeat([]complex64{1}, s.size)
	for i, x := range c.beacon {
		s.matched[i] = complex64(cmplx.Conj(x) / complex(float64(s.size), 0))
	}
	fft.New(s.size, 1, c.kernels).Inverse(s.matched, s.matched)
	return s
}

// Offsets is how many of them Search tries at each position.
func (c *Correlator) Offsets() float64 { return float64(2*c.scan.maxOffsetBins/c.scan.stepBins + 1) }

// Allowed is the nearest offset within the bound.
func (c *Correlator) Allowed(offset float64) float64 {
	return min(max(offset, -c.scan.maxOffset), c.scan.maxOffset)
}

// Search gives the best score of every position at which the beacon fits into the samples, and about its offset.
// The results are reused.
func (c *Correlator) Search(samples []complex64) (scores, offsets []float64) {
	s, m := &c.scan, c.antennas
	positions := len(samples)/m - len(c.beacon) + 1
	s.scores, s.offsets = slices.Grow(s.scores[:0], positions)[:positions], slices.Grow(s.offsets[:0], positions)[:positions]
	clear(s.scores)
	clear(s.offsets)
	for first := 0; first < positions; first += s.size - len(c.beacon) + 1 {
		block := samples[first*m : min((first+s.size)*m, len(samples))]
		c.weigh(block, transformFloor)
		clear(s.spectrum[copy(s.spectrum, block):])
		c.removeDC(s.spectrum[:len(block)])
		s.plan.Forward(s.spectrum, s.spectrum)
		for bins := -s.maxOffsetBins; bins <= s.maxOffsetBins; bins += s.stepBins {
			s.correlate(bins, m)
			for i := range len(c.scales) / m {
				if score := score(s.products[i*m:][:m], c.scales[i*m:]); score > s.scores[first+i] {
					s.scores[first+i], s.offsets[first+i] = score, float64(bins)/float64(s.size)
				}
			}
		}
	}
	return s.scores, s.offsets
}

// removeDC is needed because a beacon that is off frequency has a mean.
func (c *Correlator) removeDC(block []complex64) {
	s, instants := &c.scan, len(block)/c.antennas
	sums := s.products[:c.antennas]
	c.kernels.Combine(sums, block, s.ones[:instants])
	for m := range sums {
		sums[m] /= complex(-float32(instants), 0)
	}
	c.kernels.AddOuter(block, s.ones[:instants], sums)
}

func (s *scan) correlate(offsetBins, antennas int) {
	bin := (s.size - offsetBins) % s.size
	for at := 0; at < len(s.spectrum); at += antennas {
		w := s.matched[bin]
		for i, x := range s.spectrum[at:][:antennas] {
			s.products[at+i] = complex(real(x)*real(w)-imag(x)*imag(w), real(x)*imag(w)+imag(x)*real(w))
		}
		if bin++; bin == s.size {
			bin = 0
		}
	}
	s.plan.Inverse(s.products, s.products)
}
