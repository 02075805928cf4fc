package scene

import (
	"fmt"
	"math"
	"math/big"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// ValidatePilotSize names the flag of a size past the limits.
func ValidatePilotSize(length, devices int) error {
	switch {
	case length < 1 || length > refusal.MaxPilotLength:
		return fmt.Errorf("length %d: must be from 1 to %d", length, refusal.MaxPilotLength)
	case devices < 1 || devices > min(refusal.MaxDevices, refusal.MaxDictionaryEntries/length):
		return fmt.Errorf("devices %d: must be from 1 to %d", devices, min(refusal.MaxDevices, refusal.MaxDictionaryEntries/length))
	}
	return nil
}

// Pilots makes an L x N matrix of the kind "qpsk", "gaussian" or "zadoff-chu", with unit mean power in each column.
func Pilots(kind string, length, devices int, rng *rand.Rand) (*mat.CDense, error) {
	if err := ValidatePilotSize(length, devices); err != nil {
		return nil, err
	}
	switch kind {
	case "qpsk":
		return QPSKPilots(length, devices, rng), nil
	case "gaussian":
		return gaussianPilots(length, devices, rng), nil
	case "zadoff-chu":
		return zadoffChuPilots(length, devices)
	}
	return nil, fmt.Errorf("kind %q: choose from qpsk, gaussian, zadoff-chu", kind)
}

// QPSKPilots are the paper's.
func QPSKPilots(length, devices int, rng *rand.Rand) *mat.CDense {
	values := make([]complex128, length*devices)
	for i := range values {
		values[i] = QPSK(rng.IntN(4))
	}
	return mat.NewCDense(length, devices, values)
}

func gaussianPilots(length, devices int, rng *rand.Rand) *mat.CDense {
	pilots, column := mat.NewCDense(length, devices, nil), make([]complex128, length)
	for id := range devices {
		energy := 0.0
		for i := range column {
			column[i] = Gaussian(rng)
			energy += real(column[i] * cmplx.Conj(column[i]))
		}
		for i, x := range column {
			pilots.Set(i, id, x*complex(math.Sqrt(float64(length)/energy), 0))
		}
	}
	return pilots
}

// zadoffChuPilots cuts sequences of the next prime length. Devices take every root before any is shifted, and then
// shifts that lie far apart, because a shift looks like a delay or a frequency offset.
func zadoffChuPilots(length, devices int) (*mat.CDense, error) {
	prime := primeFrom(length)
	roots := prime - 1
	shifts := (devices + roots - 1) / roots
	if shifts > prime {
		return nil, fmt.Errorf("devices %d: there are only %d Zadoff-Chu pilots of length %d", devices, roots*prime, length)
	}
	pilots := mat.NewCDense(length, devices, nil)
	for id := range devices {
		for i, x := range zadoffChu(length, prime, 1+id%roots, id/roots*prime/shifts) {
			pilots.Set(i, id, x)
		}
	}
	return pilots, nil
}

// primeFrom is the least odd prime that is not under a length.
func primeFrom(length int) int {
	prime := max(length, 3)
	for !big.NewInt(int64(prime)).ProbablyPrime(0) {
		prime++
	}
	return prime
}

func zadoffChu(length, prime, root, shift int) []complex128 {
	sequence := make([]complex128, length)
	for i := range sequence {
		n := (i + shift) % prime
		sequence[i] = cmplx.Rect(1, -math.Pi*float64(root*n*(n+1)%(2*prime))/float64(prime))
	}
	return sequence
}
