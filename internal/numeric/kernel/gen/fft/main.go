// Command fft writes the AVX2 passes of package fft. Their equations are with their Go twins.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel/gen/butterfly"
)

const (
	lanes        = 4 // complex values in a register
	complexBytes = 8
)

func main() {
	build.ConstraintExpr("!purego")
	for _, radix := range butterfly.Radices {
		wide(radix)
		narrow(radix)
	}
	product()
	build.Generate()
}

// pass holds the arguments that both kinds share. Distances are in bytes.
type pass struct {
	radix                                  int
	dst, src, twiddles, width, second, leg reg.Register
}

func begin(name string, radix int, parameter string) pass {
	signature := "func(dst, src, twiddles []complex64, " + parameter + ", width, second, leg int)"
	build.TEXT(fmt.Sprint(name, radix, "AVX2"), attr.NOSPLIT, signature)
	build.Pragma("noescape")
	return pass{radix, pointer("dst"), pointer("src"), pointer("twiddles"), inBytes("width"), inBytes("second"), inBytes("leg")}
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

func pointer(name string) reg.Register { return build.Load(build.Param(name).Base(), build.GP64()) }

func inBytes(name string) reg.Register {
	r := build.Load(build.Param(name), build.GP64())
	build.SHLQ(operand.U8(3), r)
	return r
}

func sum(a, b reg.Register) reg.Register {
	r := build.GP64()
	build.LEAQ(operand.Mem{Base: a, Index: b, Scale: 1}, r)
	return r
}

// across runs body for each vector in so many bytes. The last one overlaps the one before if it must, which does no
// harm, since a pass never writes what it reads.
func across(label string, bytes reg.Register, body func(offset reg.Register)) {
	offset, last := build.GP64(), build.GP64()
	build.XORQ(offset, offset)
	build.LEAQ(operand.Mem{Base: bytes, Disp: -lanes * complexBytes}, last)
	build.Label(label)
	build.CMPQ(offset, last)
	build.CMOVQGT(last, offset)
	body(offset)
	build.ADDQ(operand.U8(lanes*complexBytes), offset)
	build.CMPQ(offset, bytes)
	build.JL(operand.LabelRef(label))
}

func wide(radix int) {
	p := begin("wide", radix, "rows int")
	rows := build.Load(build.Param("rows"), build.GP64())
	row := func(label string, twiddled bool) {
		across(label, p.width, func(offset reg.Register) {
			outputs, to := p.butterfly(offset), sum(p.dst, offset)
			for k, y := range outputs {
				if twiddled && k > 0 {
					twiddle, re, im := operand.Mem{Base: p.twiddles, Disp: (k - 1) * complexBytes}, build.YMM(), build.YMM()
					build.VBROADCASTSS(twiddle, re)
					build.VBROADCASTSS(twiddle.Offset(complexBytes/2), im)
					multiply(y, re, im)
				}
				build.VMOVUPS(y, operand.Mem{Base: to})
				build.ADDQ(p.width, to)
			}
		})
		step := build.GP64()
		build.IMUL3Q(operand.U8(radix), p.width, step)
		build.ADDQ(step, p.dst)
		build.ADDQ(p.width, p.src)
		build.ADDQ(operand.U8((radix-1)*complexBytes), p.twiddles)
		build.DECQ(rows)
	}
	row("first", false) // whose twiddles are all 1
	build.JZ(operand.LabelRef("done"))
	build.Label("rows")
	row("later", true)
	build.JNZ(operand.LabelRef("rows"))
	build.Label("done")
	end()
}

func narrow(radix int) {
	p := begin("narrow", radix, "places []int")
	count := build.Load(build.Param("places").Len(), build.GP64())
	build.SHLQ(operand.U8(3), count)
	across("vectors", count, func(offset reg.Register) {
		outputs := p.butterfly(offset)
		twiddle := sum(p.twiddles, offset)
		for _, y := range outputs[1:] {
			re, im := build.YMM(), build.YMM()
			build.VMOVSLDUP(operand.Mem{Base: twiddle}, re)
			build.VMOVSHDUP(operand.Mem{Base: twiddle}, im)
			multiply(y, re, im)
			build.ADDQ(count, twiddle)
		}
		places := sum(pointer("places"), offset)
		for lane := range lanes {
			to := build.GP64()
			build.MOVQ(operand.Mem{Base: places, Disp: 8 * lane}, to)
			build.LEAQ(operand.Mem{Base: p.dst, Index: to, Scale: complexBytes}, to)
			for _, y := range outputs {
				if lane == lanes/2 {
					build.VEXTRACTF128(operand.U8(1), y, y.AsX())
				}
				if lane%2 == 0 {
					build.VMOVLPS(y.AsX(), operand.Mem{Base: to})
				} else {
					build.VMOVHPS(y.AsX(), operand.Mem{Base: to})
				}
				build.ADDQ(p.width, to)
			}
		}
	})
	end()
}

func product() {
	build.TEXT("productAVX2", attr.NOSPLIT, "func(dst, a, b []complex64)")
	build.Pragma("noescape")
	dst, a, b := pointer("dst"), pointer("a"), pointer("b")
	count := build.Load(build.Param("dst").Len(), build.GP64())
	build.SHLQ(operand.U8(3), count)
	across("vectors", count, func(offset reg.Register) {
		x, re, im := build.YMM(), build.YMM(), build.YMM()
		build.VMOVUPS(operand.Mem{Base: a, Index: offset, Scale: 1}, x)
		build.VMOVSLDUP(operand.Mem{Base: b, Index: offset, Scale: 1}, re)
		build.VMOVSHDUP(operand.Mem{Base: b, Index: offset, Scale: 1}, im)
		multiply(x, re, im)
		build.VMOVUPS(x, operand.Mem{Base: dst, Index: offset, Scale: 1})
	})
	end()
}

// butterfly loads a vector of each leg, and returns their DFT.
func (p pass) butterfly(offset reg.Register) (outputs []reg.VecVirtual) {
	var values []reg.VecVirtual
	from, distance := sum(p.src, offset), p.second
	for range p.radix {
		x := build.YMM()
		build.VMOVUPS(operand.Mem{Base: from}, x)
		build.ADDQ(distance, from)
		values, distance = append(values, x), p.leg
	}
	program := butterfly.Of(p.radix)
	swaps := map[butterfly.Value]reg.VecVirtual{}
	for _, step := range program.Steps {
		a, b, y := values[step.A], values[step.B], build.YMM()
		switch {
		case step.Turned:
			if swaps[step.B] == nil {
				swaps[step.B] = swapParts(b)
			}
			build.VMOVUPS(constant(step.Weight, -step.Weight), y)
			build.VFMADD213PS(a, swaps[step.B], y)
		case step.Weight == 1:
			build.VADDPS(b, a, y)
		case step.Weight == -1:
			build.VSUBPS(b, a, y)
		default:
			build.VMOVUPS(constant(step.Weight, step.Weight), y)
			build.VFMADD213PS(a, b, y)
		}
		values = append(values, y)
	}
	for _, v := range program.Outputs {
		outputs = append(outputs, values[v])
	}
	return outputs
}

func swapParts(x reg.VecVirtual) reg.VecVirtual {
	swapped := build.YMM()
	build.VSHUFPS(operand.U8(0xb1), x, x, swapped)
	return swapped
}

// multiply turns x into x·(re + i·im). re and im hold each of their numbers twice.
func multiply(x, re, im reg.VecVirtual) {
	crossed := swapParts(x)
	build.VMULPS(im, crossed, crossed)
	build.VFMADDSUB213PS(crossed, re, x)
}

var constants = map[complex128]operand.Mem{}

// constant is a vector of one complex number.
func constant(re, im float64) operand.Mem {
	if _, ok := constants[complex(re, im)]; !ok {
		constants[complex(re, im)] = build.GLOBL(fmt.Sprint("weight", len(constants)), attr.RODATA|attr.NOPTR)
		for lane := range lanes {
			build.DATA(lane*complexBytes, operand.U64(uint64(math.Float32bits(float32(im)))<<32|uint64(math.Float32bits(float32(re)))))
		}
	}
	return constants[complex(re, im)]
}
