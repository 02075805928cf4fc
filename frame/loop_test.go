package frame

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTheLoopTellsLostSamplesFromAChangeOfDrift(t *testing.T) {
	const period, deviation = 7001, 0.3
	random := rand.New(rand.NewPCG(1, 1))
	mark, drift := 1e9, 41e-6
	l := newLoop(period, mark, deviation*deviation, 30e-6)
	follow := func(frames int, tolerance float64) {
		t.Helper()
		for range frames {
			mark += period * (1 + drift)
			l.advance(1)
			l.observe(mark+deviation*random.NormFloat64(), deviation*deviation)
		}
		if math.Abs(l.drift-drift) > tolerance || math.Abs(l.at-mark) > 2*deviation {
			t.Fatalf("a drift of %.3g and not %.3g, and %.2f samples off", l.drift, drift, l.at-mark)
		}
	}
	follow(300, 1e-6)
	mark -= 1234
	follow(3, 1e-6)
	drift = -9e-6
	follow(40, 3e-6)
}
