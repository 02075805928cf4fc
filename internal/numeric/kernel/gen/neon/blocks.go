package main

// The kernels that work on blocks of four rows. Their equations are with the Go twins, in ../../portable.go. A tile
// is as wide as a block is high, so block i of a product takes exactly tile i of a.

const blockRows = 4

// block holds four rows of one tile.
type block [blockRows]pair

func (f *function) zeroBlock() (b block) {
	for j := range b {
		b[j] = f.zeroPair()
	}
	return b
}

func (f *function) loadBlock(from integer) (b block) {
	for j := range b {
		b[j] = f.loadRow(from, j)
	}
	return b
}

// eachBlock runs body for row = 0, 4, ... below the parameter "rows". a points at the tile of the parameter "a"
// that holds the columns from row on, and body may move it.
func (f *function) eachBlock(body func(row, a integer)) {
	tile := f.pointer("a")
	tileBytes := f.times(f.integer("aTile"), f.scalarBytes)
	row := f.zeroInteger()
	f.repeat(f.integer("rows"), blockRows, func() {
		body(row, f.move(tile))
		f.advanceBy(tile, tileBytes, 1)
		f.advance(row, blockRows)
	})
}

// conjProducts adds conj(a[j])·x to row j, for j from start on, or subtracts it. The terms with a's real part go
// to first and the others to second, which may be the same block.
func (f *function) conjProducts(a, x pair, start int, first, second block, subtract bool) {
	plus, minus := f.addScaled, f.removeScaled
	if subtract {
		plus, minus = minus, plus
	}
	for j := start; j < blockRows; j++ {
		plus(a.re.lane(j), x.re, first[j].re)
		plus(a.re.lane(j), x.im, first[j].im)
	}
	for j := start; j < blockRows; j++ {
		plus(a.im.lane(j), x.im, second[j].re)
		minus(a.im.lane(j), x.re, second[j].im)
	}
}

// accumulate folds count rows of conj(a)·b into sums, and leaves a and b after them. Four FMA pipes with a latency
// of four cycles need 16 independent sums: a block of float64 has them, and one of float32 takes a second block.
func (f *function) accumulate(sums block, a, b, count integer, subtract bool) {
	f.scope(func() {
		second, isDoubled := sums, f.scalarBytes == 4
		if isDoubled {
			second = f.zeroBlock()
		}
		f.repeat(count, 1, func() {
			f.conjProducts(f.loadNextRow(a), f.loadNextRow(b), 0, sums, second, subtract)
		})
		if isDoubled {
			for j := range sums {
				f.addPair(second[j], sums[j])
			}
		}
	})
}

// blockOfProduct returns four rows of aᴴb, summed from row lower·row to depth.
func (f *function) blockOfProduct(row, a integer) block {
	skipped, count, b := f.integer("lower"), f.integer("depth"), f.pointer("b")
	f.emit("MUL %v, %v", row, skipped)
	f.emit("SUB %v, %v", skipped, count)
	f.advanceBy(a, skipped, f.rowBytes())
	f.advanceBy(b, skipped, f.rowBytes())
	sums := f.zeroBlock()
	f.accumulate(sums, a, b, count, false)
	return sums
}

func (f *function) multiply() {
	dst, base, scale := f.pointer("dst"), f.pointer("base"), f.scalar("scale")
	f.eachBlock(func(row, a integer) {
		sums := f.blockOfProduct(row, a)
		f.when(base, func() {
			for _, sum := range sums {
				f.scope(func() {
					added := f.loadNextRow(base)
					f.addScaled(scale, added.re, sum.re)
					f.addScaled(scale, added.im, sum.im)
				})
			}
		})
		for j, sum := range sums {
			f.storeRow(sum, dst, j)
		}
		f.advance(dst, blockRows*f.rowBytes())
	})
}

func (f *function) energy() {
	squares := f.zeroPair()
	f.eachBlock(func(row, a integer) {
		for _, sum := range f.blockOfProduct(row, a) {
			f.addParts(sum, sum, squares)
		}
	})
	f.storeNext(f.fold(squares), f.pointer("out"))
}

func (f *function) form() {
	above, diagonal := f.zeroPair(), f.zero()
	f.eachBlock(func(row, a integer) {
		sums, b := f.zeroBlock(), f.pointer("b")
		f.accumulate(sums, a, b, f.move(row), false)
		// Inside the diagonal block only the entries above the diagonal take a full product.
		for k := range blockRows {
			f.scope(func() {
				entries, x := f.loadRow(a, k), f.loadRow(b, k)
				f.conjProducts(entries, x, k+1, sums, sums, false)
				f.addParts(x, sums[k], above)
				f.multiplyBy(x.re, x.re)
				f.addProduct(x.im, x.im, x.re)
				f.addScaled(entries.re.lane(k), x.re, diagonal)
			})
		}
	})
	total := f.fold(above)
	f.add(total, total)
	f.add(diagonal, total)
	f.storeNext(total, f.pointer("out"))
}

func (f *function) solve() {
	b, reciprocals := f.pointer("b"), f.pointer("reciprocals")
	squares := f.zeroPair()
	f.eachBlock(func(row, a integer) {
		sums, z := f.loadBlock(b), f.pointer("z")
		f.advance(b, blockRows*f.rowBytes())
		f.accumulate(sums, a, z, f.move(row), true)
		// Each row is now scaled, stored, and taken out of the rows below it.
		scales := f.loadNext(reciprocals)
		for k, x := range sums {
			f.scalePair(scales.lane(k), x)
			f.storeRow(x, z, k)
			if k+1 < blockRows {
				f.scope(func() { f.conjProducts(f.loadRow(a, k), x, k+1, sums, sums, true) })
			}
			f.addParts(x, x, squares)
		}
	})
	f.storeNext(f.fold(squares), f.pointer("out"))
}

// factor has one block to do, the one on the diagonal, and all that it needs of a is in z.
func (f *function) factor() {
	z, first, one := f.pointer("z"), f.integer("first"), f.scalar("one")
	diagonal, reciprocals := f.move(z), f.pointer("reciprocals")
	f.advanceBy(diagonal, first, f.rowBytes())
	f.advanceBy(reciprocals, first, f.scalarBytes)
	sums := f.loadBlock(diagonal)
	f.accumulate(sums, z, f.move(z), first, true)
	for k, x := range sums {
		pivot, scale := x.re.lane(k), f.newVector()
		f.emit("VDUP V%d.%s[%d], V%d.%s", pivot.register, pick(f, "S", "D"), pivot.index, scale, pick(f, "S4", "D2"))
		f.emit("%s F%d, F%[2]d", f.scalarOp("FSQRT"), scale)
		f.emit("%s F%d, F%d, F%[2]d", f.scalarOp("FDIV"), scale, one.register)
		f.emit("%s F%d, %d(%v)", f.scalarOp("FMOV"), scale, k*f.scalarBytes, reciprocals)
		f.scalePair(element{scale, 0}, x)
		f.storeRow(x, diagonal, k)
		f.conjProducts(x, x, k+1, sums, sums, true)
	}
}
