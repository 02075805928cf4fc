package frontend

import (
	"math"
	"slices"
)

// narrowRails are the largest values of 12 and 14-bit converters that fill an int16 from its low end.
var narrowRails = []float32{2047.0 / 32768, 8191.0 / 32768}

// judgeClipping follows JudgeSilence, which has found the extremes of I and of Q.
func (h *Health) judgeClipping(samples []complex64, rail float32) {
	for m := range h.Conditions { // I and Q share a converter's limits
		low := min(real(h.lows[m]), imag(h.lows[m]))
		high := max(real(h.highs[m]), imag(h.highs[m]))
		h.lows[m], h.highs[m] = complex(low, low), complex(high, high)
	}
	h.Kernels.Outside(h.counts, h.lows, h.highs, samples)
	often := int(clippedShare * float64(2*len(samples)/len(h.Conditions)))
	for m, condition := range h.Conditions {
		if condition != "" {
			continue
		}
		limit := reachedRail(real(h.lows[m]), real(h.highs[m]), rail)
		pile := int(real(h.counts[m]) + imag(h.counts[m]))
		isRailed := limit > 0 && countRailed(h.partsOf(samples, m), limit) > max(often, 1)
		if isRailed || pile >= max(often, smallestPile) && isPlateau(h.partsOf(samples, m)) {
			h.Conditions[m] = Clipping
		}
	}
}

// reachedRail is the converter's limit that a signal with these extremes has reached, or 0.
func reachedRail(low, high, rail float32) float32 {
	const int16Step = 1.0 / 32768
	if rail > 0 && max(-low, high) >= rail {
		return rail
	}
	for _, narrow := range narrowRails {
		lowest := -narrow - int16Step
		if high == narrow && low == lowest {
			return narrow
		}
	}
	return 0
}

// partsOf lists an antenna's values of I and Q.
func (h *Health) partsOf(samples []complex64, antenna int) []float32 {
	h.parts = h.parts[:0]
	for i := antenna; i < len(samples); i += len(h.Conditions) {
		h.parts = append(h.parts, real(samples[i]), imag(samples[i]))
	}
	return h.parts
}

func countRailed(parts []float32, rail float32) (count int) {
	for _, part := range parts {
		if Magnitude(part) >= rail {
			count++
		}
	}
	return count
}

// countPile counts the parts on the two extremes. A limit cuts I whatever Q is. A noiseless constellation comes back to
// its outermost point, at most turned or mirrored, and that point counts once.
func countPile(parts []float32, low, high float32) (pile int) {
	var partners []float32
	for i, part := range parts {
		switch partner := parts[i^1]; {
		case part != low && part != high:
		case partner == low || partner == high:
			pile++
		default:
			partners = append(partners, Magnitude(partner))
		}
	}
	slices.Sort(partners)
	return pile + len(slices.Compact(partners))
}

// isPlateau says whether the values on the two extremes show a limit. They do not if other values repeat as much, or
// if the signal spans so few steps that its extremes repeat by chance.
func isPlateau(parts []float32) bool {
	low, high := slices.Min(parts), slices.Max(parts)
	pile := countPile(parts, low, high)
	slices.Sort(parts)
	step := high - low
	repeats, mostRepeats := 1, 0
	for i := 1; i < len(parts); i++ {
		repeats++
		if gap := parts[i] - parts[i-1]; gap > 0 {
			step = min(step, gap)
			repeats = 1
		}
		if parts[i] != low && parts[i] != high {
			mostRepeats = max(mostRepeats, repeats)
		}
	}
	if mostRepeats == 0 { // two neighbouring steps of a converter lie on a grid through zero
		return isOffGrid(0, float64(low), float64(step))
	}
	if pile < smallestPile || 2*mostRepeats >= pile {
		return false
	}
	steps := max(float64((high-low)/step), fewestSteps(parts))
	ties := float64(pile - 2)
	return math.Pow(tieChance/steps, ties) < falseClipping
}

// isOffGrid says whether a value is no whole number of steps from an origin, beyond the rounding of float32.
func isOffGrid(value, origin, step float64) bool {
	const rounding = 0x1p-22
	steps := (value - origin) / step
	tolerance := rounding * (math.Abs(value) + math.Abs(origin)) * (1 + math.Abs(steps)) / step
	return math.Abs(steps-math.Round(steps)) > tolerance
}

// fewestSteps is the coarsest even grid, from the first of the sorted values to the last, on which they all lie.
func fewestSteps(sorted []float32) (steps float64) {
	const finestGrid = 64
	low, high := float64(sorted[0]), float64(sorted[len(sorted)-1])
	misses := func(part float32) bool { return isOffGrid(float64(part), low, (high-low)/steps) }
	for steps = 1; steps < finestGrid && slices.ContainsFunc(sorted, misses); {
		steps++
	}
	return steps
}
