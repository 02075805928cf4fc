package main

import (
	"fmt"
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel/gen/butterfly"
)

// The routines of package fft, whose equations are with its Go twins. They part the real and imaginary parts while
// loading, so that a quarter turn costs nothing.

func fftRoutines() []routine {
	routines := []routine{{"product", "(dst, a, b []complex64)", (*function).fftProduct}}
	for _, radix := range butterfly.Radices {
		const start, end = "(dst, src, twiddles []complex64, ", ", width, second, leg int)"
		routines = append(routines,
			routine{fmt.Sprint("wide", radix), start + "rows int" + end, func(f *function) { f.beginPass(radix).wide() }},
			routine{fmt.Sprint("narrow", radix), start + "places []int" + end, func(f *function) { f.beginPass(radix).narrow() }})
	}
	return routines
}

// pass holds the arguments that both kinds share. Distances are in bytes.
type pass struct {
	*function
	program                                *butterfly.Program
	dst, src, twiddles, width, second, leg integer
	weights                                map[float64]element
}

func (f *function) beginPass(radix int) pass {
	inBytes := func(name string) integer { return f.times(f.integer(name), complexBytes) }
	p := pass{
		f, butterfly.Of(radix), f.pointer("dst"), f.pointer("src"), f.pointer("twiddles"),
		inBytes("width"), inBytes("second"), inBytes("leg"), map[float64]element{},
	}
	for _, step := range p.program.Steps {
		weight := math.Abs(step.Weight)
		if _, isLoaded := p.weights[weight]; !isLoaded && weight != 1 {
			p.weights[weight] = element{f.newVector(), 0}
			f.scope(func() {
				f.emit("FMOVS %v, F%d", f.move(fmt.Sprintf("$%#x", math.Float32bits(float32(weight)))), p.weights[weight].register)
			})
		}
	}
	return p
}

// across runs body for each group in so many bytes. The last one overlaps the one before if it must.
func (f *function) across(bytes integer, body func(offset integer)) {
	offset, last, top := f.zeroInteger(), f.move(bytes), f.newLabel()
	f.emit("SUB $%d, %v", groupBytes, last)
	f.place(top)
	f.emit("CMP %v, %v", last, offset)
	f.emit("CSEL GT, %v, %v, %[2]v", last, offset)
	f.scope(func() { body(offset) })
	f.advance(offset, groupBytes)
	f.emit("CMP %v, %v", bytes, offset)
	f.emit("BLT %s", top)
}

func (f *function) loadParted(x pair, from integer) pair {
	f.emit("VLD2 (%v), [V%d.S4, V%d.S4]", from, x.re[0], x.im[0])
	return x
}

func (f *function) storeParted(x pair, to integer) {
	f.emit("VST2 [V%d.S4, V%d.S4], (%v)", x.re[0], x.im[0], to)
}

// complexProduct returns a·b in new registers.
func (f *function) complexProduct(a, b pair) pair {
	y, crossed := f.newPair(), f.newQuad()
	f.byQuad(fmul, a.re, b.re, y.re)
	f.byQuad(fmul, a.im, b.im, crossed)
	f.byQuad(fsub, y.re, crossed, y.re)
	f.byQuad(fmul, a.re, b.im, y.im)
	f.addProduct(a.im, b.re, y.im)
	return y
}

func (f *function) fftProduct() {
	dst, a, b := f.pointer("dst"), f.pointer("a"), f.pointer("b")
	f.repeat(f.length("dst"), lanes, func() { f.storeNextParted(f.complexProduct(f.loadNextParted(a), f.loadNextParted(b)), dst) })
}

func (p pass) wide() {
	p.repeat(p.integer("rows"), 1, func() {
		p.across(p.width, func(offset integer) {
			outputs, to, twiddles := p.butterfly(offset), p.sum(p.dst, offset), p.move(p.twiddles)
			for k, y := range outputs {
				p.scope(func() {
					if k > 0 {
						y = p.zeroPair()
						p.addWeighted(p.loadNextComplex(twiddles), outputs[k], y)
					}
					p.storeParted(y, to)
					p.advanceBy(to, p.width, 1)
				})
			}
		})
		for range p.program.Radix {
			p.advanceBy(p.dst, p.width, 1)
		}
		p.advanceBy(p.src, p.width, 1)
		p.advance(p.twiddles, (p.program.Radix-1)*complexBytes)
	})
}

func (p pass) narrow() {
	bytes := p.times(p.length("places"), complexBytes)
	p.across(bytes, func(offset integer) {
		outputs, twiddles, places := p.butterfly(offset), p.sum(p.twiddles, offset), p.pointer("places")
		p.advanceBy(places, offset, 1)
		to := p.move(p.dst)
		for k, y := range outputs {
			p.scope(func() {
				if k > 0 {
					y = p.complexProduct(y, p.loadParted(p.newPair(), twiddles))
					p.advanceBy(twiddles, bytes, 1)
				}
				p.scatter(y, to, places)
				p.advanceBy(to, p.width, 1)
			})
		}
	})
}

// scatter stores each of four values at its place after to.
func (p pass) scatter(y pair, to, places integer) {
	joined, address := p.newVector(), p.newInteger()
	for lane := range lanes {
		if lane%2 == 0 {
			p.emit("VZIP%d V%d.S4, V%d.S4, V%d.S4", 1+lane/2, y.im[0], y.re[0], joined)
		}
		p.emit("MOVD %d(%v), %v", lane*wordBytes, places, address)
		p.emit("ADD %v<<%d, %v, %[1]v", address, log2(complexBytes), to)
		p.emit("VST1 V%d.D[%d], (%v)", joined, lane%2, address)
	}
}

// butterfly loads a group of each leg, and returns their DFT. A value's registers are used again once nothing reads it.
func (p pass) butterfly(offset integer) (outputs []pair) {
	var values, free []pair
	from, distance := p.sum(p.src, offset), p.second
	for range p.program.Radix {
		values = append(values, p.loadParted(p.newPair(), from))
		p.advanceBy(from, distance, 1)
		distance = p.leg
	}
	for i, step := range p.program.Steps {
		if len(free) == 0 {
			free = append(free, p.newPair())
		}
		a, b, y := values[step.A], values[step.B], free[0]
		if step.Turned {
			p.addTimes(a.re, step.Weight, b.im, y.re)
			p.addTimes(a.im, -step.Weight, b.re, y.im)
		} else {
			p.addTimes(a.re, step.Weight, b.re, y.re)
			p.addTimes(a.im, step.Weight, b.im, y.im)
		}
		values, free = append(values, y), free[1:]
		if !p.program.IsNeededAfter(i, step.A) {
			free = append(free, a)
		}
		if step.B != step.A && !p.program.IsNeededAfter(i, step.B) {
			free = append(free, b)
		}
	}
	for _, v := range p.program.Outputs {
		outputs = append(outputs, values[v])
	}
	return outputs
}

// addTimes sets y to a + weight·b.
func (p pass) addTimes(a quad, weight float64, b, y quad) {
	plain, weighted := fadd, fmlaElement
	if weight < 0 {
		plain, weighted = fsub, fmlsElement
	}
	if math.Abs(weight) == 1 {
		p.byQuad(plain, a, b, y)
		return
	}
	p.emit("VMOV V%d.B16, V%d.B16", a[0], y[0])
	p.byElement(weighted, b, p.weights[math.Abs(weight)], y)
}
