// Package prach is the random access of LTE and NR (3GPP TS 36.211 5.7, TS 38.211 6.3.3): a cell's preambles, and the
// search for them in an occasion's subcarriers.
//
// A preamble is a Zadoff-Chu root, shifted cyclically. A delay is such a shift too, so a path is a root and a lag, in
// samples of the sequence, and each preamble owns a window of lags. Frequency offsets are counted in subcarriers.
package prach

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Preambles is how many a cell has.
const Preambles = 64

const (
	longLength, shortLength = 839, 139
	// baseRate is the sample rate at which the standards count prefixes, and baseSpacing the spacing of numerology 0.
	baseRate, baseSpacing = 30.72e6, 15e3
	// advanceStep is the unit of a timing advance in numerology 0, in seconds.
	advanceStep = 16 / baseRate
)

type format struct {
	name string
	// spacing is 0 for a short format, whose cell chooses it. The prefix then shrinks as the spacing grows.
	spacing         float64
	repeats, prefix int
}

var formats = []format{
	{"lte0", 1250, 1, 3168}, {"lte1", 1250, 1, 21024}, {"lte2", 1250, 2, 6240}, {"lte3", 1250, 2, 21024},
	{"nr0", 1250, 1, 3168}, {"nr1", 1250, 2, 21024}, {"nr2", 1250, 4, 4688}, {"nr3", 5000, 4, 3168},
	{"a1", 0, 2, 288}, {"a2", 0, 4, 576}, {"a3", 0, 6, 864},
	{"b1", 0, 2, 216}, {"b2", 0, 4, 360}, {"b3", 0, 6, 504}, {"b4", 0, 12, 936},
	{"c0", 0, 1, 1240}, {"c2", 0, 4, 2048},
}

var shortSpacings = []float64{15e3, 30e3, 60e3, 120e3}

// windows is the cyclic shift N_CS of each zone in the unrestricted set, by the format's spacing. 0 is a whole root.
var windows = map[float64][16]int{
	1250: {0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419},
	5000: {0, 13, 26, 33, 38, 41, 49, 55, 64, 76, 93, 119, 139, 209, 279, 419},
	0:    {0, 2, 4, 6, 8, 10, 12, 13, 15, 17, 19, 23, 27, 34, 46, 69},
}

// Cell is what a cell broadcasts of its random access, worked out.
type Cell struct {
	// Length is the subcarriers, which are sent Repeats times after one prefix.
	Length, Repeats int
	// Spacing is in Hz, and Prefix in seconds.
	Spacing, Prefix float64
	// Window is the lags from one preamble to the next on its root.
	Window int

	firstRoot int
}

// NewCell takes a format's name, the logical root index, the zero-correlation zone's index, and for a short format the
// spacing. Its errors name the flag.
func NewCell(name string, root, zone int, spacing float64) (Cell, error) {
	index := slices.IndexFunc(formats, func(f format) bool { return strings.EqualFold(f.name, name) })
	if index < 0 {
		return Cell{}, fmt.Errorf("prach %q: choose from lte0 to lte3, nr0 to nr3, a1 to a3, b1 to b4, c0 and c2", name)
	}
	f := formats[index]
	c := Cell{Length: longLength, Repeats: f.repeats, Spacing: f.spacing, Prefix: float64(f.prefix) / baseRate, firstRoot: root}
	if f.spacing == 0 {
		c.Length, c.Spacing, c.Prefix = shortLength, spacing, c.Prefix*baseSpacing/spacing
	}
	switch {
	case f.spacing == 0 && !slices.Contains(shortSpacings, spacing):
		return Cell{}, fmt.Errorf("prach-spacing %.0f: format %s needs 15, 30, 60 or 120 kHz", spacing, name)
	case spacing != 0 && spacing != c.Spacing:
		return Cell{}, fmt.Errorf("prach-spacing %.0f: format %s always has %.0f Hz", spacing, name, c.Spacing)
	case root < 0 || root > c.Length-2:
		return Cell{}, fmt.Errorf("prach-root %d: must be from 0 to %d for format %s", root, c.Length-2, name)
	case zone < 0 || zone >= len(windows[0]):
		return Cell{}, fmt.Errorf("prach-zone %d: must be from 0 to %d", zone, len(windows[0])-1)
	}
	if c.Window = windows[f.spacing][zone]; c.Window == 0 {
		c.Window = c.Length
	}
	return c, nil
}

func (c Cell) perRoot() int { return c.Length / c.Window }

// Roots is how many it takes to make the preambles.
func (c Cell) Roots() int { return (Preambles + c.perRoot() - 1) / c.perRoot() }

// Rows is the subcarriers of all repetitions.
func (c Cell) Rows() int { return c.Length * c.Repeats }

// TimingAdvance is the command that answers a delay in seconds. Its step is that of an uplink with a short format's own
// spacing, and with 15 kHz for a long format.
func (c Cell) TimingAdvance(delay float64) int {
	return int(math.Round(max(delay, 0) / advanceStep * max(c.Spacing/baseSpacing, 1)))
}

// alias is the lags by which an offset of one subcarrier seems to move a root: u⁻¹ modulo the length.
func (c Cell) alias(root int) int {
	u, inverse := physicalRoot(c.Length, c.firstRoot+root), 1
	for u*inverse%c.Length != 1 {
		inverse++
	}
	return inverse
}

// turns lists exp(2πi·k/Length).
func (c Cell) turns() []complex128 {
	turns := make([]complex128, c.Length)
	for k := range turns {
		turns[k] = phasor(float64(k) / float64(c.Length))
	}
	return turns
}

// spectrum is the unitary DFT of a root's exp(−πi·u·n(n+1)/L). It is a Zadoff-Chu sequence again, times its first value.
func (c Cell) spectrum(root int, turns []complex128) []complex128 {
	u, inverse := physicalRoot(c.Length, c.firstRoot+root), c.alias(root)
	phase := func(n int) int { return u * (n * (n + 1) / 2) % c.Length }
	var first complex128
	for n := range c.Length {
		first += cmplx.Conj(turns[phase(n)])
	}
	first /= complex(math.Sqrt(float64(c.Length)), 0)
	spectrum := make([]complex128, c.Length)
	for k := range spectrum {
		spectrum[k] = first * turns[phase(inverse*k%c.Length)]
	}
	return spectrum
}

// Pilots has a column of subcarriers for each preamble.
func (c Cell) Pilots() *mat.CDense {
	pilots, turns := mat.NewCDense(c.Length, Preambles, nil), c.turns()
	var spectrum []complex128
	for id := range Preambles {
		if id%c.perRoot() == 0 {
			spectrum = c.spectrum(id/c.perRoot(), turns)
		}
		for k, x := range spectrum {
			pilots.Set(k, id, x*turns[k*c.shift(id)%c.Length])
		}
	}
	return pilots
}

// shift is a preamble's cyclic shift. It arrives at the lag of its delay less that.
func (c Cell) shift(id int) int { return id % c.perRoot() * c.Window }

// early is the lags by which a window opens before its preamble is due.
func (c Cell) early() float64 { return min(max(earlyShare*float64(c.Window), leastEarly), mostEarly) }

// Reach is the longest delay that a window holds, in lags.
func (c Cell) Reach() float64 { return float64(c.Window) - c.early() }

// owner is the preamble whose window holds a lag, or NoPreamble.
func (c Cell) owner(root int, lag float64) int {
	sinceFirstEnds := modulo(c.Reach()-lag, float64(c.Length)) // the windows run backwards
	place := int(sinceFirstEnds) / c.Window
	if id := root*c.perRoot() + place; place < c.perRoot() && id < Preambles {
		return id
	}
	return NoPreamble
}

// delay is how late a preamble is that arrives at a lag in or near its window.
func (c Cell) delay(id int, lag float64) float64 {
	middle := float64(c.Window)/2 - c.early()
	return middle + math.Remainder(lag+float64(c.shift(id))-middle, float64(c.Length))
}

func modulo(x, period float64) float64 { return x - period*math.Floor(x/period) }

// phasor is a unit complex number, turned by so many cycles.
func phasor(cycles float64) complex128 { return cmplx.Rect(1, 2*math.Pi*cycles) }
