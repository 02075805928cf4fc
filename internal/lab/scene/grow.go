package scene

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
)

const (
	// A new device takes the best of so many pilots, or of fewer where comparing them would take more products than
	// growthWork, which is a few seconds.
	mostCandidates, growthWork = 32, 2e9
	// growthStreams is the first of the seed's streams for new devices. The others' pilots came from stream 0.
	growthStreams = 1 << 48
)

// Grow adds pilots of a kind to a matrix until it has so many devices, and leaves its own columns as they are. The
// new ones have their mean energy, and each is the candidate that is least like any pilot before it.
func Grow(old *mat.CDense, kind string, devices int, seed uint64) (*mat.CDense, error) {
	length, had := old.Dims()
	if devices < had {
		return nil, fmt.Errorf("devices %d: the matrix has %d already, and devices can only be added", devices, had)
	}
	if err := ValidatePilotSize(length, devices); err != nil {
		return nil, err
	}
	grown := mat.NewCDense(length, devices, nil)
	var directions [][]complex128
	energy := 0.0
	for id := range had {
		pilot := make([]complex128, length)
		for i := range pilot {
			pilot[i] = old.At(i, id)
			grown.Set(i, id, pilot[i])
		}
		energy += math.Pow(cmplxs.Norm(pilot, 2), 2) / float64(had)
		directions = append(directions, unit(pilot))
	}
	candidates := int(min(growthWork/(float64(devices-had)*float64(devices*length)), mostCandidates))
	for id := had; id < devices; id++ {
		pilot, err := leastAlike(kind, length, directions, candidates, Random(seed, growthStreams+uint64(id)))
		if err != nil {
			return nil, err
		}
		directions = append(directions, pilot)
		for i, x := range pilot {
			grown.Set(i, id, x*complex(math.Sqrt(energy), 0))
		}
	}
	return grown, nil
}

// leastAlike draws candidates, and returns at unit norm the one whose largest coherence with the others is least.
func leastAlike(kind string, length int, others [][]complex128, candidates int, rng *rand.Rand) (best []complex128, err error) {
	least := math.Inf(1)
	for range max(candidates, 1) {
		pilot, err := onePilot(kind, length, rng)
		if err != nil || candidates < 2 {
			return pilot, err
		}
		coherence := 0.0
		for n := 0; n < len(others) && coherence < least; n++ {
			coherence = max(coherence, cmplx.Abs(cmplxs.Dot(others[n], pilot)))
		}
		if coherence < least {
			best, least = pilot, coherence
		}
	}
	return best, nil
}

// onePilot has unit norm. A Zadoff-Chu pilot gets any root and shift.
func onePilot(kind string, length int, rng *rand.Rand) ([]complex128, error) {
	if kind == "zadoff-chu" {
		prime := primeFrom(length)
		return unit(zadoffChu(length, prime, 1+rng.IntN(prime-1), rng.IntN(prime))), nil
	}
	pilot, err := Pilots(kind, length, 1, rng)
	if err != nil {
		return nil, err
	}
	return unit(pilot.RawCMatrix().Data), nil
}

// unit scales a vector in place to norm 1. Zeros stay.
func unit(vector []complex128) []complex128 {
	if norm := cmplxs.Norm(vector, 2); norm > 0 {
		cmplxs.ScaleReal(1/norm, vector)
	}
	return vector
}
