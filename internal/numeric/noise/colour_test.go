package noise_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// array is antennas whose noise differs by up to 10 dB. Of several, the second is left out.
type array struct {
	rng    *rand.Rand
	levels []float64
	live   float64
	colour noise.Colour
}

func onArrays(t *testing.T, sizes []int, test func(*testing.T, *array)) {
	for _, antennas := range sizes {
		for _, level := range []float64{3e-9, 7e5} {
			a := &array{rng: scene.Random(31, 0), live: float64(max(antennas-1, 1))}
			for range antennas {
				a.levels = append(a.levels, level*math.Pow(10, a.rng.Float64()))
			}
			if antennas > 1 {
				a.levels[1] = 0
			}
			a.colour.Reset(sweep.Kernels{}, a.levels)
			t.Run(fmt.Sprintf("%d antennas at %g", antennas, level), func(t *testing.T) { test(t, a) })
		}
	}
}

// direction is column k of a Fourier matrix over the antennas in use, so that any two are at right angles.
func (a *array) direction(k int) []complex128 {
	v, place := make([]complex128, len(a.levels)), 0.0
	for m, level := range a.levels {
		if level > 0 {
			v[m] = cmplx.Rect(1/math.Sqrt(a.live), 0.7+2*math.Pi*float64(k+1)*place/a.live)
			place++
		}
	}
	return v
}

// rows has exactly the given power in each of the first directions, and the rest in all others.
func (a *array) rows(count int, rest float64, powers ...float64) []complex64 {
	samples := make([]complex64, count*len(a.levels))
	for k := range int(a.live) {
		power, v := rest, a.direction(k)
		if k < len(powers) {
			power = powers[k]
		}
		for i := range samples {
			row, m := i/len(v), i%len(v)
			signal := cmplx.Rect(math.Sqrt(power*a.levels[m]), 2*math.Pi*float64(k*row)/float64(count)+float64(k*k))
			samples[i] += complex64(signal * cmplx.Conj(v[m]))
		}
	}
	return samples
}

// power is the mean of |Y·v|², with each antenna in units of its noise.
func (a *array) power(samples []complex64, v []complex128) (total float64) {
	for row := range slices.Chunk(samples, len(v)) {
		var signal complex128
		for m, level := range a.levels {
			if level > 0 {
				signal += complex128(row[m]) * v[m] / complex(math.Sqrt(level), 0)
			}
		}
		total += math.Pow(cmplx.Abs(signal), 2)
	}
	return total * float64(len(v)) / float64(len(samples))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s is %.5g, want %.5g", what, got, want)
	}
}

// wantBeams requires beams in the first directions, with this noise.
func (a *array) wantBeams(t *testing.T, beams []noise.Beam, tolerance float64, noises ...float64) {
	t.Helper()
	if len(beams) != len(noises) {
		t.Fatalf("%d beams, want %d", len(beams), len(noises))
	}
	for k, beam := range beams {
		near(t, "a beam's noise", beam.Noise, noises[k], tolerance)
		var overlap complex128
		for m, v := range a.direction(k) {
			overlap += cmplx.Conj(v) * beam.Direction[m]
		}
		near(t, "its overlap with the true direction", cmplx.Abs(overlap), 1, 1e-3)
	}
}

func TestWhitenLeavesTheAntennasNoiseAndUnwhitenUndoesIt(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		a.colour.Add(noise.Beam{Direction: a.direction(0), Noise: 400})
		samples := a.rows(47, 1, 400)
		near(t, "the energy", a.colour.Energy(samples), 47*(399+a.live), 1e-4)
		a.colour.Whiten(samples)
		for k := range int(a.live) {
			near(t, "the whitened power", a.power(samples, a.direction(k)), 1, 1e-3)
		}
		// Beams that overlap must be undone in reverse.
		first := make([]complex128, len(a.levels))
		first[0] = 1i
		a.colour.Add(noise.Beam{Direction: first, Noise: 30})
		samples = a.rows(47, 1, 400)
		a.colour.Whiten(samples)
		a.colour.Unwhiten(samples)
		near(t, "the beam's power again", a.power(samples, a.direction(0)), 400, 1e-3)
		near(t, "the energy again", a.colour.Energy(samples), 47*(399+a.live), 1e-3)
	})
}

func TestPeelTakesTheStrongestDirectionOut(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		samples := a.rows(47, 1, 900, 300)
		near(t, "the energy found", a.colour.Peel(samples), 47*900, 1e-3)
		a.wantBeams(t, a.colour.Beams, 0, 1)
		if left := a.power(samples, a.direction(0)); left > 0.5 {
			t.Errorf("a power of %v is left", left)
		}
		if a.live > 1 {
			near(t, "the next direction's power", a.power(samples, a.direction(1)), 300, 2e-3)
		}
	})
}

func TestLearnFindsWhatStandsOut(t *testing.T) {
	near(t, "the edge", noise.Edge(9, 36), 2.25, 1e-12)
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		learn := func(rest float64, powers ...float64) []noise.Beam {
			a.colour.Clear()
			return a.colour.Beams[:a.colour.Learn(a.rows(200, rest, powers...), 200, 2)]
		}
		bar := 2 * math.Pow(1+math.Sqrt(a.live/200), 2)
		a.wantBeams(t, learn(50), 0)
		a.wantBeams(t, learn(1, 0.9*bar), 0)
		if a.live == 1 { // one antenna cannot tell a beam from its noise
			a.wantBeams(t, learn(1, 900), 0)
			return
		}
		a.wantBeams(t, learn(1, 900, 60), 0.02, 900, 60)
		a.wantBeams(t, learn(5, 900), 0.02, 180)
		if a.live > 8 {
			powers := []float64{1e6, 2e5, 4e4, 8e3, 1600, 300, 60}
			a.wantBeams(t, learn(1, powers...), 0.05, powers...)
		}
	})
}

// With a prior P and an error variance u, the estimate of least error is P/(P + u) of what was measured.
func TestRestoreGivesTheEstimateOfLeastError(t *testing.T) {
	onArrays(t, []int{1, 5, 42}, func(t *testing.T, a *array) {
		const beamNoise = 50
		a.colour.Add(noise.Beam{Direction: a.direction(0), Noise: beamNoise})
		prior := 40 * a.levels[0]
		u := prior / 9
		// The second measurement stands out from its error, and so is its own prior.
		for _, measured := range []float64{5 * beamNoise * u, 12 * beamNoise * u} {
			unit := a.colour.AppendSource(nil, 0, 2)
			gain := measured / math.Pow(cmplx.Abs(complex128(a.colour.Signal(0, unit)[0])), 2)
			channel := a.rows(1, 0.81*3, 0.81*gain/beamNoise)
			_, variance := a.colour.Restore(channel, prior, 0.9*u)
			share := prior / (prior + beamNoise*u)
			if measured > 10*beamNoise*u {
				share = 12.0 / 13
			}
			near(t, "the power in the beam", a.power(channel, a.direction(0)), share*share*gain, 1e-3)
			near(t, "the variance", variance, (share*beamNoise*u+(a.live-1)*0.9*u)/a.live, 1e-3)
			if a.live > 1 {
				near(t, "the power beside it", a.power(channel, a.direction(1)), 0.81*3, 1e-3)
			}
		}
	})
}

func TestRestoreCountsThePowerThatABeamHides(t *testing.T) {
	onArrays(t, []int{5, 42}, func(t *testing.T, a *array) {
		a.colour.Add(noise.Beam{Direction: a.direction(0), Noise: 1e9})
		// An estimate that keeps 0.9 of what it measured has 0.9 of the power, in each direction that it sees.
		want := 40 * floats.Sum(a.levels) / a.live
		power, _ := a.colour.Restore(a.rows(1, 0.9*40, 0), want/2, want/20)
		near(t, "the power", power, want, 1e-3)
	})
}
