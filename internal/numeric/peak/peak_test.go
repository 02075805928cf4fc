package peak_test

import (
	"math"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/peak"
)

func TestVertex(t *testing.T) {
	for _, c := range []struct{ top, bend, want float64 }{{0.3, 7, 0.3}, {-4, 7, -1}, {-0.2, -3, 1}, {0.2, -3, -1}, {0, 0, 0}, {math.NaN(), 1, 0}} {
		at := func(x float64) float64 { return 5 - c.bend*(x-c.top)*(x-c.top) }
		if got := peak.Vertex(at(-1), at(0), at(1)); !(math.Abs(got-c.want) < 1e-12) {
			t.Errorf("%+v: %g", c, got)
		}
	}
}
