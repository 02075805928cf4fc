package paths

import (
	"math"
	"math/cmplx"
	"testing"
)

const rampRows = 13

// ramp turns row i by i radians for each unit of delay, so its speed is the standard deviation of 0 to 12, √14.
func ramp(atom []complex128, _ int, at Point) {
	for i := range atom {
		atom[i] = cmplx.Rect(1, float64(i)*at[Delay])
	}
}

func TestTheGridAndTheThresholdFollowTheArc(t *testing.T) {
	space, err := NewSpace(ramp, rampRows, 5, Point{0, -1}, Point{2, 1})
	if err != nil {
		t.Fatal(err)
	}
	// The arc is 2√14 = 7.48 radians, which 5.5 steps of 1.4 cover: six points, and a quarter of a step at each end.
	// The offset changes nothing, and gets none.
	if len(space.Grid) != 6 || math.Abs(space.Grid[0][Delay]-0.5/5.5) > 1e-9 || space.Grid[0][Offset] != 0 {
		t.Errorf("the grid is %v", space.Grid)
	}
	// On one antenna the rate above t is Rice's, e⁻ᵗ(1 + arc·√(t/π)): 6.516e-4 at t = 10.
	if got := space.Threshold(6.516e-4, 1); math.Abs(got-10) > 0.01 {
		t.Errorf("threshold %v, want 10", got)
	}
}

func TestAFixedSpaceHasTheGammaThreshold(t *testing.T) {
	space, err := NewSpace(ramp, rampRows, 5, Point{}, Point{})
	if err != nil {
		t.Fatal(err)
	}
	// Gamma(2, 1) exceeds t with probability (1 + t)e⁻ᵗ, and the statistic is t/2.
	if got := space.Threshold(9*math.Exp(-8), 2); !space.IsFixed() || math.Abs(got-4) > 1e-4 {
		t.Errorf("threshold %v, want 4", got)
	}
}

func TestTooManyHypothesesAreRefused(t *testing.T) {
	if _, err := NewSpace(ramp, rampRows, 100_000, Point{}, Point{100, 0}); err == nil {
		t.Error("13 rows x 100,000 devices x 198 hypotheses were accepted")
	}
}

// Version 1 tried whole symbols, and what it accepted must still be.
func TestTheGridWidensToStayWithinTheLimit(t *testing.T) {
	// 2²⁴ entries leave 13 rows x 100,000 devices 12 hypotheses. An arc of 5√14 = 18.7 takes 14 at 1.4 radians, and 11 at 1.9.
	space, err := NewSpace(ramp, rampRows, 100_000, Point{}, Point{5, 0})
	if err != nil {
		t.Fatal(err)
	}
	if len(space.Grid) != 11 {
		t.Errorf("%d hypotheses, want 11", len(space.Grid))
	}
}
