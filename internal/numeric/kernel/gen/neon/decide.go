package main

import "math"

// tanh holds the constants of package sweep's fraction: x·above(x²)/below(x²) up to ±5, with the highest power first.
type tanh struct {
	*function
	above, below []quad
	flat, one    [2]quad
}

func (f *function) newTanh() tanh {
	last := f.constant(135135)
	t := tanh{function: f, flat: [2]quad{f.constant(-5), f.constant(5)}, one: [2]quad{f.constant(-1), f.constant(1)}}
	t.above = []quad{t.one[1], f.constant(378), f.constant(17325), last}
	t.below = []quad{f.constant(28), f.constant(3150), f.constant(62370), last}
	return t
}

func (t tanh) clamp(x quad, bounds [2]quad) {
	t.byQuad(fmax, x, bounds[0], x)
	t.byQuad(fmin, x, bounds[1], x)
}

func (t tanh) polynomial(coefficients []quad, x quad) quad {
	sum := t.result(fmul, coefficients[0], x)
	t.add(coefficients[1], sum)
	for _, coefficient := range coefficients[2:] {
		t.multiplyBy(x, sum)
		t.add(coefficient, sum)
	}
	return sum
}

func (t tanh) apply(x quad) {
	t.scope(func() {
		t.clamp(x, t.flat)
		square := t.result(fmul, x, x)
		t.multiplyBy(t.polynomial(t.above, square), x)
		t.byQuad(fdiv, x, t.polynomial(t.below, square), x)
		t.clamp(x, t.one)
	})
}

// decideQPSK takes four symbols at a time, and then one. The lanes that one leaves empty hold zeros.
func (f *function) decideQPSK() {
	t, level := f.newTanh(), f.constant(1/math.Sqrt2)
	cos, sin, slope := f.scalar("cos"), f.scalar("sin"), f.scalar("slope")
	distance, doubt, along, across := f.zero(), f.zero(), f.zero(), f.zero()
	decide := func(x pair, ones quad) (mean pair) {
		z := f.zeroPair()
		f.addScaled(cos, x.re, z.re)
		f.addScaled(sin, x.im, z.re)
		f.addScaled(cos, x.im, z.im)
		f.removeScaled(sin, x.re, z.im)
		mean = x
		for _, part := range [][2]quad{{z.re, mean.re}, {z.im, mean.im}} {
			f.scope(func() {
				heard, sign := part[0], part[1]
				f.byElement(fmulElement, heard, slope, sign)
				t.apply(sign)
				f.add(f.result(fsub, ones, f.result(fmul, sign, sign)), doubt)
				f.multiplyBy(level, sign)
				f.addProduct(heard, sign, along)
				off := f.result(fsub, heard, sign)
				f.addProduct(off, off, distance)
			})
		}
		f.addProduct(z.im, mean.re, across)
		f.byQuad(fsub, across, f.result(fmul, z.re, mean.im), across)
		return mean
	}

	mean, heard, left, groups := f.pointer("mean"), f.pointer("heard"), f.length("heard"), f.newInteger()
	f.emit("LSR $%d, %v, %v", log2(lanes), left, groups)
	f.emit("AND $%d, %v", lanes-1, left)
	f.repeat(groups, 1, func() { f.storeNextParted(decide(f.loadNextParted(heard), t.one[1]), mean) })
	firstLane := f.constant(1, 0, 0, 0)
	f.repeat(left, 1, func() {
		m := decide(pair{quad{f.loadNextScalar(heard).register}, quad{f.loadNextScalar(heard).register}}, firstLane)
		f.emit("FSTPS.P (F%d, F%d), %d(%v)", m.re[0], m.im[0], complexBytes, mean)
	})
	f.returnSum(distance, "distance")
	f.returnSum(doubt, "doubt")
	f.returnSum(along, "matchRe")
	f.returnSum(across, "matchIm")
}
