package main

import (
	"fmt"
	"math/bits"
)

// integer is a general register, which holds a count or an address.
type integer int

func (r integer) String() string { return fmt.Sprintf("R%d", int(r)) }

func (f *function) newInteger() integer { return integer(f.take(&f.integersInUse, integerRegisters)) }

// move returns a new register that holds the operand.
func (f *function) move(operand any) integer {
	r := f.newInteger()
	f.emit("MOVD %v, %v", operand, r)
	return r
}

// The next three load a parameter: an int, where a slice starts, and how long it is.
func (f *function) integer(name string) integer { return f.move(f.slot(name, "", 0)) }
func (f *function) pointer(name string) integer { return f.move(f.slot(name, "_base", 0)) }
func (f *function) length(name string) integer  { return f.move(f.slot(name, "_len", wordBytes)) }

func (f *function) zeroInteger() integer { return f.move("ZR") }

func log2(power int) int { return bits.TrailingZeros(uint(power)) }

// times multiplies r in place by a power of two.
func (f *function) times(r integer, power int) integer {
	f.emit("LSL $%d, %v", log2(power), r)
	return r
}

func (f *function) advance(r integer, bytes int) { f.emit("ADD $%d, %v", bytes, r) }

// advanceBy adds count·size to r, for a size that is a power of two.
func (f *function) advanceBy(r, count integer, size int) {
	f.emit("ADD %v<<%d, %v", count, log2(size), r)
}

// sum returns a new register that holds a + b.
func (f *function) sum(a, b integer) integer {
	r := f.newInteger()
	f.emit("ADD %v, %v, %v", a, b, r)
	return r
}
