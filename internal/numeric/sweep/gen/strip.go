package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	floatBytes   = 4
	complexBytes = 8
	complexShift = 3 // log₂ of complexBytes
	vectorBytes  = 32
	// widestStrip is in vectors. Some routines hold three registers for each, out of 16.
	widestStrip = 4
)

// strip is a few neighbouring antennas, whose state stays in registers while the rows go by.
type strip struct {
	vectors int
	offset  reg.Register // of its first antenna, in bytes
}

func begin(name, slices string) {
	build.TEXT(name+"AVX2", build.NOSPLIT, "func("+slices+", stride, rows int)")
	build.Pragma("noescape")
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

var labels int

func newLabel() string {
	labels++
	return fmt.Sprintf("l%d", labels)
}

// eachStrip covers the antennas of the named parameter with wide strips, and then with strips of one vector.
func eachStrip(parameter string, body func(strip)) {
	left, offset := build.Load(build.Param(parameter).Len(), build.GP64()), build.GP64()
	build.SHLQ(operand.U8(complexShift), left)
	build.XORQ(offset, offset)
	for _, vectors := range []int{widestStrip, 1} {
		top, done, width := newLabel(), newLabel(), operand.U32(vectors*vectorBytes)
		build.Label(top)
		build.CMPQ(left, width)
		build.JL(operand.LabelRef(done))
		body(strip{vectors, offset})
		build.ADDQ(width, offset)
		build.SUBQ(width, left)
		build.JMP(operand.LabelRef(top))
		build.Label(done)
	}
}

// start points at the strip's share of a parameter.
func (s strip) start(parameter string) operand.Mem {
	base := build.Load(build.Param(parameter).Base(), build.GP64())
	build.ADDQ(s.offset, base)
	return operand.Mem{Base: base}
}

// eachRow gives body the strip's share of each row of x, and that row's item of the parameter perRow, if one is named.
func (s strip) eachRow(perRow string, itemBytes int, body func(row, item operand.Mem)) {
	row := s.start("x")
	left := build.Load(build.Param("rows"), build.GP64())
	stride := build.Load(build.Param("stride"), build.GP64())
	build.SHLQ(operand.U8(complexShift), stride)
	var item operand.Mem
	if perRow != "" {
		item.Base = build.Load(build.Param(perRow).Base(), build.GP64())
	}
	top, done := newLabel(), newLabel()
	build.TESTQ(left, left)
	build.JLE(operand.LabelRef(done))
	build.Label(top)
	body(row, item)
	build.ADDQ(stride, row.Base)
	if perRow != "" {
		build.ADDQ(operand.U8(itemBytes), item.Base)
	}
	build.DECQ(left)
	build.JG(operand.LabelRef(top))
	build.Label(done)
}

func (s strip) zeros() (vectors []reg.VecVirtual) {
	for range s.vectors {
		vectors = append(vectors, zero())
	}
	return vectors
}

func (s strip) load(parameter string) (vectors []reg.VecVirtual) {
	start := s.start(parameter)
	for j := range s.vectors {
		vectors = append(vectors, load(start.Offset(j*vectorBytes)))
	}
	return vectors
}

func (s strip) store(vectors []reg.VecVirtual, parameter string) {
	start := s.start(parameter)
	for j, x := range vectors {
		build.VMOVUPS(x, start.Offset(j*vectorBytes))
	}
}

func zero() reg.VecVirtual {
	x := build.YMM()
	build.VXORPS(x, x, x)
	return x
}

func load(from operand.Mem) reg.VecVirtual {
	x := build.YMM()
	build.VMOVUPS(from, x)
	return x
}

func product(a operand.Op, b reg.VecVirtual) reg.VecVirtual {
	x := build.YMM()
	build.VMULPS(a, b, x)
	return x
}

func broadcast(from operand.Mem) reg.VecVirtual {
	x := build.YMM()
	build.VBROADCASTSS(from, x)
	return x
}

// swapParts exchanges the real and imaginary part of each value.
func swapParts(x reg.VecVirtual) reg.VecVirtual {
	swapped := build.YMM()
	build.VPERMILPS(operand.U8(0b10_11_00_01), x, swapped)
	return swapped
}

// foldToPair adds the four complex values of x, into the first two lanes of the result.
func foldToPair(x reg.VecVirtual) reg.VecVirtual {
	total, upper := build.XMM(), build.XMM()
	build.VEXTRACTF128(operand.U8(1), x, total)
	build.VADDPS(x.AsX(), total, total)
	build.VUNPCKHPD(total, total, upper)
	build.VADDPS(upper, total, total)
	return total
}

// foldToOne joins the sum of the real lanes with that of the imaginary ones.
func foldToOne(x reg.VecVirtual, join func(...operand.Op)) reg.VecVirtual {
	total, imaginary := foldToPair(x), build.XMM()
	build.VMOVSHDUP(total, imaginary)
	join(imaginary, total, total)
	return total
}
