package frontend

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// resize reuses the memory of a slice, whose values are then stale or zero.
func resize[T any](values []T, length int) []T { return slices.Grow(values[:0], length)[:length] }

func power(x complex64) float64 {
	re, im := float64(real(x)), float64(imag(x))
	return re*re + im*im
}

func meanPower(values []complex64) (mean float64) {
	for _, x := range values {
		mean += power(x)
	}
	return mean / float64(len(values))
}

func scaled(x complex64, by float64) complex64 {
	return complex(float32(by*float64(real(x))), float32(by*float64(imag(x))))
}

func conjugate(x complex64) complex64 { return complex(real(x), -imag(x)) }

// median sorts its values, of which there must be one. Of two middle values it takes the upper.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

func countAtLeast[T float32 | float64](values []T, limit T) (count int) {
	for _, value := range values {
		if value >= limit {
			count++
		}
	}
	return count
}

// array is the size of an array, with the routines and the memory for passes over its samples.
type array struct {
	sweep.Kernels
	antennas int
	row      []complex64
	ones     []complex64
}

func newArray(antennas int, k sweep.Kernels) array {
	return array{Kernels: k, antennas: antennas, row: make([]complex64, antennas)}
}

func (a *array) instants(samples []complex64) int { return len(samples) / a.antennas }

// unitWeights returns a 1 for each instant of the samples.
func (a *array) unitWeights(samples []complex64) []complex64 {
	for len(a.ones) < a.instants(samples) {
		a.ones = append(a.ones, 1)
	}
	return a.ones[:a.instants(samples)]
}

// measurePowers sets each antenna's mean power. One that float32 cannot square gets 0, as if it were silent.
func (a *array) measurePowers(powers []float64, samples []complex64) {
	a.Squares(a.row, samples)
	for m, sums := range a.row {
		powers[m] = (float64(real(sums)) + float64(imag(sums))) / float64(a.instants(samples))
		if !(powers[m] > smallestPower && powers[m] < math.MaxFloat32) {
			powers[m] = 0
		}
	}
}

// measureVariances is measurePowers about each antenna's mean, which must not be far over its noise.
func (a *array) measureVariances(variances []float64, samples []complex64) {
	a.measurePowers(variances, samples)
	a.Combine(a.row, samples, a.unitWeights(samples))
	instants := float64(a.instants(samples))
	for m, sum := range a.row {
		variances[m] = (variances[m]*instants - power(sum)/instants) / max(instants-1, 1)
		if !(variances[m] > smallestPower) {
			variances[m] = 0
		}
	}
}

// smallestPower is the least whose reciprocal float32 holds, with room to spare.
const smallestPower = 1e-36

// measureLevels sets each instant's power in units of the given powers, summed over the antennas that have one.
func (a *array) measureLevels(levels []float32, samples []complex64, powers []float64) {
	for m, unit := range powers {
		a.row[m] = 0
		if unit > smallestPower {
			a.row[m] = complex(float32(1/unit), float32(1/unit))
		}
	}
	a.Levels(levels, samples, a.row)
}

// centre takes each antenna's mean from its samples.
func (a *array) centre(samples []complex64) {
	a.Combine(a.row, samples, a.unitWeights(samples))
	for m, sum := range a.row {
		a.row[m] = scaled(sum, 1/float64(a.instants(samples)))
	}
	a.subtract(samples, a.row)
}

// subtract takes each antenna's offset from its samples.
func (a *array) subtract(samples, offsets []complex64) {
	for m, offset := range offsets {
		a.row[m] = -offset
	}
	a.AddOuter(samples, a.unitWeights(samples), a.row)
}
