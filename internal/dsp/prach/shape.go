package prach

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// rampStep is how many values of a ramp are worked out one by one. The rest are their products with a coarser ramp.
const rampStep = 32

// shaper makes a path's atom. Frequency and time count from the middle of the band and of the repetitions, so that a
// small move leaves the path's channel as it is.
type shaper struct {
	Cell
	kernels sweep.Kernels
	// grid is the size of the transforms, somewhat over the Length.
	grid  int
	plan  *fft.Plan
	roots [][]complex64
	// aliases is each root's alias.
	aliases []int

	// byLag and byTime multiply a spectrum and a waveform into their derivatives by the lag and by the offset.
	byLag, byTime []complex64

	padded, wave, turned, turns, fine, coarse, phases []complex64
	atom, slope                                       []complex64
}

func newShaper(c Cell, kernels sweep.Kernels) *shaper {
	grid := fft.FastSize(int(math.Ceil(oversampling * float64(c.Length))))
	values := func(n int) []complex64 { return make([]complex64, n) }
	s := &shaper{
		Cell: c, kernels: kernels, grid: grid, plan: fft.New(grid, 1, kernels),
		padded: values(grid), wave: values(grid), turned: values(grid), turns: values(grid + rampStep),
		fine: values(rampStep), coarse: values(grid/rampStep + 1), phases: values(c.Repeats),
		atom: values(c.Rows()), slope: values(c.Rows()),
	}
	turns := c.turns()
	for root := range c.Roots() {
		spectrum := values(c.Length)
		for k, x := range c.spectrum(root, turns) {
			spectrum[k] = complex64(x)
		}
		s.roots, s.aliases = append(s.roots, spectrum), append(s.aliases, c.alias(root))
	}
	for row := range c.Rows() {
		s.byLag = append(s.byLag, complex(0, float32(-2*math.Pi*centred(row%c.Length, c.Length)/float64(c.Length))))
	}
	for i := range grid {
		s.byTime = append(s.byTime, complex(0, float32(2*math.Pi*centred(i, grid)/float64(grid))))
	}
	return s
}

// centred is the distance of i from the middle of n.
func centred(i, n int) float64 { return float64(i) - float64(n-1)/2 }

// ramp returns n values of a tone of so many cycles per value, which has the given amplitude in their middle.
func (s *shaper) ramp(n int, cycles, amplitude float64) []complex64 {
	x, step := complex128(1), phasor(cycles)
	for i := range s.fine {
		s.fine[i], x = complex64(x), x*step
	}
	x, step = complex(amplitude, 0)*phasor(cycles*centred(0, n)), x
	for i := range s.coarse {
		s.coarse[i], x = complex64(x), x*step
	}
	clear(s.turns)
	s.kernels.AddOuter(s.turns, s.coarse, s.fine)
	return s.turns[:n]
}

// shape returns the atom of a root at a lag and an offset, which is valid until the next call.
func (s *shaper) shape(root int, lag, offset float64) []complex64 {
	s.delayed(root, lag)
	if offset == 0 {
		for r := range s.Repeats {
			copy(s.atom[r*s.Length:], s.padded[:s.Length])
		}
		return s.atom
	}
	s.detune(offset)
	s.repeat(s.atom, s.wave, offset)
	return s.atom
}

// delayed leaves a root's spectrum at a lag in padded.
func (s *shaper) delayed(root int, lag float64) {
	fft.Multiply(s.padded[:s.Length], s.roots[root], s.ramp(s.Length, -lag/float64(s.Length), 1), s.kernels)
}

// detune leaves the waveform of padded, off frequency, in wave.
func (s *shaper) detune(offset float64) {
	s.plan.Inverse(s.wave, s.padded)
	fft.Multiply(s.wave, s.wave, s.ramp(s.grid, offset/float64(s.grid), 1/float64(s.grid)), s.kernels)
}

// repeat writes a waveform's subcarriers for each repetition, as an offset turns them.
func (s *shaper) repeat(rows, wave []complex64, offset float64) {
	s.plan.Forward(s.turned, wave)
	for r := range s.phases {
		s.phases[r] = complex64(phasor(offset * centred(r, s.Repeats)))
	}
	clear(rows)
	s.kernels.AddOuter(rows, s.phases, s.turned[:s.Length])
}

// lagSlope is the derivative of an atom by its lag. It is valid until the next slope.
func (s *shaper) lagSlope(atom []complex64) []complex64 {
	fft.Multiply(s.slope, atom, s.byLag, s.kernels)
	return s.slope
}

// offsetSlope is the derivative by its offset: the waveform times its time, within a repetition and from one to the next.
func (s *shaper) offsetSlope(atom []complex64, root int, lag, offset float64) []complex64 {
	s.delayed(root, lag)
	s.detune(offset)
	fft.Multiply(s.wave, s.wave, s.byTime, s.kernels)
	s.repeat(s.slope, s.wave, offset)
	for r := range s.Repeats {
		if s.phases[0] = complex(0, float32(2*math.Pi*centred(r, s.Repeats))); s.phases[0] != 0 {
			s.kernels.AddOuter(s.slope[r*s.Length:], s.phases[:1], atom[r*s.Length:][:s.Length])
		}
	}
	return s.slope
}
