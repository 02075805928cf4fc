package prach

import (
	"cmp"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/lowrank"
)

// halfway interpolates between two lags of the grid, from so many pairs of neighbours. It is a Lanczos kernel.
var halfway = func() (taps [6]float32) {
	for i := range taps {
		x, reach := math.Pi*(float64(i)+0.5), float64(len(taps))
		taps[i] = float32(reach * math.Sin(x) * math.Sin(x/reach) / (x * x))
	}
	return taps
}()

// peak is a place where the residual may hold a path, the energy that it promises, and the one that it needs.
type peak struct{ lag, offset, energy, threshold float64 }

// looker gives e for every lag of a root, and so for all its preambles, by one transform for each antenna.
type looker struct {
	*shaper
	support    *lowrank.Support
	background background
	// offsets are those at which the repetitions are added up. A single repetition is looked at without any.
	offsets []float64
	matched [][]complex64 // each root's conjugate

	folded, spectrum, profiles, squares []complex64
	peaks                               []peak
	highestLevel                        float64 // of the last look
}

func newLooker(s *shaper, support *lowrank.Support) *looker {
	l := &looker{
		shaper: s, support: support, offsets: []float64{0}, folded: make([]complex64, s.Length),
		spectrum: make([]complex64, s.grid), squares: make([]complex64, s.grid), profiles: make([]complex64, s.grid*len(support.Weights)),
	}
	step := 1 / float64(2*s.Repeats)
	for offset := step; s.Repeats > 1 && offset-step/2 < min(searchedHz/s.Spacing, 0.5); offset += step {
		l.offsets = append(l.offsets, offset, -offset)
	}
	for _, root := range s.roots {
		matched := make([]complex64, len(root))
		for k, x := range root {
			matched[k] = complex(real(x), -imag(x))
		}
		l.matched = append(l.matched, matched)
	}
	return l
}

// look returns a root's peaks that may reach the threshold and a floor, the highest first. They are valid until the next look.
func (l *looker) look(root int, floor float64) []peak {
	l.peaks, l.highestLevel = l.peaks[:0], 0
	for _, offset := range l.offsets {
		l.correlate(root, offset)
		level := l.level()
		threshold := l.background.thresholdAt(level)
		l.highestLevel = max(l.highestLevel, level)
		l.collect(offset, threshold, max(peakShare*threshold, floor))
	}
	slices.SortFunc(l.peaks, func(a, b peak) int { return cmp.Compare(b.energy, a.energy) })
	return l.peaks
}

// correlate sets each antenna's profile over the lags, in units of its noise, and the sum of their squares.
func (l *looker) correlate(root int, offset float64) {
	half, matched := l.Length/2, l.matched[root]
	for r := range l.phases {
		l.phases[r] = complex64(phasor(-offset*float64(r)) / complex(math.Sqrt(float64(l.Rows())), 0))
	}
	for m, weight := range l.support.Weights {
		scale := float32(math.Sqrt(weight))
		for r, phase := range l.phases {
			l.turned[r] = complex(scale*real(phase), scale*imag(phase))
		}
		l.kernels.Combine(l.folded, l.support.Residual(m), l.turned[:l.Repeats])
		fft.Multiply(l.spectrum[l.grid-half:], l.folded, matched, l.kernels)
		fft.Multiply(l.spectrum[:half+1], l.folded[half:], matched[half:], l.kernels)
		l.plan.Inverse(l.profiles[m*l.grid:], l.spectrum)
	}
	l.kernels.Squares(l.squares, l.profiles)
}

// level is the profiles' mean. That of a single repetition is the residual's own.
func (l *looker) level() float64 {
	if l.Repeats == 1 {
		return 1
	}
	var sum complex64
	for _, square := range l.squares {
		sum += square
	}
	return float64(real(sum)+imag(sum)) / float64(l.grid*l.support.Live)
}

func (l *looker) energyAt(i int) float64 {
	square := l.squares[(i+l.grid)%l.grid]
	return float64(real(square) + imag(square))
}

// collect adds the profiles' peaks. One that lies between two lags of the grid shows only half of itself on them.
func (l *looker) collect(offset, threshold, least float64) {
	noise := float64(l.support.Live)
	bar := float32(noise + (least-noise)/2)
	for i, square := range l.squares {
		if real(square)+imag(square) < bar {
			continue
		}
		top := l.energyAt(i)
		if top <= l.energyAt(i-1) || top < l.energyAt(i+1) {
			continue
		}
		around := [5]float64{l.energyAt(i - 1), l.energyAfter(i - 1), top, l.energyAfter(i), l.energyAt(i + 1)}
		best := 1 + slices.Index(around[1:4], slices.Max(around[1:4]))
		shift, energy := vertex(around[best-1], around[best], around[best+1])
		if energy >= least {
			place := float64(i) + (float64(best-2)+shift)/2
			l.peaks = append(l.peaks, peak{place * float64(l.Length) / float64(l.grid), offset, energy, threshold})
		}
	}
}

// energyAfter is the energy halfway from one lag of the grid to the next.
func (l *looker) energyAfter(i int) (energy float64) {
	var before, after [len(halfway)]int
	for t := range halfway {
		before[t], after[t] = (i-t+l.grid)%l.grid, (i+1+t)%l.grid
	}
	for profile := range slices.Chunk(l.profiles, l.grid) {
		var re, im float32
		for t, tap := range halfway {
			pair := profile[before[t]] + profile[after[t]]
			re, im = re+tap*real(pair), im+tap*imag(pair)
		}
		energy += float64(re*re + im*im)
	}
	return energy
}

// vertex fits a parabola to the amplitudes of three energies, of which the middle one is the highest.
func vertex(before, middle, after float64) (shift, energy float64) {
	a, b, c := math.Sqrt(before), math.Sqrt(middle), math.Sqrt(after)
	if curve := 2*b - a - c; curve > 0 {
		shift = (c - a) / (2 * curve)
	}
	top := b + (c-a)*shift/4
	return shift, top * top
}
