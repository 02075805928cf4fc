package scene

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// 130 devices at 7 % have a binomial load, of mean 9.1 and variance 8.463. Many frames outnumber the 10 positions.
func TestIndependentSendersMakeABinomialLoad(t *testing.T) {
	s := Scene{Length: 5, Devices: 130, Antennas: 3, Activity: 0.07, Measured: mat.NewCDense(10, 3, nil)}
	rng, loads := Random(1, 0), make([]float64, 4000)
	for i := range loads {
		loads[i] = float64(len(s.Draw(rng)))
	}
	if mean, variance := stat.MeanVariance(loads, nil); math.Abs(mean-9.1) > 0.2 || math.Abs(variance-8.463) > 0.8 {
		t.Errorf("the load has mean %v and variance %v", mean, variance)
	}
}

// The same seed makes the old pilots and the new, and the old ones are far from unit power.
func TestAGrownCellKeepsItsPilotsAndRepeatsNone(t *testing.T) {
	for _, kind := range []string{"qpsk", "gaussian", "zadoff-chu"} {
		old, _ := Pilots(kind, 11, 23, Random(1, 0))
		cmplxs.Scale(0.03, old.RawCMatrix().Data)
		grown, err := Grow(old, kind, 61, 1)
		if err != nil || !mat.CEqual(grown.Slice(0, 11, 0, 23), old) {
			t.Fatalf("%s: the old pilots changed: %v", kind, err)
		}
		for id := 23; id < 61; id++ {
			for other := range id + 1 {
				var product complex128
				for i := range 11 {
					product += grown.At(i, id) * cmplx.Conj(grown.At(i, other))
				}
				coherence := cmplx.Abs(product) / (11 * 0.03 * 0.03)
				if other == id && math.Abs(coherence-1) > 1e-9 || other != id && coherence > 0.65 {
					t.Errorf("%s: devices %d and %d have a coherence of %v", kind, id, other, coherence)
				}
			}
		}
	}
}
