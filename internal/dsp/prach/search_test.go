package prach

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// occasion is made as the standard says, in float64 and by way of the time domain, in noise of power 1e-6.
type occasion struct {
	Cell
	antennas int
	rng      *rand.Rand
	samples  []complex64
	wobble   float64 // of the phase, in radians, once in a repetition
}

func newOccasion(t *testing.T, name string, root, zone, antennas int) *occasion {
	spacing := 0.0
	if len(name) == 2 {
		spacing = 30e3
	}
	c, err := NewCell(name, root, zone, spacing)
	if err != nil {
		t.Fatal(err)
	}
	o := &occasion{Cell: c, antennas: antennas, rng: rand.New(rand.NewPCG(7, 8)), samples: make([]complex64, c.Rows()*antennas)}
	o.silence()
	return o
}

func (o *occasion) silence() {
	for i := range o.samples {
		o.samples[i] = complex64(complex(o.rng.NormFloat64(), o.rng.NormFloat64()) * 1e-3 / math.Sqrt2)
	}
}

func (o *occasion) send(id int, snrDB, delay, offset float64) {
	const size = 1536
	u, sequence := physicalRoot(o.Length, o.firstRoot+id/(o.Length/o.Window)), make([]complex128, o.Length)
	for i := range sequence {
		n := (i + id%(o.Length/o.Window)*o.Window) % o.Length
		sequence[i] = cmplx.Rect(1e-3*math.Sqrt(math.Pow(10, snrDB/10)/float64(o.Length)), -math.Pi*float64(u*n*(n+1))/float64(o.Length))
	}
	wave, transform := make([]complex128, size), fourier.NewCmplxFFT(size)
	for k, x := range fourier.NewCmplxFFT(o.Length).Coefficients(nil, sequence) {
		wave[k] = x * phasor(-float64(k)*delay/float64(o.Length)) / size
	}
	for i, x := range transform.Sequence(nil, wave) {
		wave[i] = x * phasor(offset*float64(i)/size) * cmplx.Rect(1, o.wobble*math.Sin(2*math.Pi*float64(i)/size))
	}
	spectrum := transform.Coefficients(nil, wave)
	for m := range o.antennas {
		gain := phasor(o.rng.Float64())
		for row := range o.Rows() {
			o.samples[row*o.antennas+m] += complex64(gain * spectrum[row%o.Length] * phasor(offset*float64(row/o.Length)))
		}
	}
}

// strongest gives each preamble's strongest path.
func (o *occasion) strongest(s *Search) (found []Found) {
	s.Support.Load(o.samples, nil)
	s.Run(solver.Budget{})
	for _, f := range s.Paths() {
		if last := len(found) - 1; last >= 0 && found[last].ID == f.ID {
			found[last] = slices.MaxFunc([]Found{found[last], f}, func(a, b Found) int { return int(math.Copysign(1, a.Power-b.Power)) })
		} else if f.ID != NoPreamble {
			found = append(found, f)
		}
	}
	return found
}

func (o *occasion) expect(t *testing.T, ids ...int) []Found {
	t.Helper()
	found := o.strongest(NewSearch(o.Cell, o.antennas, 1e-5, nil, sweep.Kernels{}))
	if !slices.EqualFunc(found, ids, func(f Found, id int) bool { return f.ID == id }) {
		t.Fatalf("%+v: found %+v, want %v", o.Cell, found, ids)
	}
	return found
}

func TestEveryFormatGivesThePreambleAndItsDelay(t *testing.T) {
	for _, f := range formats {
		o := newOccasion(t, f.name, 131, 9, 3)
		o.send(5, 20, -0.3, 0)
		o.send(63, 0, 9.4, 0)
		found := o.expect(t, 5, 63)
		length := float64(o.Length)
		if math.Abs(found[0].Delay*length+0.3) > 0.02 || math.Abs(found[1].Delay*length-9.4) > 0.1 || math.Abs(found[0].Power/1e-4-1) > 0.05 {
			t.Errorf("%s: %+v", f.name, found)
		}
	}
}

func TestAnOffsetThatCancelsTheRepetitionsIsFound(t *testing.T) {
	o := newOccasion(t, "nr2", 300, 8, 2)
	o.send(40, -17, 20, 0.25)
	if found := o.expect(t, 40); math.Abs(found[0].Offset-0.25) > 0.03 {
		t.Errorf("%+v", found)
	}
}

func TestStrongEchoesOffFrequencyRaiseNoGhost(t *testing.T) {
	o := newOccasion(t, "lte0", 40, 1, 5)
	o.send(20, 30, 0, 0.35)
	o.send(20, 24, 0.3, 0.35)
	o.send(20, 15, 2.1, 0.35)
	o.send(33, -8, 5, -0.1)
	o.expect(t, 20, 33)
}

func TestPhaseNoiseRaisesNoGhost(t *testing.T) {
	o := newOccasion(t, "lte0", 0, 1, 2)
	o.wobble = 0.08
	o.send(20, 25, 4, 0)
	o.expect(t, 20)
}

func TestNoiseKeepsTheRate(t *testing.T) {
	o, alarms := newOccasion(t, "c0", 9, 4, 3), 0
	s := NewSearch(o.Cell, o.antennas, 0.05, nil, sweep.Kernels{})
	for range 2000 {
		o.silence()
		alarms += len(o.strongest(s))
	}
	if alarms < 55 || alarms > 130 {
		t.Errorf("%d false alarms, want about 100", alarms)
	}
}

func TestTheStandardsNumbers(t *testing.T) {
	long, _ := NewCell("lte0", 0, 1, 0)
	short, _ := NewCell("b4", 0, 14, 30e3)
	got := []int{physicalRoot(839, 0), physicalRoot(839, 23), physicalRoot(839, 838), physicalRoot(139, 137),
		long.TimingAdvance(5.3e-6), short.TimingAdvance(5.3e-6), long.TimingAdvance(-1e-6), short.Roots()}
	if want := []int{129, 838, 129, 70, 10, 20, 0, 22}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
