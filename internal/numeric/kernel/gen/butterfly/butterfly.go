// Package butterfly states the small DFTs of package fft as lists of steps, which each generator turns into its own instructions.
package butterfly

import (
	"math"
	"slices"
)

// Radices are the sizes that have a butterfly.
var Radices = []int{2, 3, 4, 5, 8}

// Value numbers a complex value. The inputs come first, and then each step's result.
type Value int

// Step computes A + Weight·B, or A − i·Weight·B if it is Turned.
type Step struct {
	A, B   Value
	Weight float64
	Turned bool
}

// Program is one forward DFT.
type Program struct {
	Radix   int
	Steps   []Step
	Outputs []Value
}

// Of returns the DFT of a radix.
func Of(radix int) *Program {
	p := &Program{Radix: radix}
	switch radix {
	case 2:
		p.Outputs = []Value{p.add(0, 1, 1), p.add(0, -1, 1)}
	case 3:
		p.Outputs = p.three()
	case 4:
		p.Outputs = p.four(0, 1, 2, 3)
	case 5:
		p.Outputs = p.five()
	case 8:
		p.Outputs = p.eight()
	}
	return p
}

func (p *Program) step(s Step) Value {
	p.Steps = append(p.Steps, s)
	return Value(p.Radix + len(p.Steps) - 1)
}

func (p *Program) add(a Value, weight float64, b Value) Value {
	return p.step(Step{a, b, weight, false})
}

// cross returns a ± weight·b, and crossTurned a ∓ i·weight·b.
func (p *Program) cross(a Value, weight float64, b Value) (Value, Value) {
	return p.add(a, weight, b), p.add(a, -weight, b)
}

func (p *Program) crossTurned(a Value, weight float64, b Value) (Value, Value) {
	return p.step(Step{a, b, weight, true}), p.step(Step{a, b, -weight, true})
}

func (p *Program) three() []Value {
	sum, difference := p.cross(1, 1, 2)
	y0 := p.add(0, 1, sum)
	y1, y2 := p.crossTurned(p.add(0, -0.5, sum), math.Sqrt(0.75), difference)
	return []Value{y0, y1, y2}
}

func (p *Program) four(x0, x1, x2, x3 Value) []Value {
	evenSum, evenDifference := p.cross(x0, 1, x2)
	oddSum, oddDifference := p.cross(x1, 1, x3)
	y0, y2 := p.cross(evenSum, 1, oddSum)
	y1, y3 := p.crossTurned(evenDifference, 1, oddDifference)
	return []Value{y0, y1, y2, y3}
}

func (p *Program) five() []Value {
	sin1, cos1 := math.Sincos(2 * math.Pi / 5)
	sin2, cos2 := math.Sincos(4 * math.Pi / 5)
	outerSum, outerDifference := p.cross(1, 1, 4)
	innerSum, innerDifference := p.cross(2, 1, 3)
	y0 := p.add(p.add(0, 1, outerSum), 1, innerSum)
	y1, y4 := p.crossTurned(p.add(p.add(0, cos1, outerSum), cos2, innerSum), sin1, p.add(outerDifference, sin2/sin1, innerDifference))
	y2, y3 := p.crossTurned(p.add(p.add(0, cos2, outerSum), cos1, innerSum), sin2, p.add(outerDifference, -sin1/sin2, innerDifference))
	return []Value{y0, y1, y2, y3, y4}
}

func (p *Program) eight() []Value {
	even, odd := p.four(0, 2, 4, 6), p.four(1, 3, 5, 7)
	y0, y4 := p.cross(even[0], 1, odd[0])
	y2, y6 := p.crossTurned(even[2], 1, odd[2])
	// An eighth of a turn is (1 − i)/√2, and three eighths are −(1 + i)/√2.
	y1, y5 := p.cross(even[1], math.Sqrt(0.5), p.step(Step{odd[1], odd[1], 1, true}))
	y7, y3 := p.cross(even[3], math.Sqrt(0.5), p.step(Step{odd[3], odd[3], -1, true}))
	return []Value{y0, y1, y2, y3, y4, y5, y6, y7}
}

// IsNeededAfter reports whether a later step or an output reads v.
func (p *Program) IsNeededAfter(step int, v Value) bool {
	reads := func(s Step) bool { return s.A == v || s.B == v }
	return slices.ContainsFunc(p.Steps[step+1:], reads) || slices.Contains(p.Outputs, v)
}
