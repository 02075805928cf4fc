package main

import "math"

// The passes over the trellis of package sweep, which draws its butterflies. A register has four of them.

const (
	butterflyQuads = 8
	metricsBytes   = 2 * butterflyQuads * vectorBytes
)

// inverted is the x for which lane k of a quad of butterflies sends the pair of bits k ^ x on its straight branches.
func inverted(q int) int { return q%2*2 ^ q/4*3 }

// constant makes a register of four float32.
func (f *function) constant(values ...float32) quad {
	q := f.newQuad()
	f.scope(func() {
		bits := f.newInteger()
		for lane := range lanes {
			f.emit("MOVW $%d, %v", int32(math.Float32bits(values[lane%len(values)])), bits)
			f.emit("VMOV %v, V%d.S[%d]", bits, q[0], lane)
		}
	})
	return q
}

// result puts a op b in a new register.
func (f *function) result(op opcode, a, b quad) quad {
	q := f.newQuad()
	f.byQuad(op, a, b, q)
	return q
}

// largerSum sets to to the larger of a + b and c op d.
func (f *function) largerSum(a, b, c quad, op opcode, d, to quad) {
	f.scope(func() { f.byQuad(fmax, f.result(fadd, a, b), f.result(op, c, d), to) })
}

// butterfly is the same in both directions.
func (f *function) butterfly(upper, lower, straight quad) pair {
	x := f.newPair()
	f.largerSum(upper, straight, lower, fsub, straight, x.re)
	f.largerSum(lower, straight, upper, fsub, straight, x.im)
	return x
}

// eachStep gives body the metrics of the straight branches, by their quad's inverted. stride leads to the next two ratios.
func (f *function) eachStep(ratios integer, stride int, body func(branches [4]quad)) {
	firstSigns, secondSigns, zero := f.constant(1, -1, -1, 1), f.constant(1, 1, -1, -1), f.zero()
	f.repeat(f.length("ratios"), 2, func() {
		both, first, second := f.newVector(), f.newQuad(), f.newQuad()
		f.emit("FMOVD.P %d(%v), F%d", stride, ratios, both)
		f.byElement(fmulElement, firstSigns, element{both, 0}, first)
		f.byElement(fmulElement, secondSigns, element{both, 1}, second)
		sum := f.result(fadd, first, second)
		body([4]quad{sum, f.result(fsub, second, first), f.result(fsub, zero, sum), f.result(fsub, first, second)})
	})
}

// lowAt and highAt are the offsets of the states that begin a quad of butterflies.
func lowAt(q int) int  { return q * vectorBytes }
func highAt(q int) int { return metricsBytes/2 + lowAt(q) }

func (f *function) loadAt(from integer, offset int) quad {
	q := f.newQuad()
	f.emit("FMOVQ %d(%v), F%d", offset, from, q[0])
	return q
}

func (f *function) forward() {
	before := f.pointer("paths")
	after := f.move(before)
	f.advance(after, metricsBytes)
	f.eachStep(f.pointer("ratios"), complexBytes, func(branches [4]quad) {
		for q := range butterflyQuads {
			f.scope(func() {
				low, high := f.loadAt(before, lowAt(q)), f.loadAt(before, highAt(q))
				f.storeNextParted(f.butterfly(low, high, branches[inverted(q)]), after)
			})
		}
		f.advance(before, metricsBytes)
	})
}

func (f *function) backward() {
	steps := f.length("best")
	f.emit("SUB $1, %v", steps)
	atLastStep := func(name string, stepBytes int) integer {
		address := f.pointer(name)
		f.advanceBy(address, steps, stepBytes)
		return address
	}
	best, before := atLastStep("best", vectorBytes), atLastStep("paths", metricsBytes)
	f.eachStep(atLastStep("ratios", complexBytes), -complexBytes, func(branches [4]quad) {
		after := f.move(before)
		f.advance(after, metricsBytes)
		tops := [4]quad{f.newQuad(), f.newQuad(), f.newQuad(), f.newQuad()} // in tops[x], lane k is for the pair k ^ x
		var isBegun [4]bool
		offer := func(x int, low, high, afterLow, afterHigh quad) {
			if !isBegun[x] {
				isBegun[x] = true
				f.largerSum(low, afterLow, high, fadd, afterHigh, tops[x])
				return
			}
			top := f.newQuad()
			f.largerSum(low, afterLow, high, fadd, afterHigh, top)
			f.byQuad(fmax, tops[x], top, tops[x])
		}
		for q := range butterflyQuads {
			f.scope(func() {
				low, high, next := f.loadAt(before, lowAt(q)), f.loadAt(before, highAt(q)), f.loadNextParted(after)
				even, odd := next.re, next.im
				offer(inverted(q), low, high, even, odd)
				offer(inverted(q)^2, low, high, odd, even)
				from := f.butterfly(even, odd, branches[inverted(q)])
				f.emit("FMOVQ F%d, %d(%v)", from.re[0], lowAt(q), before)
				f.emit("FMOVQ F%d, %d(%v)", from.im[0], highAt(q), before)
			})
		}
		for _, x := range []int{0, 2} {
			f.emit("VREV64 V%d.S4, V%[1]d.S4", tops[x+1][0]) // swaps lane k with k ^ 1
			f.byQuad(fmax, tops[x], tops[x+1], tops[x])
		}
		f.emit("VEXT $8, V%d.B16, V%[1]d.B16, V%[1]d.B16", tops[2][0]) // and this with k ^ 2
		f.emit("FMOVQ.P F%d, %d(%v)", f.result(fmax, tops[0], tops[2])[0], -vectorBytes, best)
		f.emit("SUB $%d, %v", metricsBytes, before)
	})
}
