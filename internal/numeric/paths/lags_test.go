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

// Two OFDM symbols, with a gap among their subcarriers and pilots of any size.
func TestLagsGiveTheSlopesOfEveryDelay(t *testing.T) {
	const rows, devices, antennas = 13, 11, 5
	bins := []float64{-4, -3, -1, 1, 2, 3, 5}
	rng := rand.New(rand.NewPCG(5, 6))
	random := func() complex128 { return complex(rng.NormFloat64(), rng.NormFloat64()) }
	var pilots [devices * rows]complex128
	for i := range pilots {
		pilots[i] = random()
	}
	shape := func(atom []complex128, device int, at Point) {
		for i := range atom {
			atom[i] = pilots[device*rows+i] * cmplx.Rect(1, at[Offset]*float64(i/len(bins))-0.3*at[Delay]*bins[i%len(bins)])
		}
	}
	for _, path := range kernel.Paths() {
		setup := func(offset float64) Setup {
			space, err := NewSpace(shape, rows, devices, Point{0, -offset}, Point{7, offset})
			if err != nil {
				t.Fatal(err)
			}
			grid, atom := covariance.NewDictionary(path, rows, devices*len(space.Grid)), make([]complex128, rows)
			for n := range grid.Count {
				shape(atom, n/len(space.Grid), space.Grid[n%len(space.Grid)])
				grid.Set(n, atom)
			}
			return Setup{Space: space, Kernel: path, Atoms: grid}
		}
		if newLags(setup(3)) != nil {
			t.Error("a grid with offsets is taken for one of turns")
		}
		s := setup(0)
		block, powers := make([]complex64, rows*antennas), make([]float64, s.Atoms.Count)
		for i := range block {
			block[i] = complex64(3 * random())
		}
		powers[4], powers[17] = 0.7, 2
		model := covariance.NewDouble(s.Atoms, antennas)
		model.Load(block, slices.Repeat([]float64{0.2}, antennas))
		model.Factor(powers)
		d, e, got := make([]float64, len(powers)), make([]float64, len(powers)), make([]float64, len(powers))
		model.Measure(nil, d, e)
		if model.Invert(); !newLags(s).slopes(model, got) {
			t.Fatalf("%d delays have no lags", len(s.Grid))
		}
		for n, slope := range got {
			if math.Abs(slope-(e[n]-d[n])) > 1e-3 {
				t.Errorf("%s: atom %d has the slope %v, want %v", path.Name, n, slope, e[n]-d[n])
			}
		}
	}
}
