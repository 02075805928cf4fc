// Package sweep holds vector routines that pass once over samples as they arrive: instant after instant, with the
// antennas of an instant side by side. Package kernel needs its own layout, and for work this light the copying
// would cost more than the arithmetic. The same holds for the decisions on a payload's symbols, and for its code.
//
// In the equations, x[i,m] is instant i of antenna m. x may hold no instant, and sums over none are 0.
package sweep

import (
	"unsafe"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

//go:generate go run -C gen . -out ../sweep_amd64.s -stubs ../sweep_amd64.go -pkg sweep

// vectorAntennas is how many complex samples fill a vector register.
const vectorAntennas = 4

// routines work on the given number of rows of x, which lie stride values apart. The length of their per-antenna
// arguments says how many antennas they take. Those with a result per instant add to it.
type routines struct {
	combine  func(sums, x, weights []complex64, stride, rows int)
	squares  func(sums, x []complex64, stride, rows int)
	extremes func(lows, highs, x []complex64, stride, rows int)
	outside  func(counts, lows, highs, x []complex64, stride, rows int)
	addOuter func(vector, x, weights []complex64, stride, rows int)
	project  func(probe, x, sums []complex64, stride, rows int)
	levels   func(scales, x []complex64, sums []float32, stride, rows int)

	// decideQPSK takes one stream of symbols, of any length.
	decideQPSK func(mean, heard []complex64, cos, sin, slope float32) (distance, doubt, matchRe, matchIm float32)

	// These two take at least one step.
	forward  func(paths []metrics, ratios []float32)
	backward func(best []pairMetrics, paths []metrics, ratios []float32)
}

// Kernels runs the routines on one instruction set. The zero value takes the path that package kernel would choose.
type Kernels struct{ path *kernel.Path }

// On returns the Kernels of a path.
func On(path *kernel.Path) Kernels { return Kernels{path} }

// defaultPath is nil if the environment names a path that does not exist, which the detector reports.
var defaultPath, _ = kernel.Select("")

func (k Kernels) hasVectors() bool {
	path := k.path
	if path == nil {
		path = defaultPath
	}
	return vector != nil && path != nil && path.Name != "portable"
}

// Vectorized is how many of the antennas the vector routines take. The portable ones take the rest.
func (k Kernels) Vectorized(antennas int) int {
	if !k.hasVectors() {
		return 0
	}
	return antennas - antennas%vectorAntennas
}

// share calls do with each set of routines, and the range of antennas that it takes. The routines need an instant.
func (k Kernels) share(x []complex64, antennas int, do func(r *routines, from, to int)) {
	if len(x) < antennas {
		return
	}
	split := k.Vectorized(antennas)
	if split > 0 {
		do(vector, 0, split)
	}
	if split < antennas {
		do(&portable, split, antennas)
	}
}

// Combine sets sums[m] = Σᵢ weights[i]·x[i,m]. x may hold more instants.
func (k Kernels) Combine(sums, x, weights []complex64) {
	antennas := len(sums)
	x = x[:len(weights)*antennas]
	clear(sums)
	k.share(x, antennas, func(r *routines, from, to int) {
		r.combine(sums[from:to], x[from:], weights, antennas, len(weights))
	})
}

// Squares sets the real part of sums[m] to Σᵢ (Re x[i,m])², and likewise the imaginary part.
func (k Kernels) Squares(sums, x []complex64) {
	antennas := len(sums)
	clear(sums)
	k.share(x, antennas, func(r *routines, from, to int) {
		r.squares(sums[from:to], x[from:], antennas, len(x)/antennas)
	})
}

// Extremes finds each antenna's lowest and highest real part, and imaginary part. x must be finite.
func (k Kernels) Extremes(lows, highs, x []complex64) {
	antennas := len(lows)
	copy(lows, x)
	copy(highs[:antennas], x)
	k.share(x, antennas, func(r *routines, from, to int) {
		r.extremes(lows[from:to], highs[from:to], x[from:], antennas, len(x)/antennas)
	})
}

// Outside counts each antenna's real parts, and its imaginary parts, that are at most lows[m] or at least highs[m].
func (k Kernels) Outside(counts, lows, highs, x []complex64) {
	antennas := len(counts)
	clear(counts)
	k.share(x, antennas, func(r *routines, from, to int) {
		r.outside(counts[from:to], lows[from:to], highs[from:to], x[from:], antennas, len(x)/antennas)
	})
}

// AddOuter adds weights[i]·row[m] to x[i,m].
func (k Kernels) AddOuter(x, weights, row []complex64) {
	antennas := len(row)
	x = x[:len(weights)*antennas]
	k.share(x, antennas, func(r *routines, from, to int) {
		r.addOuter(row[from:to], x[from:], weights, antennas, len(weights))
	})
}

// Project sets sums[i] = Σₘ x[i,m]·probe[m].
func (k Kernels) Project(sums, x, probe []complex64) {
	antennas := len(probe)
	x = x[:len(sums)*antennas]
	clear(sums)
	k.share(x, antennas, func(r *routines, from, to int) {
		r.project(probe[from:to], x[from:], sums, antennas, len(sums))
	})
}

// Levels sets sums[i] = Σₘ Re scales[m]·(Re x[i,m])² + Im scales[m]·(Im x[i,m])².
func (k Kernels) Levels(sums []float32, x, scales []complex64) {
	antennas := len(scales)
	x = x[:len(sums)*antennas]
	clear(sums)
	k.share(x, antennas, func(r *routines, from, to int) {
		r.levels(scales[from:to], x[from:], sums, antennas, len(sums))
	})
}

// parts views complex values as their real and imaginary parts in turn.
func parts(values []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(values))), 2*len(values))
}
