package main

import (
	"fmt"
	"math/bits"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// variant is one instruction set at one precision.
type variant struct {
	name                     string
	vectorBytes, scalarBytes int
}

// pair is a vector of complex numbers.
type pair struct{ re, im reg.VecVirtual }

func (v variant) lanes() int    { return v.vectorBytes / v.scalarBytes }
func (v variant) rowBytes() int { return 2 * v.vectorBytes }
func (v variant) wide() bool    { return v.vectorBytes == 64 }

// begin opens a function. T in its signature stands for the scalar type.
func (v variant) begin(name, signature string) {
	scalar := fmt.Sprintf("float%d", 8*v.scalarBytes)
	signature = strings.NewReplacer("[]T", "[]"+scalar, " T", " "+scalar).Replace(signature)
	build.TEXT(name+v.name, build.NOSPLIT, "func"+signature)
	build.Pragma("noescape")
}

func (v variant) end() {
	build.VZEROUPPER()
	build.RET()
}

func (v variant) vector() reg.VecVirtual {
	if v.wide() {
		return build.ZMM()
	}
	return build.YMM()
}

func (v variant) zero() reg.VecVirtual {
	x := v.vector()
	build.VXORPS(x, x, x)
	return x
}

func (v variant) zeroPair() pair { return pair{v.zero(), v.zero()} }

func pick[F any](v variant, single, double F) F {
	if v.scalarBytes == 4 {
		return single
	}
	return double
}

// The last operand is the destination, as in Go assembly.
func (v variant) addProduct(a, b, to operand.Op) {
	pick(v, build.VFMADD231PS, build.VFMADD231PD)(a, b, to)
}
func (v variant) subProduct(a, b, to operand.Op) {
	pick(v, build.VFNMADD231PS, build.VFNMADD231PD)(a, b, to)
}
func (v variant) add(a, to operand.Op)   { pick(v, build.VADDPS, build.VADDPD)(a, to, to) }
func (v variant) scale(a, to operand.Op) { pick(v, build.VMULPS, build.VMULPD)(a, to, to) }

func (v variant) broadcast(from operand.Op) reg.VecVirtual {
	x := v.vector()
	pick(v, build.VBROADCASTSS, build.VBROADCASTSD)(from, x)
	return x
}

func (v variant) load(from operand.Mem) reg.VecVirtual {
	x := v.vector()
	build.VMOVUPS(from, x)
	return x
}

func (v variant) loadRow(row operand.Mem) pair {
	return pair{v.load(row), v.load(row.Offset(v.vectorBytes))}
}

func (v variant) storeRow(x pair, row operand.Mem) {
	build.VMOVUPS(x.re, row)
	build.VMOVUPS(x.im, row.Offset(v.vectorBytes))
}

func (v variant) addSquares(x pair, to reg.VecVirtual) {
	v.addProduct(x.re, x.re, to)
	v.addProduct(x.im, x.im, to)
}

// storeSum adds the lanes of x into the named result.
func (v variant) storeSum(x reg.VecVirtual, result string) {
	if v.wide() {
		upper := build.YMM()
		build.VEXTRACTF64X4(operand.U8(1), x, upper)
		v.add(upper, x.AsY())
	}
	other := build.XMM()
	if v.wide() {
		build.VEXTRACTF32X4(operand.U8(1), x.AsY(), other)
	} else {
		build.VEXTRACTF128(operand.U8(1), x, other)
	}
	v.add(other, x.AsX())
	build.VUNPCKHPD(x.AsX(), x.AsX(), other)
	v.add(other, x.AsX())
	if v.scalarBytes == 4 {
		build.VMOVSHDUP(x.AsX(), other)
		v.add(other, x.AsX())
	}
	slot, err := build.Return(result).Resolve()
	if err != nil {
		panic(err)
	}
	pick(v, build.VMOVSS, build.VMOVSD)(x.AsX(), slot.Addr)
}

func pointer(name string) reg.Register { return build.Load(build.Param(name).Base(), build.GP64()) }
func integer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// argument is where a parameter lies on the stack.
func argument(name string) operand.Mem {
	slot, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return slot.Addr
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func clone(from operand.Op) reg.Register {
	to := build.GP64()
	build.MOVQ(from, to)
	return to
}

func zeroInteger() reg.Register {
	x := build.GP64()
	build.XORQ(x, x)
	return x
}

func log2(power int) operand.U8 { return operand.U8(bits.TrailingZeros(uint(power))) }

// times multiplies x in place by a power of two.
func times(x reg.Register, power int) reg.Register {
	build.SHLQ(log2(power), x)
	return x
}

func advance(x reg.Register, by int) { build.ADDQ(operand.U32(by), x) }

var labels int

func newLabel() string {
	labels++
	return fmt.Sprintf("l%d", labels)
}

// repeat runs body while counter, lowered by stride each time, is positive.
func repeat(counter reg.Register, stride int, body func()) {
	top, done := newLabel(), newLabel()
	build.TESTQ(counter, counter)
	build.JLE(operand.LabelRef(done))
	build.Label(top)
	body()
	build.SUBQ(operand.U8(stride), counter)
	build.JG(operand.LabelRef(top))
	build.Label(done)
}
