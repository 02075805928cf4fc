package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// ../trellis.go draws the butterflies. A vector has eight of them, and the four vectors of a step send the same bits,
// except that the last two invert the second bit.
const (
	butterflyVectors = 4
	halfBytes        = butterflyVectors * vectorBytes
	metricsBytes     = 2 * halfBytes
	pairBytes        = 4 * floatBytes
)

// signs has what the straight branches of the first eight butterflies send: their first bits, and then their second.
var signs = [2][8]float32{{1, -1, -1, 1, -1, 1, 1, -1}, {1, 1, -1, -1, -1, -1, 1, 1}}

func trellis() {
	table := build.GLOBL("signs", build.RODATA|build.NOPTR)
	for i, sign := range append(signs[0][:], signs[1][:]...) {
		build.DATA(i*floatBytes, operand.U32(math.Float32bits(sign)))
	}
	forward(table)
	backward(table)
}

func forward(signs operand.Mem) {
	build.TEXT("forwardAVX2", build.NOSPLIT, "func(paths [][64]float32, ratios []float32)")
	build.Pragma("noescape")
	before, ratios := pointer("paths"), pointer("ratios")
	eachStep(func() {
		branches, after := straightBranches(signs, ratios), before.Offset(metricsBytes)
		for q := range butterflyVectors {
			low, high := load(before.Offset(q*vectorBytes)), load(before.Offset(halfBytes+q*vectorBytes))
			even, odd := butterfly(low, high, branches[q/2])
			front, back := apply(build.VUNPCKLPS, odd, even), apply(build.VUNPCKHPS, odd, even)
			build.VMOVUPS(apply(build.VPERM2F128, operand.U8(0x20), back, front), after.Offset(2*q*vectorBytes))
			build.VMOVUPS(apply(build.VPERM2F128, operand.U8(0x31), back, front), after.Offset((2*q+1)*vectorBytes))
		}
		build.ADDQ(operand.U32(metricsBytes), before.Base)
		build.ADDQ(operand.U8(2*floatBytes), ratios.Base)
	})
	end()
}

func backward(signs operand.Mem) {
	build.TEXT("backwardAVX2", build.NOSPLIT, "func(best [][4]float32, paths [][64]float32, ratios []float32)")
	build.Pragma("noescape")
	best, before, ratios := pastLastStep("best", pairBytes), pastLastStep("paths", metricsBytes), pastLastStep("ratios", 2*floatBytes)
	eachStep(func() {
		build.SUBQ(operand.U8(pairBytes), best.Base)
		build.SUBQ(operand.U32(metricsBytes), before.Base)
		build.SUBQ(operand.U8(2*floatBytes), ratios.Base)
		branches, after := straightBranches(signs, ratios), before.Offset(metricsBytes)
		var tops [4]reg.VecVirtual // in tops[x], lane k is for the pair of bits k ^ x
		for q := range butterflyVectors {
			lowAt, highAt := before.Offset(q*vectorBytes), before.Offset(halfBytes+q*vectorBytes)
			low, high := load(lowAt), load(highAt)
			even, odd := loadEvenAndOdd(after.Offset(2 * q * vectorBytes))
			straight := q / 2 * 3
			tops[straight] = larger(tops[straight], larger(sum(low, even), sum(high, odd)))
			tops[straight^2] = larger(tops[straight^2], larger(sum(low, odd), sum(high, even)))
			low, high = butterfly(even, odd, branches[q/2])
			build.VMOVUPS(low, lowAt)
			build.VMOVUPS(high, highAt)
		}
		top := larger(larger(tops[0], exchange(tops[1], 1)), larger(exchange(tops[2], 2), exchange(tops[3], 3)))
		upper := apply(build.VPERM2F128, operand.U8(0x01), top, top) // butterflies 4 to 7 invert both bits
		build.VMOVUPS(larger(top, exchange(upper, 2)).AsX(), best)
	})
	end()
}

func pointer(parameter string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(parameter).Base(), build.GP64())}
}

func steps() reg.Register {
	count := build.Load(build.Param("ratios").Len(), build.GP64())
	build.SHRQ(operand.U8(1), count)
	return count
}

func pastLastStep(parameter string, stepBytes int) operand.Mem {
	at, bytes := pointer(parameter), steps()
	build.IMUL3Q(operand.U32(stepBytes), bytes, bytes)
	build.ADDQ(bytes, at.Base)
	return at
}

// eachStep runs body once for each two ratios, of which there must be some.
func eachStep(body func()) {
	left, top := steps(), newLabel()
	build.Label(top)
	body()
	build.DECQ(left)
	build.JG(operand.LabelRef(top))
}

// straightBranches has their metrics in the first two vectors of butterflies, and in the last two.
func straightBranches(signs, ratios operand.Mem) [2]reg.VecVirtual {
	first, second := product(signs, broadcast(ratios)), product(signs.Offset(vectorBytes), broadcast(ratios.Offset(floatBytes)))
	return [2]reg.VecVirtual{sum(first, second), difference(first, second)}
}

// butterfly is the same in both directions.
func butterfly(upper, lower, straight reg.VecVirtual) (_, _ reg.VecVirtual) {
	return larger(sum(upper, straight), difference(lower, straight)), larger(difference(upper, straight), sum(lower, straight))
}

func loadEvenAndOdd(from operand.Mem) (even, odd reg.VecVirtual) {
	front, back := load(from), load(from.Offset(vectorBytes))
	pick := func(lanes operand.U8) reg.VecVirtual {
		return apply(build.VPERMPD, operand.U8(0b11_01_10_00), apply(build.VSHUFPS, lanes, back, front))
	}
	return pick(0b10_00_10_00), pick(0b11_01_11_01)
}

// exchange swaps each lane k with k ^ x, within each four.
func exchange(v reg.VecVirtual, x uint8) reg.VecVirtual {
	return apply(build.VPERMILPS, operand.U8(0b11_10_01_00^x*0b01_01_01_01), v)
}

func sum(a, b reg.VecVirtual) reg.VecVirtual        { return apply(build.VADDPS, b, a) }
func difference(a, b reg.VecVirtual) reg.VecVirtual { return apply(build.VSUBPS, b, a) }

// larger takes nil for no a.
func larger(a, b reg.VecVirtual) reg.VecVirtual {
	if a == nil {
		return b
	}
	return apply(build.VMAXPS, b, a)
}

// apply puts an instruction's result in a new register. avo gives instructions a signature by their operands' count.
func apply(instruction any, operands ...operand.Op) reg.VecVirtual {
	result := build.YMM()
	switch emit := instruction.(type) {
	case func(...operand.Op):
		emit(append(operands, result)...)
	case func(_, _, _, _ operand.Op):
		emit(operands[0], operands[1], operands[2], result)
	default:
		panic("an instruction of an unknown form")
	}
	return result
}
