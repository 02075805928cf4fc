package pipeline

import (
	"cmp"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	// ownShare of an antenna's power is the least that is its own, and not another's. It lies 100 dB down, over the
	// rounding of float32 and under any receiver's noise.
	ownShare = 1e-10
	// fewestValues that differ are what it takes to rule out chance, as where noise hardly moves a converter.
	fewestValues = 8
)

// copies finds antennas whose samples are another's, up to a constant gain.
type copies struct {
	frames  int
	isFound bool
	marks   []antennaMark
	values  []complex64
}

// antennaMark is a number that a gain does not change. So sorting by it puts copies side by side.
type antennaMark struct {
	antenna int
	mark    float64
}

func (c *copies) areIn(block []complex64, antennas int) bool {
	if c.frames++; c.isFound || c.frames <= firstExamined || c.frames%copiesEvery == 0 {
		c.isFound = c.search(block, antennas)
	}
	return c.isFound
}

func (c *copies) search(block []complex64, antennas int) bool {
	c.marks = c.marks[:0]
	for m := range antennas {
		var energy, weighted float64
		for row := range min(len(block)/antennas, fewestValues) {
			power := sample.Power(complex128(block[row*antennas+m]))
			energy += power
			weighted += power / float64(row+1)
		}
		if energy > 0 {
			c.marks = append(c.marks, antennaMark{m, weighted / energy})
		}
	}
	slices.SortFunc(c.marks, func(a, b antennaMark) int { return cmp.Compare(a.mark, b.mark) })
	alike, equal := 0, 0
	for i := 1; i < len(c.marks); i++ {
		a, b := c.marks[i-1], c.marks[i]
		if b.mark-a.mark > 1e-5 {
			continue
		}
		if gain, isCopy := c.compare(block, antennas, a.antenna, b.antenna); isCopy {
			alike++
			if gain == 1 {
				equal++
			}
		}
	}
	// One device without any noise makes all antennas alike, each with a gain of its own.
	return equal > 0 || alike > 0 && alike < len(c.marks)-1
}

// compare says whether antenna n is antenna m times a gain.
func (c *copies) compare(block []complex64, antennas, m, n int) (gain complex128, isCopy bool) {
	var first, second float64
	var product complex128
	c.values = c.values[:0]
	for row := range slices.Chunk(block, antennas) {
		x, y := complex128(row[m]), complex128(row[n])
		first += sample.Power(x)
		second += sample.Power(y)
		product += cmplx.Conj(x) * y
		if len(c.values) < fewestValues && !slices.Contains(c.values, row[m]) {
			c.values = append(c.values, row[m])
		}
	}
	isCopy = len(c.values) == fewestValues && sample.Power(product) > (1-ownShare)*first*second
	return complex128(complex64(product / complex(first, 0))), isCopy
}
