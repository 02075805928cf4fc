package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// split addresses a row vector: its real parts, and plane bytes later its imaginary ones.
type split struct{ base, plane reg.Register }

func (s split) re(offset int) operand.Mem { return at(s.base, offset) }
func (s split) im(offset int) operand.Mem {
	return operand.Mem{Base: s.base, Index: s.plane, Scale: 1, Disp: offset}
}

// terms are the four real sums of a complex product, kept apart so that no FMA waits for another.
type terms struct{ reRe, imIm, reIm, imRe reg.VecVirtual }

func (v variant) zeroTerms() terms { return terms{v.zero(), v.zero(), v.zero(), v.zero()} }

// addTerms adds x[k]·row.
func (v variant) addTerms(t terms, x split, k int, row pair) {
	re, im := v.broadcast(x.re(k*v.scalarBytes)), v.broadcast(x.im(k*v.scalarBytes))
	v.addProduct(re, row.re, t.reRe)
	v.addProduct(re, row.im, t.reIm)
	v.subProduct(im, row.im, t.imIm)
	v.addProduct(im, row.re, t.imRe)
}

// sumRows returns the sum of x[k]·row(k) over count rows, and leaves tile after them.
func (v variant) sumRows(x split, tile, count reg.Register, row func(k int) pair, moved ...reg.Register) pair {
	sums := [2]terms{v.zeroTerms(), v.zeroTerms()}
	repeat(count, blockRows, func() {
		for k := range blockRows {
			v.addTerms(sums[k%2], x, k, row(k))
		}
		advance(tile, blockRows*v.rowBytes())
		for _, vector := range append(moved, x.base) {
			advance(vector, blockRows*v.scalarBytes)
		}
	})
	for _, t := range sums {
		v.add(t.imIm, t.reRe)
		v.add(t.imRe, t.reIm)
	}
	v.add(sums[1].reRe, sums[0].reRe)
	v.add(sums[1].reIm, sums[0].reIm)
	return pair{sums[0].reRe, sums[0].reIm}
}

func (v variant) plainRows(x split, tile, count reg.Register) pair {
	return v.sumRows(x, tile, count, func(k int) pair { return v.loadRow(at(tile, k*v.rowBytes())) })
}

func (v variant) rowProduct() {
	v.begin("rowProduct", "(outRe, outIm, x, b []T, plane, rows, tiles int)")
	re, im, b := pointer("outRe"), pointer("outIm"), pointer("b")
	plane := times(integer("plane"), v.scalarBytes)
	repeat(integer("tiles"), 1, func() {
		sum := v.plainRows(split{pointer("x"), plane}, b, integer("rows"))
		build.VMOVUPS(sum.re, at(re, 0))
		build.VMOVUPS(sum.im, at(im, 0))
		advance(re, v.vectorBytes)
		advance(im, v.vectorBytes)
	})
	v.end()
}

func (v variant) step() {
	v.begin("step", "(p, inverse, u, x, root []T, weight T, update, rows, tiles, rootTiles, lower int) (d, e T)")
	plane := times(integer("tiles"), v.vectorBytes)
	d := v.zero()
	eachTile := func(product func(tile, offset reg.Register) pair) {
		tile, offset := pointer("inverse"), zeroInteger()
		repeat(integer("tiles"), 1, func() {
			sum := product(tile, offset)
			p, x := split{pointer("p"), plane}, split{pointer("x"), plane}
			build.ADDQ(offset, p.base)
			build.ADDQ(offset, x.base)
			build.VMOVUPS(sum.re, p.re(0))
			build.VMOVUPS(sum.im, p.im(0))
			v.addProduct(x.re(0), sum.re, d)
			v.addProduct(x.im(0), sum.im, d)
			advance(offset, v.vectorBytes)
		})
	}

	plain, measured := newLabel(), newLabel()
	build.CMPQ(argument("update"), operand.U8(0))
	build.JE(operand.LabelRef(plain))
	eachTile(func(tile, offset reg.Register) pair {
		u, own := split{pointer("u"), plane}, split{pointer("u"), plane}
		build.ADDQ(offset, own.base)
		weighted, weight := pair{v.load(own.re(0)), v.load(own.im(0))}, v.broadcast(argument("weight"))
		v.scale(weight, weighted.re)
		v.scale(weight, weighted.im)
		return v.sumRows(split{pointer("x"), plane}, tile, integer("rows"), func(k int) pair {
			row := v.loadRow(at(tile, k*v.rowBytes()))
			re, im := v.broadcast(u.re(k*v.scalarBytes)), v.broadcast(u.im(k*v.scalarBytes))
			v.subProduct(re, weighted.re, row.re)
			v.subProduct(re, weighted.im, row.im)
			v.subProduct(im, weighted.im, row.re)
			v.addProduct(im, weighted.re, row.im)
			v.storeRow(row, at(tile, k*v.rowBytes()))
			return row
		}, u.base)
	})
	build.JMP(operand.LabelRef(measured))
	build.Label(plain)
	eachTile(func(tile, _ reg.Register) pair { return v.plainRows(split{pointer("x"), plane}, tile, integer("rows")) })
	build.Label(measured)
	v.storeSum(d, "d")

	e, root, first := v.zero(), pointer("root"), zeroInteger()
	repeat(integer("rootTiles"), 1, func() {
		p, count := split{pointer("p"), plane}, integer("rows")
		build.SUBQ(first, count)
		build.ADDQ(times(clone(first), v.rowBytes()), root)
		build.ADDQ(times(clone(first), v.scalarBytes), p.base)
		v.addSquares(v.plainRows(p, root, count), e)
		build.ADDQ(times(integer("lower"), v.lanes()), first)
	})
	v.storeSum(e, "e")
	v.end()
}

func (v variant) gather() {
	v.begin("gather", "(dst, vectors, scales []T, indices []int32, dstTile, tiles int)")
	dst, vectors, scales, indices := pointer("dst"), pointer("vectors"), pointer("scales"), pointer("indices")
	plane, tileBytes := times(integer("tiles"), v.vectorBytes), times(integer("dstTile"), v.scalarBytes)
	repeat(build.Load(build.Param("indices").Len(), build.GP64()), 1, func() {
		from, to, scale := split{build.GP64(), plane}, clone(dst), v.broadcast(at(scales, 0))
		build.MOVLQSX(at(indices, 0), from.base)
		build.IMULQ(plane, from.base)
		build.LEAQ(operand.Mem{Base: vectors, Index: from.base, Scale: 2}, from.base)
		repeat(integer("tiles"), 1, func() {
			row := pair{v.load(from.re(0)), v.load(from.im(0))}
			v.scale(scale, row.re)
			v.scale(scale, row.im)
			v.storeRow(row, at(to, 0))
			advance(from.base, v.vectorBytes)
			build.ADDQ(tileBytes, to)
		})
		advance(dst, v.rowBytes())
		advance(scales, v.scalarBytes)
		advance(indices, 4)
	})
	v.end()
}

// peak does 12 independent vector FMAs per round and touches no memory.
func (v variant) peak() {
	v.begin("peak", "(rounds int)")
	x := v.zero()
	var sums [12]reg.VecVirtual
	for i := range sums {
		sums[i] = v.zero()
	}
	repeat(integer("rounds"), 1, func() {
		for _, sum := range sums {
			v.addProduct(x, x, sum)
		}
	})
	v.end()
}
