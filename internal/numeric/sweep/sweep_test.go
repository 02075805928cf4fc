package sweep

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// guard lies on either side of every result, and must still be there afterwards.
const guard = complex64(777 + 777i)

// smallIntegers keep every sum exact, in whatever order it is added.
func smallIntegers(rng *rand.Rand, count int) []complex64 {
	values := slices.Repeat([]complex64{guard}, count+2)
	for i := range count {
		values[1+i] = complex(float32(rng.IntN(9)-4), float32(rng.IntN(9)-4))
	}
	return values
}

func inner(values []complex64) []complex64 { return values[1 : len(values)-1] }

func indicator(holds bool) float32 {
	if holds {
		return 1
	}
	return 0
}

func TestEveryPathFollowsTheEquations(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, path := range kernel.Paths() {
		for _, antennas := range []int{1, 3, 4, 5, 6, 7, 16, 21, 42} {
			for _, rows := range []int{0, 1, 2, 13} {
				checkRoutines(t, On(path), rng, rows, antennas)
			}
		}
	}
}

func checkRoutines(t *testing.T, k Kernels, rng *rand.Rand, rows, antennas int) {
	x := smallIntegers(rng, rows*antennas)
	weights, vector := inner(smallIntegers(rng, rows)), inner(smallIntegers(rng, antennas))
	low, high := slices.Repeat([]complex64{-3 - 2i}, antennas), slices.Repeat([]complex64{4 + 1i}, antennas)
	got, want := map[string][]complex64{}, map[string][]complex64{}
	for name, count := range map[string]int{
		"combine": antennas, "squares": antennas, "lows": antennas, "highs": antennas, "outside": antennas,
		"project": rows, "levels": rows, "outer": rows * antennas,
	} {
		got[name] = smallIntegers(rng, count)
		want[name] = slices.Clone(got[name])
		clear(inner(want[name]))
	}
	for _, name := range []string{"lows", "highs"} {
		copy(want[name], got[name])
		copy(inner(want[name]), inner(x))
	}
	for at, value := range inner(x) {
		i, m := at/antennas, at%antennas
		re, im := real(value), imag(value)
		lowest, highest := &want["lows"][1+m], &want["highs"][1+m]
		*lowest = complex(min(real(*lowest), re), min(imag(*lowest), im))
		*highest = complex(max(real(*highest), re), max(imag(*highest), im))
		want["combine"][1+m] += weights[i] * value
		want["squares"][1+m] += complex(re*re, im*im)
		want["outside"][1+m] += complex(indicator(re <= -3 || re >= 4), indicator(im <= -2 || im >= 1))
		want["project"][1+i] += value * vector[m]
		want["levels"][1+i] += complex(real(vector[m])*re*re+imag(vector[m])*im*im, 0)
		want["outer"][1+at] = value + weights[i]*vector[m]
	}

	k.Combine(inner(got["combine"]), inner(x), weights)
	k.Squares(inner(got["squares"]), inner(x))
	k.Extremes(inner(got["lows"]), inner(got["highs"]), inner(x))
	k.Outside(inner(got["outside"]), low, high, inner(x))
	k.Project(inner(got["project"]), inner(x), vector)
	sums := slices.Repeat([]float32{5}, rows)
	k.Levels(sums, inner(x), vector)
	for i, sum := range sums {
		got["levels"][1+i] = complex(sum, 0)
	}
	copy(got["outer"], x)
	k.AddOuter(inner(got["outer"]), weights, vector)
	for name := range want {
		if !slices.Equal(got[name], want[name]) {
			t.Fatalf("%s on %s, %d x %d:\n got %v\nwant %v", name, k.path.Name, rows, antennas, got[name], want[name])
		}
	}
}

func TestThePortablePathRunsNoAssembly(t *testing.T) {
	path, err := kernel.Select("portable")
	if err != nil {
		t.Fatal(err)
	}
	if split := On(path).Vectorized(16); split != 0 {
		t.Errorf("the vector routines take %d antennas", split)
	}
}
