package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const blockRows = 4

// block holds four rows of one tile.
type block [blockRows]pair

func (v variant) zeroBlock() (b block) {
	for j := range b {
		b[j] = v.zeroPair()
	}
	return b
}

func (v variant) loadBlock(from reg.Register) (b block) {
	for j := range b {
		b[j] = v.loadRow(at(from, j*v.rowBytes()))
	}
	return b
}

// eachBlock runs body for row = first, first+4, ... below the parameter "rows". column points at entry (0, row) of
// the parameter "a".
func (v variant) eachBlock(row reg.Register, body func(column reg.Register)) {
	a, tileBytes := pointer("a"), times(integer("aTile"), v.scalarBytes)
	left := integer("rows")
	build.SUBQ(row, left)
	repeat(left, blockRows, func() {
		column, lane := clone(row), clone(row)
		build.SHRQ(log2(v.lanes()), column)
		build.IMULQ(tileBytes, column)
		build.ANDQ(operand.U8(v.lanes()-1), lane)
		build.ADDQ(a, column)
		build.LEAQ(operand.Mem{Base: column, Index: lane, Scale: uint8(v.scalarBytes)}, column)
		body(column)
		advance(row, blockRows)
	})
}

// conjProduct adds conj(a)·x to first + second, or subtracts it.
func (v variant) conjProduct(a operand.Mem, x, first, second pair, subtract bool) {
	plus, minus := v.addProduct, v.subProduct
	if subtract {
		plus, minus = minus, plus
	}
	re, im := v.broadcast(a), v.broadcast(a.Offset(v.vectorBytes))
	plus(re, x.re, first.re)
	plus(re, x.im, first.im)
	plus(im, x.im, second.re)
	minus(im, x.re, second.im)
}

// accumulate folds count rows of conj(a)·b into sums, and leaves a and b after them.
func (v variant) accumulate(sums block, a, b, count reg.Register, subtract bool) {
	second := sums
	if v.wide() { // registers to spare: halve each chain of dependent FMAs
		second = v.zeroBlock()
	}
	repeat(count, 1, func() {
		x := v.loadRow(at(b, 0))
		for j := range sums {
			v.conjProduct(at(a, j*v.scalarBytes), x, sums[j], second[j], subtract)
		}
		advance(a, v.rowBytes())
		advance(b, v.rowBytes())
	})
	if v.wide() {
		for j := range sums {
			v.add(second[j].re, sums[j].re)
			v.add(second[j].im, sums[j].im)
		}
	}
}

// accumulateDepth folds rows lower·row to depth into sums.
func (v variant) accumulateDepth(sums block, column, row reg.Register) {
	first, count, b := integer("lower"), integer("depth"), pointer("b")
	build.IMULQ(row, first)
	build.SUBQ(first, count)
	times(first, v.rowBytes())
	build.ADDQ(first, column)
	build.ADDQ(first, b)
	v.accumulate(sums, column, b, count, false)
}

func (v variant) multiply() {
	v.begin("multiply", "(dst, base, a, b []T, scale T, aTile, rows, depth, lower int)")
	dst, base, row := pointer("dst"), pointer("base"), zeroInteger()
	v.eachBlock(row, func(column reg.Register) {
		sums := v.zeroBlock()
		v.accumulateDepth(sums, column, row)
		store := newLabel()
		build.TESTQ(base, base)
		build.JZ(operand.LabelRef(store))
		scale := v.broadcast(argument("scale"))
		for j, sum := range sums {
			v.addProduct(at(base, j*v.rowBytes()), scale, sum.re)
			v.addProduct(at(base, j*v.rowBytes()+v.vectorBytes), scale, sum.im)
		}
		advance(base, blockRows*v.rowBytes())
		build.Label(store)
		for j, sum := range sums {
			v.storeRow(sum, at(dst, j*v.rowBytes()))
		}
		advance(dst, blockRows*v.rowBytes())
	})
	v.end()
}

func (v variant) energy() {
	v.begin("energy", "(out, a, b []T, aTile, rows, depth, lower int)")
	total, row := v.zero(), zeroInteger()
	v.eachBlock(row, func(column reg.Register) {
		sums := v.zeroBlock()
		v.accumulateDepth(sums, column, row)
		for _, sum := range sums {
			v.addSquares(sum, total)
		}
	})
	build.VMOVUPS(total, at(pointer("out"), 0))
	v.end()
}

func (v variant) form() {
	v.begin("form", "(out, a, b []T, aTile, rows int)")
	above, diagonal, row := v.zero(), v.zero(), zeroInteger()
	v.eachBlock(row, func(column reg.Register) {
		sums, b := v.zeroBlock(), pointer("b")
		v.accumulate(sums, column, b, clone(row), false)
		// Inside the diagonal block only the entries above the diagonal take a full product.
		for k := range blockRows {
			x := v.loadRow(at(b, k*v.rowBytes()))
			for j := k + 1; j < blockRows; j++ {
				v.conjProduct(at(column, k*v.rowBytes()+j*v.scalarBytes), x, sums[j], sums[j], false)
			}
			v.addProduct(x.re, sums[k].re, above)
			v.addProduct(x.im, sums[k].im, above)
			v.scale(x.re, x.re)
			v.addProduct(x.im, x.im, x.re)
			v.addProduct(v.broadcast(at(column, k*v.rowBytes()+k*v.scalarBytes)), x.re, diagonal)
		}
	})
	v.add(above, above)
	v.add(diagonal, above)
	build.VMOVUPS(above, at(pointer("out"), 0))
	v.end()
}

// substitute finishes a block of a triangular system: each row is scaled, stored at z, and taken out of the rows
// below it. column points at the block's diagonal.
func (v variant) substitute(sums block, column, z reg.Register, reciprocal func(k int) reg.VecVirtual) {
	for k, x := range sums {
		scale := reciprocal(k)
		v.scale(scale, x.re)
		v.scale(scale, x.im)
		v.storeRow(x, at(z, k*v.rowBytes()))
		for j := k + 1; j < blockRows; j++ {
			v.conjProduct(at(column, k*v.rowBytes()+j*v.scalarBytes), x, sums[j], sums[j], true)
		}
	}
}

func (v variant) solve() {
	v.begin("solve", "(out, z, a, b, reciprocals []T, aTile, rows int)")
	b, reciprocals := pointer("b"), pointer("reciprocals")
	total, row := v.zero(), zeroInteger()
	v.eachBlock(row, func(column reg.Register) {
		sums, z := v.loadBlock(b), pointer("z")
		v.accumulate(sums, column, z, clone(row), true)
		v.substitute(sums, column, z, func(k int) reg.VecVirtual {
			return v.broadcast(at(reciprocals, k*v.scalarBytes))
		})
		for _, x := range sums {
			v.addSquares(x, total)
		}
		advance(b, blockRows*v.rowBytes())
		advance(reciprocals, blockRows*v.scalarBytes)
	})
	build.VMOVUPS(total, at(pointer("out"), 0))
	v.end()
}

func (v variant) factor() {
	v.begin("factor", "(z, a, reciprocals []T, one T, aTile, first, rows int)")
	row, reciprocals := integer("first"), pointer("reciprocals")
	v.eachBlock(row, func(column reg.Register) {
		z, own := pointer("z"), times(clone(row), v.rowBytes())
		build.ADDQ(z, own)
		sums := v.loadBlock(own)
		v.accumulate(sums, column, z, clone(row), true)
		v.substitute(sums, column, z, func(k int) reg.VecVirtual {
			move, pivot, inverse := pick(v, build.VMOVSS, build.VMOVSD), build.XMM(), build.XMM()
			build.VMOVUPS(sums[k].re, at(z, k*v.rowBytes()))
			move(at(column, k*v.rowBytes()+k*v.scalarBytes), pivot)
			pick(v, build.VSQRTSS, build.VSQRTSD)(pivot, pivot, pivot)
			move(argument("one"), inverse)
			pick(v, build.VDIVSS, build.VDIVSD)(pivot, inverse, inverse)
			move(inverse, operand.Mem{Base: reciprocals, Index: row, Scale: uint8(v.scalarBytes), Disp: k * v.scalarBytes})
			return v.broadcast(inverse)
		})
	})
	v.end()
}
