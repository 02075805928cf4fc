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
