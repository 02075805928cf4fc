package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const guard = complex64(7 - 9i)

func random(n int) []complex64 {
	rng := rand.New(rand.NewPCG(uint64(n), 1))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()))
	}
	return x
}

// byDefinition is one element of the transform, summed in float64.
func byDefinition(x []complex64, count, index int, sign float64) (sum complex128) {
	size := len(x) / count
	for i := range size {
		sum += complex128(x[i*count+index%count]) * cmplx.Rect(1, sign*2*math.Pi*float64(i*(index/count)%size)/float64(size))
	}
	return sum
}

func TestEveryPathComputesTheDefinition(t *testing.T) {
	sizes := []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 16, 25, 27, 40, 64, 77, 128, 139, 360, 839, 1536}
	for _, path := range kernel.Paths() {
		for _, size := range sizes {
			for _, count := range []int{1, 2, 3, 4, 5, 11} {
				plan, x := New(size, count, sweep.On(path)), random(size*count)
				for sign, transform := range map[float64]func(dst, src []complex64){-1: plan.Forward, 1: plan.Inverse} {
					guarded := slices.Repeat([]complex64{guard}, len(x)+2*lanes)
					got, inPlace := guarded[lanes:][:len(x)], slices.Clone(x)
					transform(got, x)
					transform(inPlace, inPlace)
					name := fmt.Sprintf("%s, %d x %d, sign %v", path.Name, size, count, sign)
					if !slices.Equal(got, inPlace) || !slices.Equal(x, random(len(x))) ||
						guarded[lanes-1] != guard || guarded[lanes+len(x)] != guard {
						t.Fatalf("%s: differs in place, or wrote outside its result", name)
					}
					for i := len(x) - 1; i >= 0; i -= 1 + len(x)/41 {
						if want := byDefinition(x, count, i, sign); !(cmplx.Abs(complex128(got[i])-want) < 3e-6*math.Sqrt(float64(size))) {
							t.Fatalf("%s: element %d is %v, want %v", name, i, got[i], want)
						}
					}
				}
			}
		}
	}
}

func TestABandHasTheUnitaryBinsAroundZero(t *testing.T) {
	for _, path := range kernel.Paths() {
		for _, shape := range [][3]int{{139, 139, 2}, {256, 139, 3}, {3072, 139, 4}, {3072, 139, 8}, {2835, 100, 4}, {7680, 839, 20}} {
			size, bins, count := shape[0], shape[1], shape[2]
			x, got := random(size*count), make([]complex64, bins*count)
			NewBand(size, bins, count, sweep.On(path)).Forward(got, x)
			for i := len(got) - 1; i >= 0; i -= 1 + len(got)/7 {
				want := byDefinition(x, count, i+(size-bins/2)*count, -1) / complex(math.Sqrt(float64(size)), 0)
				if !(cmplx.Abs(complex128(got[i])-want) < 1e-5) {
					t.Fatalf("%s, %v: element %d is %v, want %v", path.Name, shape, i, got[i], want)
				}
			}
		}
	}
}

func TestMultiplyInPlaceStopsAtItsEnd(t *testing.T) {
	for _, path := range kernel.Paths() {
		for _, n := range []int{0, 3, 4, 23} {
			a, b := random(n+1), random(n+2)
			got := slices.Clone(a)
			Multiply(got[:n], got, b, sweep.On(path))
			b[n] = 1
			for i := range got {
				if !(cmplx.Abs(complex128(got[i]-a[i]*b[i])) < 1e-6) {
					t.Errorf("%s: element %d of %d is %v, want %v", path.Name, i, n, got[i], a[i]*b[i])
				}
			}
		}
	}
}

func TestAPlanAllocatesNothing(t *testing.T) {
	for _, size := range []int{120, 139} {
		plan, x := New(size, 3, sweep.Kernels{}), make([]complex64, 3*size)
		if n := testing.AllocsPerRun(3, func() { plan.Forward(x, x) }); n != 0 {
			t.Errorf("size %d: %v allocations", size, n)
		}
	}
}

func TestFastSize(t *testing.T) {
	for n, want := range map[int]int{0: 1, 7: 8, 139: 144, 839: 864, 1536: 1536} {
		if got := FastSize(n); got != want {
			t.Errorf("FastSize(%d) = %d, want %d", n, got, want)
		}
	}
}

func BenchmarkForward(b *testing.B) {
	for _, shape := range [][2]int{{64, 16}, {839, 1}, {1024, 1}, {1536, 2}, {1024, 8}, {24576, 4}} {
		b.Run(fmt.Sprintf("%dx%d", shape[0], shape[1]), func(b *testing.B) {
			plan, x := New(shape[0], shape[1], sweep.Kernels{}), random(shape[0]*shape[1])
			y := slices.Clone(x)
			for b.Loop() {
				plan.Forward(y, x)
			}
		})
	}
}
