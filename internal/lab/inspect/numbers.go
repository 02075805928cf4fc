package inspect

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

func decibels(power float64) float64 { return 10 * math.Log10(power) }

func totalEnergy(samples []complex64) (total float64) {
	for _, x := range samples {
		total += energy(complex128(x))
	}
	return total
}

// falling lists the indices of values from the largest down.
func falling(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return order
}

// peaks lists the highest of the values that no other within reach exceeds, from the largest down.
func peaks(values []float64, reach, count int) (found []int) {
	for _, i := range falling(values) {
		if len(found) == count {
			break
		}
		isNear := func(other int) bool { return max(i-other, other-i) <= reach }
		around := values[max(i-reach, 0):min(i+reach+1, len(values))]
		if !slices.ContainsFunc(found, isNear) && values[i] >= slices.Max(around) {
			found = append(found, i)
		}
	}
	return found
}

// quantile is the value that the given share of the values lies under. There must be some.
func quantile(values []float64, share float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[int(math.Round(share*float64(len(sorted)-1)))]
}

// weightedQuantile is the value that the given share of the weight lies under.
func weightedQuantile(values, weights []float64, share float64) float64 {
	values, weights = slices.Clone(values), slices.Clone(weights)
	stat.SortWeighted(values, weights)
	return stat.Quantile(share, stat.Empirical, values, weights)
}

func floorMod(a, b int64) int64 { return (a%b + b) % b }

// nearestMod is the value nearest to 0 that differs from a by a multiple of b.
func nearestMod(a, b int64) int64 { return floorMod(a+b/2, b) - b/2 }

func abs(a int64) int64 { return max(a, -a) }
