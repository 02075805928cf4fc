package pilotset

import (
	"fmt"
	"hash/maphash"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Neither number is round, so that the symbols of usual pilots do not fall on the edge of a comparison or a rounding.
const (
	// sizeable is the share of a pilot's RMS from which a symbol's phase is sure enough to turn the pilot by.
	sizeable = 0.47
	// gridSteps is how finely a pilot of norm 1 is rounded before it is compared with others.
	gridSteps = 997
)

// Doubts lists what is suspicious about a matrix that can still be used.
func Doubts(pilots *mat.CDense) (doubts []string) {
	length, devices := pilots.Dims()
	if length > devices && devices > 1 {
		doubts = append(doubts, fmt.Sprintf(
			"the pilots are read as %d symbols x %d devices, which looks transposed: if so, give --transpose-pilots", length, devices))
	}
	seed, seen, isReal := maphash.MakeSeed(), map[uint64]int{}, true
	var twins [][2]int
	for id := range devices {
		column := Column(pilots, id)
		isReal = isReal && !slices.ContainsFunc(column, func(x complex128) bool { return imag(x) != 0 })
		hash := fingerprint(column, seed)
		if first, ok := seen[hash]; ok && norm(column) > 0 {
			twins = append(twins, [2]int{first, id})
		} else {
			seen[hash] = id
		}
	}
	if len(twins) > 0 {
		doubts = append(doubts, fmt.Sprintf(
			"the pilots have %d duplicate columns, such as devices %d and %d, which cannot be told apart", len(twins), twins[0][0], twins[0][1]))
	}
	if isReal {
		doubts = append(doubts, "the pilots are all real: check that their imaginary parts were not lost or saved as columns of their own")
	}
	return doubts
}

// fingerprint is the same for pilots that differ only by a factor, since that hides in the channel.
func fingerprint(column []complex128, seed maphash.Seed) uint64 {
	size := norm(column)
	least := sizeable * size / math.Sqrt(float64(len(column)))
	var factor complex128 // makes the first sizeable symbol real
	if at := slices.IndexFunc(column, func(x complex128) bool { return cmplx.Abs(x) > least }); at >= 0 {
		factor = cmplx.Conj(column[at]) * complex(gridSteps/(cmplx.Abs(column[at])*size), 0)
	}
	var hash maphash.Hash
	hash.SetSeed(seed)
	for _, x := range column {
		x *= factor
		maphash.WriteComparable(&hash, [2]int32{int32(math.Round(real(x))), int32(math.Round(imag(x)))})
	}
	return hash.Sum64()
}
