package main

// The kernels that work on row vectors. Their equations are with the Go twins, in ../../portable.go.

// split walks along a row vector, whose real and imaginary parts lie in two planes.
type split struct{ re, im integer }

// splitOf starts at the named parameter, whose imaginary parts begin planeBytes after its real ones.
func (f *function) splitOf(name string, planeBytes integer) split {
	re := f.pointer(name)
	return split{re, f.sum(re, planeBytes)}
}

func (f *function) loadNextPair(from split) pair {
	return pair{f.loadNext(from.re), f.loadNext(from.im)}
}

func (f *function) storeNextPair(x pair, to split) {
	f.storeNext(x.re, to.re)
	f.storeNext(x.im, to.im)
}

// rowChange is called once for every four rows, and returns what is done to each of them before it is used.
type rowChange func() func(k int, row pair)

// sumRows returns the sum of x[k]·tile[k] over count rows, and leaves tile after them. change may be nil.
func (f *function) sumRows(x split, tile, count integer, change rowChange) pair {
	// The products with x's real and imaginary parts are summed apart, in eight registers, so that few FMAs wait.
	sums := []pair{f.zeroPair()}
	f.scope(func() {
		for range pick(f, 3, 1) {
			sums = append(sums, f.zeroPair())
		}
		f.repeat(count, blockRows, func() {
			factors, changeRow := f.loadNextPair(x), func(int, pair) {}
			if change != nil {
				changeRow = change()
			}
			for k := range blockRows {
				f.scope(func() {
					row := f.loadRow(tile, k)
					changeRow(k, row)
					byReal, byImaginary := sums[2*k%len(sums)], sums[(2*k+1)%len(sums)]
					f.addScaled(factors.re.lane(k), row.re, byReal.re)
					f.addScaled(factors.re.lane(k), row.im, byReal.im)
					f.removeScaled(factors.im.lane(k), row.im, byImaginary.re)
					f.addScaled(factors.im.lane(k), row.re, byImaginary.im)
				})
			}
			f.advance(tile, blockRows*f.rowBytes())
		})
		for half := len(sums) / 2; half > 0; half /= 2 {
			for i := range half {
				f.addPair(sums[half+i], sums[i])
			}
		}
	})
	return sums[0]
}

func (f *function) rowProduct() {
	out, b := split{f.pointer("outRe"), f.pointer("outIm")}, f.pointer("b")
	planeBytes := f.times(f.integer("plane"), f.scalarBytes)
	f.repeat(f.integer("tiles"), 1, func() {
		f.storeNextPair(f.sumRows(f.splitOf("x", planeBytes), b, f.integer("rows"), nil), out)
	})
}

func (f *function) step() {
	planeBytes := f.times(f.integer("tiles"), f.quadBytes())
	f.scope(func() { f.stepThroughInverse(planeBytes) })
	f.stepThroughRoot(planeBytes)
}

// stepThroughInverse updates the inverse if it is asked to, and finds p and d in the same pass.
func (f *function) stepThroughInverse(planeBytes integer) {
	d, tile := f.zeroPair(), f.pointer("inverse")
	p, x := f.splitOf("p", planeBytes), f.splitOf("x", planeBytes)
	finishTile := func(change rowChange) {
		sum := f.sumRows(f.splitOf("x", planeBytes), tile, f.integer("rows"), change)
		f.storeNextPair(sum, p)
		f.addParts(f.loadNextPair(x), sum, d)
	}
	f.either(f.integer("update"), func() {
		across, weight := f.splitOf("u", planeBytes), f.scalar("weight")
		f.repeat(f.integer("tiles"), 1, func() {
			weighted := f.loadNextPair(across)
			f.scalePair(weight, weighted)
			finishTile(f.rankOneUpdate(tile, f.splitOf("u", planeBytes), weighted))
		})
	}, func() {
		f.repeat(f.integer("tiles"), 1, func() { finishTile(nil) })
	})
	f.returnSum(f.fold(d), "d")
}

// rankOneUpdate takes conj(u[k])·weighted from each row k of a tile.
func (f *function) rankOneUpdate(tile integer, u split, weighted pair) rowChange {
	return func() func(int, pair) {
		factors := f.loadNextPair(u)
		return func(k int, row pair) {
			f.removeScaled(factors.re.lane(k), weighted.re, row.re)
			f.removeScaled(factors.re.lane(k), weighted.im, row.im)
			f.removeScaled(factors.im.lane(k), weighted.im, row.re)
			f.addScaled(factors.im.lane(k), weighted.re, row.im)
			f.storeRow(row, tile, k)
		}
	}
}

// stepThroughRoot finds e = ‖p·root‖², past the zeros of a lower triangular root.
func (f *function) stepThroughRoot(planeBytes integer) {
	e, root := f.zeroPair(), f.pointer("root")
	skipped, lower := f.zeroInteger(), f.integer("lower")
	f.repeat(f.integer("rootTiles"), 1, func() {
		p, count := f.splitOf("p", planeBytes), f.integer("rows")
		f.emit("SUB %v, %v", skipped, count)
		f.advanceBy(root, skipped, f.rowBytes())
		f.advanceBy(p.re, skipped, f.scalarBytes)
		f.advanceBy(p.im, skipped, f.scalarBytes)
		sum := f.sumRows(p, root, count, nil)
		f.addParts(sum, sum, e)
		f.advanceBy(skipped, lower, lanes)
	})
	f.returnSum(f.fold(e), "e")
}

func (f *function) gather() {
	dst, vectors, scales, indices := f.pointer("dst"), f.pointer("vectors"), f.pointer("scales"), f.pointer("indices")
	planeBytes := f.times(f.integer("tiles"), f.quadBytes())
	tileBytes := f.times(f.integer("dstTile"), f.scalarBytes)
	f.repeat(f.length("indices"), 1, func() {
		offset, start := f.newInteger(), f.move(vectors)
		f.emit("MOVW.P 4(%v), %v", indices, offset)
		f.emit("MUL %v, %v", planeBytes, offset)
		f.advanceBy(start, offset, 2)
		from, to := split{start, f.sum(start, planeBytes)}, f.move(dst)
		scale := f.loadNextScalar(scales)
		f.repeat(f.integer("tiles"), 1, func() {
			row := f.loadNextPair(from)
			f.scalePair(scale, row)
			f.storeRow(row, to, 0)
			f.advanceBy(to, tileBytes, 1)
		})
		f.advance(dst, f.rowBytes())
	})
}

// peak does 12 FMAs of four lanes per round and touches no memory. Where a quad is one register, two rounds run
// side by side to fill four pipes.
func (f *function) peak() {
	const perRound = 12
	x, together := f.zero(), pick(f, 2, 1)
	sums := make([]quad, together*perRound)
	for i := range sums {
		sums[i] = f.zero()
	}
	f.repeat(f.integer("rounds"), together, func() {
		for _, sum := range sums {
			f.addProduct(x, x, sum)
		}
	})
}
