package scene

import (
	"math"
	"testing"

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
