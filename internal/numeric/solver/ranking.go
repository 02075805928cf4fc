package solver

import (
	"math"
	"math/bits"
	"slices"
)

// indexBits holds any atom's index; see refusal.MaxDictionaryEntries.
const indexBits = 25

// Ranking orders atoms by falling key, and ties by rising index, so that every choice is deterministic. Key and index
// share one integer, which a processor compares without a branch.
type Ranking []uint64

// Entry packs an atom. The key keeps 27 bits of its mantissa.
func Entry(key float64, atom int) uint64 {
	word := math.Float64bits(key)
	word ^= ^uint64(int64(word)>>63) >> 1 // now a larger key is a smaller integer
	return word&^(1<<indexBits-1) | uint64(atom)
}

// Atom is the one at a place.
func (r Ranking) Atom(place int) int32 { return int32(r[place] & (1<<indexBits - 1)) }

// Key is the key at a place, to the precision that Entry keeps.
func (r Ranking) Key(place int) float64 {
	word := r[place]
	return math.Float64frombits(word ^ ^uint64(int64(word)>>63)>>1)
}

// Best keeps the first count, in no particular order.
func (r Ranking) Best(count int) Ranking {
	for low, high := 0, len(r); low < count && count < high; {
		middle := (low + high) / 2
		pivot, split := r[middle], low
		r[middle] = r[high-1]
		for i, entry := range r[low : high-1] {
			r[low+i], r[split] = r[split], entry
			_, isBefore := bits.Sub64(entry, pivot, 0)
			split += int(isBefore)
		}
		if r[high-1], r[split] = r[split], pivot; split < count {
			low = split + 1
		} else {
			high = split
		}
	}
	return r[:min(count, len(r))]
}

// Sort puts all in order.
func (r Ranking) Sort() { slices.Sort(r) }
