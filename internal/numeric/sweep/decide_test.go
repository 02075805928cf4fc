package sweep

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

func qpsk(point int) complex128 { return cmplx.Rect(1, math.Pi/4+math.Pi/2*float64(point)) }

func squared(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// bayesMean weighs the four points by their likelihoods.
func bayesMean(z complex128, noise float64) complex128 {
	var sum, total complex128
	for point := range 4 {
		likelihood := complex(math.Exp(-squared(z-qpsk(point))/noise), 0)
		sum += likelihood * qpsk(point)
		total += likelihood
	}
	return sum / total
}

func noisySymbols(rng *rand.Rand, count int, turn complex128, noise float64) []complex64 {
	heard := make([]complex64, count)
	for i := range heard {
		deviation := math.Sqrt(noise / 2)
		heard[i] = complex64(turn * (qpsk(rng.IntN(4)) + complex(deviation*rng.NormFloat64(), deviation*rng.NormFloat64())))
	}
	return heard
}

func TestDecisionsAreThePosteriorMeans(t *testing.T) {
	const tolerance = 2e-4 // of one symbol: tanh's 1e-4 in each part
	rng := rand.New(rand.NewPCG(3, 4))
	turn := cmplx.Rect(1, 0.4)
	for _, path := range kernel.Paths() {
		for _, count := range []int{0, 1, 2, 3, 4, 7, 10, 101} {
			for _, noise := range []float64{0.02, 0.3, 3} {
				heard, mean := noisySymbols(rng, count, turn, noise), smallIntegers(rng, count)
				got := On(path).DecideQPSK(inner(mean), heard, turn, noise)
				var want Decisions
				for i, x := range heard {
					z := complex128(x) / turn
					m := bayesMean(z, noise)
					if !(cmplx.Abs(complex128(mean[1+i])-m) <= tolerance) {
						t.Fatalf("%s: %v in noise %v gives %v, not %v", path.Name, z, noise, mean[1+i], m)
					}
					want.Distance += squared(z - m)
					want.Doubt += 1 - squared(m)
					want.Match += z * cmplx.Conj(m)
				}
				off := max(math.Abs(got.Distance-want.Distance), math.Abs(got.Doubt-want.Doubt), cmplx.Abs(got.Match-want.Match))
				if !(off <= 2*tolerance*float64(count)) || mean[0] != guard || mean[count+1] != guard {
					t.Fatalf("%s, %d symbols in noise %v: got %v, want %v; means %v", path.Name, count, noise, got, want, mean)
				}
			}
		}
	}
}

func TestAnErrorFarUnderTheSymbolsIsStillMeasured(t *testing.T) {
	const count, noise = 10_003, 1e-10
	heard := noisySymbols(rand.New(rand.NewPCG(5, 6)), count, 1, noise)
	for _, path := range kernel.Paths() {
		for _, assumed := range []float64{noise, 0} {
			got := On(path).DecideQPSK(make([]complex64, count), heard, 1, assumed)
			if !(math.Abs(got.Distance/(count*noise)-1) < 0.05) || got.Doubt != 0 { // five standard errors
				t.Errorf("%s, told a noise of %v: %+v", path.Name, assumed, got)
			}
		}
	}
}
