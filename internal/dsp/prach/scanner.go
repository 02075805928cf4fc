package prach

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// sightingRate is how often noise passes for a preamble in one window of a Scanner.
const sightingRate = 1e-7

// Arrival is a preamble that a Scanner has found.
type Arrival struct {
	// Sample is where its cyclic prefix starts, with the device's own delay.
	Sample int64
	ID     int
	// SNR is that of its subcarriers, as a plain ratio.
	SNR float64
}

// Scanner finds preambles in samples whose occasions are not known. Any window within a preamble shows its root, but
// not which shift it has, since an earlier window looks like another one. Only where it starts and ends tells that.
type Scanner struct {
	cell                   Cell
	search                 *Search // for one repetition, at any lag
	size, prefix, antennas int
	band                   *fft.Band
	plan                   *fft.Plan
	bins                   []complex64
}

// NewScanner takes the samples of one repetition, and of the prefix.
func NewScanner(c Cell, size, prefix, antennas int) *Scanner {
	once := c
	once.Repeats = 1
	return &Scanner{
		cell: c, search: NewSearch(once, antennas, sightingRate, nil, sweep.Kernels{}), size: size, prefix: prefix, antennas: antennas,
		band: fft.NewBand(size, c.Length, antennas, sweep.Kernels{}), plan: fft.New(size, 1, sweep.Kernels{}),
		bins: make([]complex64, c.Length*antennas),
	}
}

func (s *Scanner) burst() int { return s.prefix + s.cell.Repeats*s.size }

// Margin is the instants that Next reads before and after the window that it is given.
func (s *Scanner) Margin() int { return 2*s.burst() + s.size }

// sighting is the strongest path in the window that starts at an instant.
type sighting struct {
	at, root    int
	lag, energy float64
}

// Next looks at the window that starts at an instant of interleaved samples. It returns the strongest preamble that
// begins around there, or nil, and the instant to go on from.
func (s *Scanner) Next(samples []complex64, at int) (_ *Arrival, next int) {
	best, hop := s.sight(samples, at), s.size/4
	if best.energy == 0 {
		return nil, at + 2*hop
	}
	for later := at + hop; later < at+s.burst(); later += hop {
		if seen := s.sight(samples, later); seen.energy > best.energy {
			best = seen
		}
	}
	arrival := s.snap(best, s.findStart(samples, best))
	return &arrival, max(int(arrival.Sample)+s.burst(), at+hop)
}

func (s *Scanner) sight(samples []complex64, at int) sighting {
	best, search := sighting{at: at}, s.search
	s.band.Forward(s.bins, samples[at*s.antennas:])
	if !search.Support.Load(s.bins, nil) || search.Support.Live == 0 {
		return best
	}
	search.measure()
	for root := range search.Roots() {
		if peaks := search.look(root, search.threshold); len(peaks) > 0 && peaks[0].energy > best.energy {
			best = sighting{at, root, peaks[0].lag, peaks[0].energy}
		}
	}
	best.energy /= float64(search.Support.Live * s.cell.Length) // its share of the window
	return best
}

// findStart repeats the sighted waveform without end, and finds the stretch of a burst's length that matches it best.
func (s *Scanner) findStart(samples []complex64, seen sighting) (start int) {
	wave, length := make([]complex64, s.size), s.cell.Length
	for k, x := range s.search.shape(seen.root, seen.lag, 0) {
		wave[(k-length/2+s.size)%s.size] = complex(real(x), -imag(x))
	}
	s.plan.Forward(wave, wave) // the waveform's conjugate
	first, best := seen.at-s.burst(), 0.0
	products := make([]complex128, (2*s.burst()+s.size)*s.antennas)
	for offset := -0.5; offset <= 0.5; offset += 1 / float64(4*s.cell.Repeats) {
		sums, turn, step := make([]complex128, s.antennas), complex128(1), phasor(-offset/float64(s.size))
		for i := range len(products) / s.antennas {
			matched := turn * complex128(wave[(i+s.size-s.prefix)%s.size])
			turn *= step
			for m := range sums {
				products[i*s.antennas+m] = matched * complex128(samples[(first+i)*s.antennas+m])
				if sums[m] += products[i*s.antennas+m]; i >= s.burst() {
					sums[m] -= products[(i-s.burst())*s.antennas+m]
				}
			}
			if energy := sample.Energy(sums); energy > best {
				best, start = energy, first+i+1-s.burst()
			}
		}
	}
	return max(start, first)
}

// snap moves a rough start to the nearest one at which a preamble of the root has the sighted lag.
func (s *Scanner) snap(seen sighting, start int) Arrival {
	c, perLag := s.cell, float64(s.size)/float64(s.cell.Length)
	arrival, nearest := Arrival{SNR: seen.energy / max(1-seen.energy, 1/float64(c.Length))}, math.Inf(1)
	for id := seen.root * c.perRoot(); id < min((seen.root+1)*c.perRoot(), Preambles); id++ {
		body := float64(seen.at) + (seen.lag+float64(c.shift(id)))*perLag
		if miss := math.Remainder(body-float64(start+s.prefix), float64(s.size)); math.Abs(miss) < nearest {
			nearest, arrival.ID, arrival.Sample = math.Abs(miss), id, int64(start)+int64(math.Round(miss))
		}
	}
	return arrival
}
