package pilotsearch_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/pilotsearch"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const length, devices, instants, maxCFO = 27, 71, 130, 0.03

func gaussian(random *rand.Rand) complex128 {
	return complex(random.NormFloat64(), random.NormFloat64())
}

func newFinder(t *testing.T, random *rand.Rand, antennas int, path *kernel.Path) *pilotsearch.Finder {
	t.Helper()
	pilots := mat.NewCDense(length, devices, nil)
	for i := range length * devices {
		pilots.Set(i/devices, i%devices, cmplx.Rect(3, 2*math.Pi*random.Float64()))
	}
	f, err := pilotsearch.New(pilotsearch.Cell{Pilots: pilots, Antennas: antennas, MaxCFO: maxCFO}, path)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// receive gives each antenna its own gain, DC offset and noise, and a channel from each signal.
func receive(random *rand.Rand, antennas int, signals ...[]complex128) []complex64 {
	samples := make([]complex64, instants*antennas)
	for m := range antennas {
		gain, dc := complex(1e-4*math.Pow(10, random.Float64()), 0), 5*gaussian(random)
		for i := range instants {
			samples[i*antennas+m] = complex64(gain * (dc + gaussian(random)))
		}
		for _, signal := range signals {
			channel := gain * gaussian(random)
			for i, x := range signal {
				samples[i*antennas+m] += complex64(channel * x)
			}
		}
	}
	return samples
}

func stranger(random *rand.Rand, amplitude float64) (signal []complex128) {
	for range instants {
		signal = append(signal, complex(amplitude, 0)*gaussian(random))
	}
	return signal
}

func TestAPilotIsPlacedOffTheGridsUnderAStrongerSignal(t *testing.T) {
	const id, at, offset, first = 67, 50.3, -0.0231, 1_000_000_007
	for _, path := range kernel.Paths() {
		for _, antennas := range []int{5, 37} {
			random := rand.New(rand.NewPCG(1, 1))
			f := newFinder(t, random, antennas, path)
			signal := make([]complex128, instants)
			for i := range instants * length {
				x := math.Pi * (float64(i/length) - at - float64(i%length))
				signal[i/length] += f.Pilots.At(i%length, id) * cmplx.Rect(math.Sin(x)/x, 2*math.Pi*offset*float64(i/length))
			}
			f.Load(receive(random, antennas, signal, stranger(random, 10)), first)
			m := f.Refine(f.Look(first+50.5, math.Inf(1)))
			if m.ID != id || math.Abs(m.At-first-at) > 0.1 || math.Abs(m.Offset-offset) > 0.1/length || m.Surprise < 10 {
				t.Errorf("%s, %d antennas: %+v", path.Name, antennas, m)
			}
		}
	}
}

func TestOtherSignalsSurpriseNoMoreOftenThanPromised(t *testing.T) {
	const trials, nats = 300, 1.0
	random := rand.New(rand.NewPCG(2, 1))
	for _, antennas := range []int{1, 3, 11} {
		f := newFinder(t, random, antennas, kernel.Paths()[0])
		surprises, highest := 0.0, math.Inf(-1)
		for trial := range trials {
			f.Load(receive(random, antennas, stranger(random, float64(trial%3*10)), stranger(random, float64(trial%2))), 0)
			m := f.Refine(f.Look(50, math.Inf(1)))
			if highest = max(highest, m.Surprise); m.Surprise > nats {
				surprises++
			}
		}
		if surprises/trials > math.Exp(-nats) || highest > math.Log(trials)+2 || highest < -2 {
			t.Errorf("%d antennas: %v surprises, up to %.1f nats", antennas, surprises, highest)
		}
	}
}
