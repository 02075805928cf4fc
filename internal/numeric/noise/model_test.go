package noise_test

import (
	"math"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const blockRows = 200

// model has supposed a cheap radio for a block with these powers.
func (a *array) model(powers []float64, interference ...noise.Beam) *noise.Model {
	m := &noise.Model{}
	m.Start(sweep.Kernels{}, a.rows(blockRows, 1, powers...), a.levels, interference)
	m.Suppose()
	return m
}

func TestSupposeDistortsTheStrongDirectionsAlone(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		noises := []float64{1 + 0.02*1e4, 1 + 0.02*500}
		a.wantBeams(t, a.model([]float64{1e4, 500, 7}).Orthogonal(), 1e-3, noises[:min(int(a.live), 2)]...)
		if m := a.model([]float64{7}); m.IsLearned() || m.StrongBeams() != 0 {
			t.Errorf("a weak block has %d strong beams", m.StrongBeams())
		}
		jammer := noise.Beam{Direction: a.direction(0), Noise: 1e4}
		if m := a.model([]float64{1e4}, jammer); m.IsLearned() {
			t.Error("known interference was taken for a signal")
		}
	})
}

func TestRefitFollowsTheDistortion(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		const power = 2000
		for _, c := range []struct {
			kappa, least, most float64
			changes            bool
		}{{0, 0, 0, true}, {0.001, 0.001, 0.004, true}, {0.015, 0.02, 0.02, false}, {0.07, 0.05, 0.1, true}} {
			m := a.model([]float64{power})
			level, hasChanged := m.Refit(a.rows(blockRows, 1, 1+c.kappa*power), blockRows, true)
			kappa := 0.0
			for _, beam := range m.Orthogonal() {
				kappa += (beam.Noise - 1) / power
			}
			if kappa < 0.99*c.least || kappa > 1.01*c.most || hasChanged != c.changes || math.Abs(level-1) > 0.4 || m.Foreign != 0 {
				t.Errorf("κ %v: fitted %v at level %v, changed %v, foreign %v", c.kappa, kappa, level, hasChanged, m.Foreign)
			}
		}
	})
}

func TestRefitLearnsABurstOnceAndCallsItForeign(t *testing.T) {
	onArrays(t, []int{5, 42}, func(t *testing.T, a *array) {
		m := &noise.Model{}
		m.Start(sweep.Kernels{}, a.rows(blockRows, 1, 900), a.levels, nil)
		for _, isNew := range []bool{true, false} {
			level, hasChanged := m.Refit(a.rows(blockRows, 1, 900), blockRows, true)
			if isNew != hasChanged {
				t.Errorf("changed: %v, want %v", hasChanged, isNew)
			}
			near(t, "the foreign power", m.Foreign, (899+a.live)/(level*a.live)-1, 1e-3)
			near(t, "the level", level, 1, 0.3)
		}
	})
}

func TestOrthogonalMergesBeamsThatOverlap(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		// The known beam leaves a power of 1000, whose distortion multiplies its noise.
		m := a.model([]float64{30 * 1000}, noise.Beam{Direction: a.direction(0), Noise: 30})
		a.wantBeams(t, m.Orthogonal(), 1e-3, 30*(1+0.02*1000))
	})
}

func TestRelevelKeepsTheDistortion(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		m := a.model([]float64{1e4})
		for i := range a.levels {
			a.levels[i] *= 3
		}
		m.Relevel(a.levels)
		a.wantBeams(t, m.Orthogonal(), 1e-3, 1+0.02*1e4/3)
	})
}

func TestRefitDoesNotLearnKnownInterferenceAgain(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		m := a.model([]float64{900}, noise.Beam{Direction: a.direction(0), Noise: 900})
		level, hasChanged := m.Refit(a.rows(blockRows, 1, 900), blockRows, true)
		near(t, "the level", level, 1, 1e-3)
		if hasChanged || m.Foreign > 1e-3 {
			t.Errorf("changed: %v, with a foreign power of %v", hasChanged, m.Foreign)
		}
	})
}

func TestABeamStaysWithinWhatFloat32Resolves(t *testing.T) {
	onArrays(t, []int{5}, func(t *testing.T, a *array) {
		a.colour.AddSource(a.rows(1, 0, 1e18))
		samples := a.rows(47, 0, 1)
		a.colour.Whiten(samples)
		a.colour.Unwhiten(samples)
		near(t, "the power after a round trip", a.power(samples, a.direction(0)), 1, 0.1)
	})
}

// Over 200 rows, a burst that has grown r times gains about 200·(r − 1 − ln r): 1.2 for the first, and 85 for the second.
func TestRefitKeepsABurstThatHasHardlyChanged(t *testing.T) {
	onArrays(t, []int{12}, func(t *testing.T, a *array) {
		for power, want := range map[float64]bool{1000: false, 2000: true} {
			m := &noise.Model{}
			m.Start(sweep.Kernels{}, a.rows(blockRows, 1), a.levels, nil)
			m.Refit(a.rows(blockRows, 1, 900), blockRows, true)
			if _, hasChanged := m.Refit(a.rows(blockRows, 1, power), blockRows, true); hasChanged != want {
				t.Errorf("from 900 to %v: changed %v", power, hasChanged)
			}
		}
	})
}

// The residual is a hundredth of the signal in every direction, so ever less noise would fit it ever better.
func TestDistortionAloneDoesNotDriveTheLevelToNothing(t *testing.T) {
	onArrays(t, []int{3}, func(t *testing.T, a *array) {
		level, _ := a.model([]float64{4000, 1000}).Refit(a.rows(blockRows, 1, 40, 10), blockRows, false)
		if level < 10.0/1000 || level > 10.0/10 {
			t.Errorf("a level of %v, under a residual of 10", level)
		}
	})
}
