// Package pilotset judges a pilot matrix, and reads the table that describes its devices.
package pilotset

import (
	"fmt"
	"hash/maphash"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// Column copies one device's pilot.
func Column(pilots *mat.CDense, id int) []complex128 {
	length, _ := pilots.Dims()
	column := make([]complex128, length)
	for i := range column {
		column[i] = pilots.At(i, id)
	}
	return column
}

func norm(column []complex128) float64 { return math.Sqrt(sample.Energy(column)) }

// UnitColumn is Column with a norm of 1.
func UnitColumn(pilots *mat.CDense, id int) []complex128 {
	column := Column(pilots, id)
	scale := complex(1/max(norm(column), 1e-150), 0)
	for i := range column {
		column[i] *= scale
	}
	return column
}

// Doubts lists what is suspicious about a matrix that can still be used.
func Doubts(pilots *mat.CDense) (doubts []string) {
	length, devices := pilots.Dims()
	if length > devices && devices > 1 {
		doubts = append(doubts, fmt.Sprintf("the pilots are read as %d symbols x %d devices, which looks transposed: if so, give --transpose-pilots", length, devices))
	}
	seed, seen, isReal := maphash.MakeSeed(), map[uint64]int{}, true
	var twins [][2]int
	for id := range devices {
		column := Column(pilots, id)
		size := norm(column)
		var hash maphash.Hash
		hash.SetSeed(seed)
		var unit complex128 // makes the first sizeable symbol real, since a common factor hides in the channel
		for _, x := range column {
			if isReal = isReal && imag(x) == 0; unit == 0 && cmplx.Abs(x) > 0.47*size/math.Sqrt(float64(length)) {
				unit = cmplx.Conj(x) * complex(997/(cmplx.Abs(x)*size), 0)
			}
		}
		for _, x := range column {
			maphash.WriteComparable(&hash, [2]int32{int32(math.Round(real(x * unit))), int32(math.Round(imag(x * unit)))})
		}
		if first, ok := seen[hash.Sum64()]; ok && size > 0 {
			twins = append(twins, [2]int{first, id})
		} else {
			seen[hash.Sum64()] = id
		}
	}
	if len(twins) > 0 {
		doubts = append(doubts, fmt.Sprintf("the pilots have %d duplicate columns, such as devices %d and %d, which cannot be told apart", len(twins), twins[0][0], twins[0][1]))
	}
	if isReal {
		doubts = append(doubts, "the pilots are all real: check that their imaginary parts were not lost or saved as columns of their own")
	}
	return doubts
}

// Coherence is the normalized correlation between the pilots of two devices.
type Coherence struct {
	Largest, RMS float64
	Pair         [2]int
	// Welch is the least that Largest could be at this size.
	Welch float64
}

// MeasureCoherence compares every pair.
func MeasureCoherence(pilots *mat.CDense) (c Coherence) {
	const batch = 64
	length, devices := pilots.Dims()
	k := kernel.Paths()[0].Single
	all, some, products := k.NewMatrix(length, devices), k.NewMatrix(length, batch), k.NewMatrix(batch, devices)
	for id := range devices {
		all.PutColumn(id, UnitColumn(pilots, id), 1)
	}
	row := make([]complex64, devices)
	for first := 0; first < devices; first += batch {
		count := min(batch, devices-first)
		for i := range count {
			some.PutColumn(i, UnitColumn(pilots, first+i), 1)
		}
		k.Multiply(products, some, kernel.Full, all, count, first+count, length)
		for i := range count {
			products.Row(i, row[:first+i], 1)
			for other, x := range row[:first+i] {
				power := float64(real(x)*real(x) + imag(x)*imag(x))
				if c.RMS += power; power > c.Largest {
					c.Largest, c.Pair = power, [2]int{other, first + i}
				}
			}
		}
	}
	n := float64(devices)
	c.Largest, c.RMS = math.Sqrt(c.Largest), math.Sqrt(2*c.RMS/max(n*(n-1), 1))
	c.Welch = math.Sqrt(max(n-float64(length), 0) / (float64(length) * max(n-1, 1)))
	return c
}
