package paths

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// The tests' pilots fill 7 subcarriers of 5 OFDM symbols. Delays are in microseconds and offsets in hertz, so that neither is
// near the radians in which the search works.
const (
	subcarriers, symbols = 7, 5
	airRows              = subcarriers * symbols
	airDevices, antennas = 29, 6
	airNoise             = 37.0
)

// turnPerUnit is the radians from one subcarrier to the next for each microsecond, and from one symbol to the next for each hertz.
var (
	turnPerUnit = Point{Delay: 0.094, Offset: 0.0021}
	low, high   = Point{0, -400}, Point{25, 400}
)

type arrival struct {
	device int
	at     Point
	snr    float64
}

type air struct {
	*Finder
	t      *testing.T
	rng    *rand.Rand
	pilots [airDevices][airRows]complex128
	powers []float64 // that the last block's arrivals really had, over the noise
}

func (a *air) shape(atom []complex128, device int, at Point) {
	for i, x := range a.pilots[device] {
		turn := turnPerUnit[Offset]*at[Offset]*float64(i/subcarriers) - turnPerUnit[Delay]*at[Delay]*float64(i%subcarriers)
		atom[i] = x * cmplx.Rect(1, turn)
	}
}

func newAir(t *testing.T, others ...[]complex128) *air {
	a := &air{t: t, rng: rand.New(rand.NewPCG(3, 4))}
	for device := range a.pilots {
		for i := range airRows {
			a.pilots[device][i] = cmplx.Rect(1, 2*math.Pi*a.rng.Float64())
		}
	}
	space, err := NewSpace(a.shape, airRows, airDevices, low, high)
	if err != nil {
		t.Fatal(err)
	}
	path, atom := kernel.Paths()[0], make([]complex128, airRows)
	grid := covariance.NewDictionary(path, airRows, airDevices*len(space.Grid))
	for n := range grid.Count {
		a.shape(atom, n/len(space.Grid), space.Grid[n%len(space.Grid)])
		grid.Set(n, atom)
	}
	a.Finder = NewFinder(Setup{Space: space, Kernel: path, Atoms: grid, Others: others, Rate: 1e-3})
	a.Model, a.Antennas = covariance.NewDouble(grid, antennas), antennas
	return a
}

func (a *air) gaussian(power float64) complex128 {
	return complex(a.rng.NormFloat64(), a.rng.NormFloat64()) * complex(math.Sqrt(power/2), 0)
}

// send loads a block, and clears the paths.
func (a *air) send(arrivals ...arrival) {
	block, atom := make([]complex64, airRows*antennas), make([]complex128, airRows)
	for i := range block {
		block[i] = complex64(a.gaussian(airNoise))
	}
	a.powers = make([]float64, len(arrivals))
	for k, arrival := range arrivals {
		a.shape(atom, arrival.device, arrival.at)
		for m := range antennas {
			gain := a.gaussian(arrival.snr * airNoise)
			a.powers[k] += real(gain*cmplx.Conj(gain)) / airNoise / antennas
			for i, x := range atom {
				block[i*antennas+m] += complex64(gain * x)
			}
		}
	}
	a.Model.Load(block, slices.Repeat([]float64{1 / math.Sqrt(airNoise*antennas)}, antennas))
	a.Clear()
}

func (a *air) search() {
	if o := a.Search(Faint); o.Failed || !o.Converged {
		a.t.Fatalf("the search ended with %+v", o)
	}
}

// pathsOf lists a device's places in Paths.
func (a *air) pathsOf(device int) (places []int) {
	for n, p := range a.Paths {
		if int(p.Device) == device {
			places = append(places, n)
		}
	}
	return places
}

// spread is the Cramér-Rao bound of a coordinate. A ramp over n steps has the variance (n² − 1)/12.
func spread(coordinate int, snr float64) float64 {
	steps := Point{Delay: subcarriers, Offset: symbols}[coordinate]
	return 1 / (turnPerUnit[coordinate] * math.Sqrt(2*antennas*airRows*snr*(steps*steps-1)/12))
}

func (a *air) anywhere() (at Point) {
	for i := range at {
		at[i] = low[i] + a.rng.Float64()*(high[i]-low[i])
	}
	return at
}

func TestDelaysOffsetsAndPowersComeCloseToTheirBounds(t *testing.T) {
	const blocks, senders = 60, 3
	// The mean of 180 squares spreads by a tenth, and the other senders cost as much. At 30 dB the search stops short of the bound.
	for snr, most := range map[float64]float64{1: 1.5, 30: 1.5, 1000: 3} {
		a := newAir(t)
		var squares [axes + 1]float64
		split := 0
		for range blocks {
			var arrivals []arrival
			for _, device := range a.rng.Perm(airDevices)[:senders] {
				arrivals = append(arrivals, arrival{device, a.anywhere(), snr})
			}
			a.send(arrivals...)
			a.search()
			for k, want := range arrivals {
				places := a.pathsOf(want.device)
				if len(places) == 0 {
					t.Fatalf("%+v was missed", want)
				} else if len(places) > 1 {
					split++
					continue
				}
				for i, got := range a.Paths[places[0]].At {
					squares[i] += math.Pow((got-want.at[i])/spread(i, a.powers[k]), 2)
				}
				const settled = 0.01 // the share of a power within which its steps end
				excess := a.Gamma[places[0]]/a.powers[k] - 1
				squares[axes] += excess * excess / (2/(a.powers[k]*airRows*antennas) + settled*settled)
			}
		}
		// Noise gives 3 in 1000 devices a false echo.
		if split > 3 {
			t.Errorf("SNR %v: %d devices were split", snr, split)
		}
		for i, name := range []string{Delay: "delay", Offset: "offset", axes: "power"} {
			if mean := squares[i] / (blocks * senders); mean > most {
				t.Errorf("SNR %v: the mean square error of the %s is %.2f times its bound", snr, name, mean)
			}
		}
	}
}

func TestEchoesAreResolvedAndShareTheirOffset(t *testing.T) {
	a := newAir(t)
	for range 20 {
		arrivals := []arrival{{11, Point{3.3, 170}, 20}, {11, Point{19.1, 170}, 5}}
		a.send(arrivals...)
		a.search()
		places := a.pathsOf(11)
		if len(places) != 2 || a.Paths[places[0]].At[Offset] != a.Paths[places[1]].At[Offset] {
			t.Fatalf("the paths are %+v", a.Paths)
		}
		for k, n := range places {
			for i, got := range a.Paths[n].At {
				if math.Abs(got-arrivals[k].at[i]) > 5*spread(i, a.powers[k]) {
					t.Errorf("path %d is at %v, want %v", k, a.Paths[n].At, arrivals[k].at)
				}
			}
		}
	}
}

// Two loud arrivals this close can each hold a path, whose channels then mean nothing apart.
func TestPathsThatHaveMetBecomeOne(t *testing.T) {
	a := newAir(t)
	for range 20 {
		arrivals := []arrival{{5, Point{10, -90}, 1000}, {5, Point{10.4, -90}, 1000}}
		a.send(arrivals...)
		for _, arrival := range arrivals {
			n := a.add(5, arrival.at)
			a.reshape(n)
			a.Gamma[n] = arrival.snr
		}
		a.Model.Use(a.Atoms())
		if !a.measure() {
			t.Fatal("Σ could not be factored")
		}
		a.Gamma[1] *= 0.9
		if a.prune(a.bars.echo); len(a.Paths) != 1 || a.Paths[0].At != arrivals[0].at {
			t.Fatalf("the paths are %+v", a.Paths)
		}
	}
}

func TestPathsStayWithinTheBounds(t *testing.T) {
	a := newAir(t)
	a.send(arrival{2, Point{-0.5, 420}, 3})
	a.search()
	if places := a.pathsOf(2); len(places) == 0 || a.Paths[places[0]].At != (Point{0, 400}) {
		t.Errorf("the paths are %+v", a.Paths)
	}
}

func TestASeededSearchEndsSortedWithTheOthersLast(t *testing.T) {
	a := newAir(t, slices.Repeat([]complex128{1}, airRows))
	arrivals := []arrival{{20, Point{7, 0}, 10}, {4, Point{21, -300}, 2}}
	a.send(arrivals...)
	group := len(a.setup.Grid)
	powers := make([]float64, airDevices*group)
	powers[20*group+1], powers[20*group+2] = 3, 5
	if a.Seed(powers); len(a.Paths) != 2 || a.Paths[1].Device != 20 || a.Paths[1].At != a.setup.Grid[2] || a.Gamma[1] != 5 {
		t.Fatalf("the seeded paths are %+v", a.Paths)
	}
	a.search()
	owners := make([]uint32, len(a.Paths))
	atom := make([]complex128, airRows)
	for n, p := range a.Paths {
		if owners[n] = uint32(p.Device); p.Device == NoDevice {
			continue
		}
		if a.shape(atom, int(p.Device), p.At); !slices.Equal(atom, a.Atoms().Atom(n)) {
			t.Errorf("atom %d is not that of its path", n)
		}
	}
	if !slices.IsSorted(owners) || !slices.Equal(a.pathsOf(NoDevice), []int{len(owners) - 1}) || a.pathsOf(4) == nil || a.pathsOf(20) == nil {
		t.Errorf("the paths are %+v", a.Paths)
	}
}

// Fisher scoring reaches a near offset in one step, if the paths' information adds up as their gradients do.
func TestEchoesTakeOneStepToTheirOffset(t *testing.T) {
	a := newAir(t)
	arrivals := []arrival{{11, Point{2, 170}, 20}, {11, Point{12, 170}, 20}, {11, Point{22, 170}, 20}}
	a.send(arrivals...)
	for _, arrival := range arrivals {
		a.reshape(a.add(11, Point{arrival.at[Delay], 150}))
	}
	a.Model.Use(a.Atoms())
	if !a.settle() || !a.measure() {
		t.Fatal("Σ could not be factored")
	}
	a.step()
	for _, p := range a.Paths {
		if math.Abs(p.At[Offset]-170) > 4*spread(Offset, 60) {
			t.Errorf("a path went from 150 Hz to %.1f, and not to 170", p.At[Offset])
		}
	}
}
