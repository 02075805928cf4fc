package solver

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

// Best must agree with a plain sort, whatever the order of the keys and however many are equal.
func TestBestKeepsTheLargestKeys(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	orders := map[string]func(atom int) float64{
		"random":    func(int) float64 { return float64(rng.IntN(1000) - 500) },
		"rising":    func(atom int) float64 { return float64(atom) },
		"falling":   func(atom int) float64 { return float64(-atom) },
		"many ties": func(atom int) float64 { return float64(atom % 3) },
	}
	for name, keyOf := range orders {
		for range 200 {
			size := rng.IntN(200)
			count := rng.IntN(size/(1+rng.IntN(8)) + 3)
			keys, want, ranking := make([]float64, size), make([]int32, size), make(Ranking, size)
			for atom := range size {
				keys[atom] = keyOf(atom)
				want[atom] = int32(atom)
				ranking[atom] = Entry(keys[atom], atom)
			}
			slices.SortStableFunc(want, func(a, b int32) int { return cmp.Compare(keys[b], keys[a]) })
			want = want[:min(count, size)]

			best := ranking.Best(count)
			best.Sort()
			got := make([]int32, len(best))
			for place := range best {
				got[place] = best.Atom(place)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("the best %d of %d %s keys are %v, want %v", count, size, name, got, want)
			}
		}
	}
}
