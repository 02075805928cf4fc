package evaluate

import (
	"math"
	"testing"
)

// The squared deviations of 1, 2 and 6 from 3 sum to 14, so the variance is 14/2 and that of the mean 7/3.
func TestAMeansErrorIsThatOfASample(t *testing.T) {
	var m Mean
	for _, x := range []float64{1, 2, 6} {
		m.Add(x)
	}
	if want := math.Sqrt(7.0 / 3); m.Value() != 3 || math.Abs(m.Error()-want) > 1e-12 || math.Abs(m.Interval()-1.96*want) > 1e-3 {
		t.Errorf("%v with an error of %v and an interval of %v", m.Value(), m.Error(), m.Interval())
	}
}

// SciPy's binomtest(3, 70).proportion_ci() is 0.00893 to 0.12018. Errors that come together are worth fewer chances.
func TestASharesBoundsAreExactAndWidenWhenErrorsComeTogether(t *testing.T) {
	var even, together Mean
	even.AddShare(3, 70)
	together.AddShare(3, 4)
	for range 6 {
		together.AddShare(0, 11)
	}
	if low, high := even.Bounds(); math.Abs(low-0.00893) > 1e-5 || math.Abs(high-0.12018) > 1e-5 {
		t.Errorf("%v to %v", low, high)
	}
	if _, high := together.Bounds(); together.Value() != 3.0/70 || high < 0.2 {
		t.Errorf("%v, at most %v", together.Value(), high)
	}
}
