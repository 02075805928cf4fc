package main

import "fmt"

const (
	lanes       = 4 // of a tile, in either precision
	vectorBytes = 16
)

// vector is the number of a 128-bit register.
type vector int

// quad is four reals: one register of float32, or two of float64.
type quad []vector

// pair is four complex numbers, such as one row of a tile.
type pair struct{ re, im quad }

// element is one real of a register. NEON multiplies a vector by an element directly, so nothing is broadcast.
type element struct {
	register vector
	index    int
}

func (q quad) lane(j int) element {
	perRegister := lanes / len(q)
	return element{q[j/perRegister], j % perRegister}
}

func (f *function) quadBytes() int { return lanes * f.scalarBytes }
func (f *function) rowBytes() int  { return 2 * f.quadBytes() }

func pick[V any](f *function, single, double V) V {
	if f.scalarBytes == 4 {
		return single
	}
	return double
}

func (f *function) newVector() vector { return vector(f.take(&f.vectorsInUse, vectorRegisters)) }

func (f *function) newQuad() quad {
	q := make(quad, f.quadBytes()/vectorBytes)
	for i := range q {
		q[i] = f.newVector()
	}
	return q
}

func (f *function) newPair() pair { return pair{f.newQuad(), f.newQuad()} }

func (f *function) zero() quad {
	q := f.newQuad()
	for _, register := range q {
		f.emit("VMOVI $0, V%d.B16", register)
	}
	return q
}

func (f *function) zeroPair() pair { return pair{f.zero(), f.zero()} }

// Loads and stores. Those with Next in their names leave the address after what they moved.

func (f *function) loadNext(from integer) quad {
	q := f.newQuad()
	if len(q) == 1 {
		f.emit("FMOVQ.P %d(%v), F%d", f.quadBytes(), from, q[0])
	} else {
		f.emit("FLDPQ.P %d(%v), (F%d, F%d)", f.quadBytes(), from, q[0], q[1])
	}
	return q
}

func (f *function) storeNext(q quad, to integer) {
	if len(q) == 1 {
		f.emit("FMOVQ.P F%d, %d(%v)", q[0], f.quadBytes(), to)
	} else {
		f.emit("FSTPQ.P (F%d, F%d), %d(%v)", q[0], q[1], f.quadBytes(), to)
	}
}

// loadRow loads row k of the tile that starts at from.
func (f *function) loadRow(from integer, k int) pair {
	x := f.newPair()
	for i, registers := range x.registerPairs() {
		f.emit("FLDPQ %d(%v), %s", k*f.rowBytes()+2*i*vectorBytes, from, registers)
	}
	return x
}

func (f *function) loadNextRow(from integer) pair {
	x := f.newPair()
	registers := x.registerPairs()
	if len(registers) == 2 {
		f.emit("FLDPQ %d(%v), %s", 2*vectorBytes, from, registers[1])
	}
	f.emit("FLDPQ.P %d(%v), %s", f.rowBytes(), from, registers[0])
	return x
}

func (f *function) storeRow(x pair, to integer, k int) {
	for i, registers := range x.registerPairs() {
		f.emit("FSTPQ %s, %d(%v)", registers, k*f.rowBytes()+2*i*vectorBytes, to)
	}
}

// registerPairs lists x in the order of memory, as operands of the instructions that move two registers.
func (x pair) registerPairs() []string {
	operand := func(first, second vector) string { return fmt.Sprintf("(F%d, F%d)", first, second) }
	if len(x.re) == 1 {
		return []string{operand(x.re[0], x.im[0])}
	}
	return []string{operand(x.re[0], x.re[1]), operand(x.im[0], x.im[1])}
}

// scalarOp is a scalar instruction's name at this precision.
func (f *function) scalarOp(name string) string { return name + pick(f, "S", "D") }

// scalar loads a parameter of type T.
func (f *function) scalar(name string) element {
	x := f.newVector()
	f.emit("%s %s, F%d", f.scalarOp("FMOV"), f.slot(name, "", 0), x)
	return element{x, 0}
}

func (f *function) loadNextScalar(from integer) element {
	x := f.newVector()
	f.emit("%s.P %d(%v), F%d", f.scalarOp("FMOV"), f.scalarBytes, from, x)
	return element{x, 0}
}

// Arithmetic. The last operand is the destination.

func (f *function) addProduct(a, b, to quad) {
	for i := range to {
		f.emit("VFMLA V%d.%[4]s, V%[2]d.%[4]s, V%[3]d.%[4]s", a[i], b[i], to[i], pick(f, "S4", "D2"))
	}
}

func (f *function) add(a, to quad)                     { f.byQuad(fadd, to, a, to) }
func (f *function) multiplyBy(a, to quad)              { f.byQuad(fmul, to, a, to) }
func (f *function) addScaled(s element, x, to quad)    { f.byElement(fmlaElement, x, s, to) }
func (f *function) removeScaled(s element, x, to quad) { f.byElement(fmlsElement, x, s, to) }

func (f *function) addPair(a, to pair) {
	f.add(a.re, to.re)
	f.add(a.im, to.im)
}

func (f *function) scalePair(s element, x pair) {
	f.byElement(fmulElement, x.re, s, x.re)
	f.byElement(fmulElement, x.im, s, x.im)
}

// addParts adds the product of the real parts to to.re, and that of the imaginary parts to to.im. Once folded,
// that is Re(conj(a)·b), but neither product has waited for the other.
func (f *function) addParts(a, b, to pair) {
	f.addProduct(a.re, b.re, to.re)
	f.addProduct(a.im, b.im, to.im)
}

// fold adds the two halves of what addParts gathered.
func (f *function) fold(parts pair) quad {
	f.add(parts.im, parts.re)
	return parts.re
}

// returnSum adds the lanes of q into the named result.
func (f *function) returnSum(q quad, result string) {
	f.byVector(faddp, q[0], q[len(q)-1], q[0])
	f.byVector(faddp, q[0], q[0], q[0])
	f.emit("%s F%d, %s", f.scalarOp("FMOV"), q[0], f.slot(result, "", 0))
}
