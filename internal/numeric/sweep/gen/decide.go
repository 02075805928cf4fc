package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The fraction that stands for tanh(x) is x·above(x²)/below(x²) up to ±flat, with the highest power first.
var (
	above = []float32{1, 378, 17325, 135135}
	below = []float32{28, 3150, 62370, 135135}
)

const flat = 5

// constants lie in memory, each as a whole vector, so that they take no register.
type constants map[float32]operand.Mem

func newConstants(values ...float32) constants {
	table, c := build.GLOBL("constants", build.RODATA|build.NOPTR), constants{}
	for _, value := range values {
		if _, isKnown := c[value]; isKnown {
			continue
		}
		start := len(c) * vectorBytes
		c[value] = table.Offset(start)
		bits := uint64(math.Float32bits(value))
		for offset := 0; offset < vectorBytes; offset += complexBytes {
			build.DATA(start+offset, operand.U64(bits<<32|bits))
		}
	}
	return c
}

func (c constants) clamp(x reg.VecVirtual, bound float32) {
	build.VMINPS(c[bound], x, x)
	build.VMAXPS(c[-bound], x, x)
}

func (c constants) polynomial(coefficients []float32, x reg.VecVirtual) reg.VecVirtual {
	sum := load(c[coefficients[0]])
	for _, coefficient := range coefficients[1:] {
		build.VFMADD213PS(c[coefficient], x, sum)
	}
	return sum
}

func (c constants) tanh(x reg.VecVirtual) reg.VecVirtual {
	c.clamp(x, flat)
	square := product(x, x)
	fraction := product(x, c.polynomial(above, square))
	build.VDIVPS(c.polynomial(below, square), fraction, fraction)
	c.clamp(fraction, 1)
	return fraction
}

// decideQPSK takes four symbols at a time, and then two and one. The lanes that those leave empty hold zeros.
func decideQPSK() {
	const level = 1 / math.Sqrt2
	c := newConstants(append(append([]float32{level, -1, flat, -flat}, above...), below...)...)
	build.TEXT("decideQPSKAVX2", build.NOSPLIT,
		"func(mean, heard []complex64, cos, sin, slope float32) (distance, doubt, matchRe, matchIm float32)")
	build.Pragma("noescape")
	mean := operand.Mem{Base: build.Load(build.Param("mean").Base(), build.GP64())}
	heard := operand.Mem{Base: build.Load(build.Param("heard").Base(), build.GP64())}
	left := build.Load(build.Param("heard").Len(), build.GP64())
	cos, sin, slope := broadcast(slot(build.Param("cos"))), broadcast(slot(build.Param("sin"))), broadcast(slot(build.Param("slope")))
	distance, doubt, along, across := zero(), zero(), zero(), zero()

	for _, symbols := range []int{4, 2, 1} {
		top, done := newLabel(), newLabel()
		build.Label(top)
		build.CMPQ(left, operand.U8(symbols))
		build.JL(operand.LabelRef(done))

		x := loadSymbols(heard, symbols)
		z := product(sin, swapParts(x))
		build.VFMSUBADD231PS(x, cos, z)
		sign := c.tanh(product(slope, z))
		m := product(c[level], sign)
		storeSymbols(m, mean, symbols)

		build.VFMADD231PS(z, m, along)
		build.VFMADD231PS(swapParts(z), m, across)
		build.VSUBPS(m, z, z)
		build.VFMADD231PS(z, z, distance)
		ones := loadSymbols(c[1], symbols)
		build.VFNMADD231PS(sign, sign, ones)
		build.VADDPS(ones, doubt, doubt)

		build.ADDQ(operand.U8(symbols*complexBytes), mean.Base)
		build.ADDQ(operand.U8(symbols*complexBytes), heard.Base)
		build.SUBQ(operand.U8(symbols), left)
		build.JMP(operand.LabelRef(top))
		build.Label(done)
	}
	returnSum(distance, build.VADDSS, "distance")
	returnSum(doubt, build.VADDSS, "doubt")
	returnSum(along, build.VADDSS, "matchRe")
	returnSum(across, build.VSUBSS, "matchIm")
	end()
}

func loadSymbols(from operand.Mem, symbols int) reg.VecVirtual {
	x := build.YMM()
	switch symbols {
	case 1:
		build.VMOVSD(from, x.AsX())
	case 2:
		build.VMOVUPS(from, x.AsX())
	default:
		build.VMOVUPS(from, x)
	}
	return x
}

func storeSymbols(x reg.VecVirtual, to operand.Mem, symbols int) {
	switch symbols {
	case 1:
		build.VMOVSD(x.AsX(), to)
	case 2:
		build.VMOVUPS(x.AsX(), to)
	default:
		build.VMOVUPS(x, to)
	}
}

func returnSum(x reg.VecVirtual, join func(...operand.Op), result string) {
	build.VMOVSS(foldToOne(x, join), slot(build.Return(result)))
}

// slot is where a parameter or a result lies on the stack.
func slot(component gotypes.Component) operand.Mem {
	resolved, err := component.Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}
