//go:build !purego

package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func TestNEONIsTheDefault(t *testing.T) {
	if path, err := Select("auto"); err != nil || path.Name != "neon" {
		t.Errorf("auto gives %v, %v", path, err)
	}
}

// arena hands out random operands from one array, with gaps between them. Comparing two arenas whole therefore
// checks a routine's results and also that it wrote nothing else.
type arena[T Float] struct {
	values []T
	used   int
}

func newArena[T Float]() *arena[T] {
	rng, values := rand.New(rand.NewPCG(1, 2)), make([]T, 1<<13)
	for i := range values {
		values[i] = T(rng.Float64() - 0.5)
	}
	return &arena[T]{values: values}
}

func (m *arena[T]) take(n int) []T {
	const gap = 17 // odd, so that operands are not aligned either
	m.used += gap + n
	return m.values[m.used-n : m.used]
}

// twinCalls calls each routine on square matrices of the given rows.
func twinCalls[T Float](rows, lower int) map[string]func(*Set[T], *arena[T]) {
	tiles, tile := rows/portableLanes, rows*portableRow
	return map[string]func(*Set[T], *arena[T]){
		"multiply": func(k *Set[T], m *arena[T]) {
			k.multiply(m.take(tile), nil, m.take(tiles*tile), m.take(tile), 0, tile, rows, rows-1, lower)
			k.multiply(m.take(tile), m.take(tile), m.take(tiles*tile), m.take(tile), -3, tile, rows, 0, 0)
			both := m.take(tile)
			k.multiply(both, both, m.take(tiles*tile), m.take(tile), 2, tile, rows, rows, lower)
		},
		"energy": func(k *Set[T], m *arena[T]) {
			k.energy(m.take(portableLanes), m.take(tiles*tile), m.take(tile), tile, rows, rows, lower)
		},
		"form": func(k *Set[T], m *arena[T]) {
			k.form(m.take(portableLanes), m.take(tiles*tile), m.take(tile), tile, rows)
		},
		"solve": func(k *Set[T], m *arena[T]) {
			k.solve(m.take(portableLanes), m.take(tile), m.take(tiles*tile), m.take(tile), m.take(rows), tile, rows)
			both := m.take(tile)
			k.solve(m.take(portableLanes), both, m.take(tiles*tile), both, m.take(rows), tile, rows-blockRows)
		},
		"factor": func(k *Set[T], m *arena[T]) {
			a, first := m.take(tiles*tile), rows-blockRows
			z := a[(tiles-1)*tile:]
			for j := range blockRows {
				z[(first+j)*portableRow+j] = T(rows) // a pivot that stays positive
			}
			k.factor(z, a, m.take(rows), 1, tile, first, rows)
		},
		"gather": func(k *Set[T], m *arena[T]) {
			k.gather(m.take(tiles*tile), m.take(5*2*rows), m.take(3), []int32{4, 0, 2}, tile, tiles)
			k.gather(m.take(tiles*tile), m.take(2*rows), nil, nil, tile, tiles)
		},
		"rowProduct": func(k *Set[T], m *arena[T]) {
			k.rowProduct(m.take(3*portableLanes), m.take(3*portableLanes), m.take(2*rows), m.take(3*tile), rows, rows, 3)
		},
		"step": func(k *Set[T], m *arena[T]) {
			for update := range 2 {
				p, u, x, out := m.take(2*rows), m.take(2*rows), m.take(2*rows), m.take(2)
				out[0], out[1] = k.step(p, m.take(tiles*tile), u, x, m.take(tiles*tile), 0.75, update, rows, tiles, tiles, lower)
			}
		},
	}
}

func holdToTwins[T Float](t *testing.T, neon *Set[T], tolerance float64) {
	for _, rows := range []int{4, 8, 20} {
		for lower := range 2 {
			for name, call := range twinCalls[T](rows, lower) {
				t.Run(fmt.Sprintf("%T/%s/rows=%d/lower=%d", T(0), name, rows, lower), func(t *testing.T) {
					got, want := newArena[T](), newArena[T]()
					call(neon, got)
					call(portableSet[T](), want)
					for i, x := range want.values {
						if !(math.Abs(float64(got.values[i]-x)) <= tolerance*(1+math.Abs(float64(x)))) {
							t.Fatalf("value %d is %v, and the twin's %v", i, got.values[i], x)
						}
					}
				})
			}
		}
	}
}

func TestNEONMatchesItsTwins(t *testing.T) {
	neon := vectorPaths()[0]
	holdToTwins(t, neon.Single, 2e-6)
	holdToTwins(t, neon.Double, 1e-14)
}
