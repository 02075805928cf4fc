package fft

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// wideSum is the values that keep the vector routines busy.
const wideSum = 16

// Band gives the bins around 0 of a unitary transform, and spares the work for the others. It takes every step-th
// element as a sequence of its own, transforms those, and adds them up with their delays for the wanted bins alone.
type Band struct {
	bins, count, step int
	kernels           sweep.Kernels
	plan              *Plan
	short             []complex64
	// Each bin has the delays of whole groups of sequences, and then those within a group. Summing in two stages keeps
	// several registers busy.
	group        int
	delays, sums []complex64
}

// NewBand plans for count sequences of a size, and for the bins from −⌊bins/2⌋ up.
func NewBand(size, bins, count int, kernels sweep.Kernels) *Band {
	b := &Band{bins: bins, count: count, step: 1, kernels: kernels}
	// With shorter sequences than half the band, or off the vector routines, the sums cost more than they save.
	for step := 2; kernels.Vectorized(count) == count && 2*size/step >= bins; step++ {
		if size%step == 0 && passesOf(size/step) < passesOf(size/b.step) {
			b.step = step
		}
	}
	if passesOf(size/b.step)+1 >= passesOf(size) {
		b.step = 1
	}
	b.plan, b.short = New(size/b.step, b.step*count, kernels), make([]complex64, size*count)
	for b.group = 1; b.group*count < wideSum && b.step%(2*b.group) == 0; {
		b.group *= 2
	}
	b.sums = make([]complex64, b.group*count)
	for k := size - bins/2; k < size-bins/2+bins; k++ {
		for i := 0; i < b.step; i += b.group {
			b.delays = append(b.delays, scaled(float32(1/math.Sqrt(float64(size))), root(i*k, size, forward)))
		}
		for i := range b.group {
			b.delays = append(b.delays, root(i*k, size, forward))
		}
	}
	return b
}

func passesOf(size int) int {
	if radices, ok := factor(size); ok {
		return len(radices)
	}
	return 4 * passesOf(FastSize(2*size))
}

// Forward writes bins x count values.
func (b *Band) Forward(dst, src []complex64) {
	b.plan.Forward(b.short, src)
	below := b.bins / 2 * b.count
	if b.step == 1 {
		b.scale(dst[:below], b.short[len(b.short)-below:])
		b.scale(dst[below:b.bins*b.count], b.short)
		return
	}
	groups := b.step / b.group
	for k := range b.bins {
		delays := b.delays[k*(groups+b.group):]
		row := (k - b.bins/2 + 2*b.plan.size) % b.plan.size
		b.kernels.Combine(b.sums, b.short[row*b.plan.count:], delays[:groups])
		b.kernels.Combine(dst[k*b.count:][:b.count], b.sums, delays[groups:][:b.group])
	}
}

func (b *Band) scale(dst, src []complex64) { b.kernels.Combine(dst, src, b.delays[:1]) }
