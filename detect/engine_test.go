package detect

import (
	"errors"
	"math"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
)

// brittle is a Model that fails from its given factorization on.
type brittle struct {
	covariance.Model
	left int
}

func (b *brittle) Factor(powers []float64) bool {
	b.left--
	return b.Model.Factor(powers) && b.left >= 0
}

func TestAFailedFactorizationIsAnErrorWhereverItHappens(t *testing.T) {
	s, rng := scene.Scene{Length: 16, Devices: 30, Antennas: 12, Active: 2, MaxSNR: 5}, scene.Random(1, 0)
	pilots := scene.QPSKPilots(s.Length, s.Devices, rng)
	block := Block{Samples: s.Block(rng, pilots, s.Draw(rng)), Noise: s.UnitNoise()}
	for _, c := range []Config{{Solver: "sca"}, {Solver: "fast", Refine: true}, {Solver: "mp", Rule: TopK(2)}, {Solver: "fast", MaxCFO: 0.01}} {
		c.Pilots, c.Antennas = pilots, s.Antennas
		detector, err := New(c)
		if err != nil {
			t.Fatal(err)
		}
		model := &brittle{Model: covariance.NewSingle(detector.engine.(*engine).atoms, s.Antennas)}
		fit := detector.engine.(*engine).fit
		fit.single, fit.double = model, model
		for good, hasFailed := 0, true; hasFailed; good++ {
			model.left = good
			err := detector.Detect(block, &Result{})
			if hasFailed = model.left < 0; hasFailed != errors.Is(err, ErrNumerical) {
				t.Fatalf("%s after %d factorizations: %v", c.Solver, good, err)
			}
		}
	}
}

func TestCorrelatedAntennasCountForLess(t *testing.T) {
	// The manual's law is M/misfit^1.7, and 2^1.7 = 3.249.
	for misfit, want := range map[float64]float64{0.7: 40, 1: 40, 2: 12.31} {
		if got := independentAntennas(40, misfit); math.Abs(got-want) > 0.01 {
			t.Errorf("misfit %v: %v antennas, want %v", misfit, got, want)
		}
	}
}
