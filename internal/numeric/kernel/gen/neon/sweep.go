package main

// The routines of package sweep, whose equations are with its Go twins. They take complex64 samples as they arrive,
// an instant to a row, and work down a strip of antennas at a time.

const (
	complexBytes = 8
	// A group is four antennas, which fill a pair of registers. A wide strip is as many as the registers allow.
	groupBytes = lanes * complexBytes
	wideGroups = 4
)

// strip is the antennas in hand. offset is the bytes to the first of them.
type strip struct {
	*function
	groups int
	offset integer
}

// eachStrip covers the antennas of the named parameter, first with wide strips and then with single groups.
func (f *function) eachStrip(perAntenna string, body func(strip)) {
	left, offset := f.length(perAntenna), f.zeroInteger()
	for _, groups := range []int{wideGroups, 1} {
		f.scope(func() {
			strips := f.newInteger()
			f.emit("LSR $%d, %v, %v", log2(groups*lanes), left, strips)
			f.emit("AND $%d, %v", groups*lanes-1, left)
			f.repeat(strips, 1, func() {
				body(strip{f, groups, offset})
				f.advance(offset, groups*groupBytes)
			})
		})
	}
}

// start points at the strip's part of a parameter.
func (s strip) start(name string) integer {
	address := s.pointer(name)
	s.advanceBy(address, s.offset, 1)
	return address
}

// eachRow runs body with the address of the strip in each row of x.
func (s strip) eachRow(body func(row integer)) {
	row, stride := s.start("x"), s.integer("stride")
	s.repeat(s.integer("rows"), 1, func() {
		body(row)
		s.advanceBy(row, stride, complexBytes)
	})
}

// eachGroup runs body for each group, and frees its registers in between.
func (s strip) eachGroup(body func(j int)) {
	for j := range s.groups {
		s.scope(func() { body(j) })
	}
}

func (s strip) collect(group func(j int) pair) []pair {
	all := make([]pair, s.groups)
	for j := range all {
		all[j] = group(j)
	}
	return all
}

func (s strip) zeros() []pair { return s.collect(func(int) pair { return s.zeroPair() }) }

// A routine that treats real and imaginary parts alike loads them as they lie. Its pairs are just eight reals.

func (s strip) load(name string) []pair {
	from := s.start(name)
	return s.collect(func(j int) pair { return s.loadRow(from, j) })
}

func (s strip) store(values []pair, name string) {
	to := s.start(name)
	for j, x := range values {
		s.storeRow(x, to, j)
	}
}

func (x pair) registers() quad { return quad{x.re[0], x.im[0]} }

// The others part them while loading, and leave the address after the group.

func (f *function) loadNextParted(from integer) pair {
	x := f.newPair()
	f.emit("VLD2.P %d(%v), [V%d.S4, V%d.S4]", groupBytes, from, x.re[0], x.im[0])
	return x
}

func (f *function) storeNextParted(x pair, to integer) {
	f.emit("VST2.P [V%d.S4, V%d.S4], %d(%v)", x.re[0], x.im[0], groupBytes, to)
}

func (s strip) loadParted(name string) []pair {
	from := s.start(name)
	return s.collect(func(int) pair { return s.loadNextParted(from) })
}

// addWeighted adds weight·x, for a weight whose parts are the first two lanes of a register.
func (f *function) addWeighted(weight vector, x, to pair) {
	re, im := element{weight, 0}, element{weight, 1}
	f.addScaled(re, x.re, to.re)
	f.addScaled(re, x.im, to.im)
	f.removeScaled(im, x.im, to.re)
	f.addScaled(im, x.re, to.im)
}

func (f *function) loadNextComplex(from integer) vector {
	x := f.newVector()
	f.emit("FMOVD.P %d(%v), F%d", complexBytes, from, x)
	return x
}

func (f *function) combine() {
	f.eachStrip("sums", func(s strip) {
		sums, weights := s.zeros(), s.pointer("weights")
		s.eachRow(func(row integer) {
			weight, from := s.loadNextComplex(weights), s.move(row)
			s.eachGroup(func(j int) { s.addWeighted(weight, s.loadNextParted(from), sums[j]) })
		})
		to := s.start("sums")
		s.eachGroup(func(j int) { s.storeNextParted(sums[j], to) })
	})
}

func (f *function) squares() {
	f.eachStrip("sums", func(s strip) {
		sums := s.zeros()
		s.eachRow(func(row integer) {
			s.eachGroup(func(j int) {
				x := s.loadRow(row, j)
				s.addParts(x, x, sums[j])
			})
		})
		s.store(sums, "sums")
	})
}

func (f *function) extremes() {
	f.eachStrip("lows", func(s strip) {
		lows, highs := s.load("lows"), s.load("highs")
		s.eachRow(func(row integer) {
			s.eachGroup(func(j int) {
				x := s.loadRow(row, j).registers()
				s.byQuad(fmin, x, lows[j].registers(), lows[j].registers())
				s.byQuad(fmax, x, highs[j].registers(), highs[j].registers())
			})
		})
		s.store(lows, "lows")
		s.store(highs, "highs")
	})
}

func (f *function) outside() {
	ones := f.newVector()
	f.emit("FMOVS $1.0, F%d", ones)
	f.emit("VDUP V%d.S[0], V%[1]d.S4", ones)
	f.eachStrip("counts", func(s strip) {
		counts, lows, highs := s.zeros(), s.load("lows"), s.load("highs")
		s.eachRow(func(row integer) {
			s.eachGroup(func(j int) {
				x, isLow := s.loadRow(row, j).registers(), s.newPair().registers()
				s.byQuad(fcmge, lows[j].registers(), x, isLow)
				s.byQuad(fcmge, x, highs[j].registers(), x)
				for i := range x {
					s.emit("VORR V%d.B16, V%d.B16, V%[2]d.B16", isLow[i], x[i])
					s.emit("VAND V%d.B16, V%d.B16, V%[2]d.B16", ones, x[i])
				}
				s.add(x, counts[j].registers())
			})
		})
		s.store(counts, "counts")
	})
}

func (f *function) addOuter() {
	f.eachStrip("vector", func(s strip) {
		added, weights := s.loadParted("vector"), s.pointer("weights")
		s.eachRow(func(row integer) {
			weight, from, to := s.loadNextComplex(weights), s.move(row), s.move(row)
			s.eachGroup(func(j int) {
				x := s.loadNextParted(from)
				s.addWeighted(weight, added[j], x)
				s.storeNextParted(x, to)
			})
		})
	})
}

func (f *function) project() {
	f.eachStrip("probe", func(s strip) {
		probe, sums := s.loadParted("probe"), s.pointer("sums")
		s.eachRow(func(row integer) {
			alike, crossed, from := s.zeroPair(), s.zeroPair(), s.move(row)
			s.eachGroup(func(j int) {
				x := s.loadNextParted(from)
				s.addParts(x, probe[j], alike)
				s.addParts(x, pair{probe[j].im, probe[j].re}, crossed)
			})
			s.byQuad(fsub, alike.re, alike.im, alike.re)
			total := alike.re
			s.byQuad(faddp, total, s.fold(crossed), total)
			s.byQuad(faddp, total, total, total)
			s.addToNext(total, "FMOVD", complexBytes, sums)
		})
	})
}

func (f *function) levels() {
	f.eachStrip("scales", func(s strip) {
		scales, sums := s.load("scales"), s.pointer("sums")
		s.eachRow(func(row integer) {
			parts := s.zeroPair()
			s.eachGroup(func(j int) {
				x := s.loadRow(row, j)
				s.multiplyBy(x.registers(), x.registers())
				s.addParts(x, scales[j], parts)
			})
			total := s.fold(parts)
			s.byQuad(faddp, total, total, total)
			s.byQuad(faddp, total, total, total)
			s.addToNext(total, "FMOVS", s.scalarBytes, sums)
		})
	})
}

// addToNext adds the first bytes of total to memory, by the move of that size, and leaves the address after them.
func (f *function) addToNext(total quad, move string, bytes int, address integer) {
	held := f.newQuad()
	f.emit("%s (%v), F%d", move, address, held[0])
	f.add(total, held)
	f.emit("%s.P F%d, %d(%v)", move, held[0], bytes, address)
}
