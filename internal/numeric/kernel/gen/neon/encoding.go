package main

import "fmt"

// opcode is an instruction that Go's assembler has no name for, with its bits for four float32 lanes and every
// register 0. It is written as a WORD, with ARM's syntax in a comment, and a test has llvm-mc assemble the comments.
type opcode struct {
	name string
	bits uint32
}

var (
	fadd        = opcode{"fadd", 0x4e20d400}
	faddp       = opcode{"faddp", 0x6e20d400}
	fsub        = opcode{"fsub", 0x4ea0d400}
	fmin        = opcode{"fmin", 0x4ea0f400}
	fmax        = opcode{"fmax", 0x4e20f400}
	fcmge       = opcode{"fcmge", 0x6e20e400}
	fmul        = opcode{"fmul", 0x6e20dc00}
	fdiv        = opcode{"fdiv", 0x6e20fc00}
	fmlaElement = opcode{"fmla", 0x4f801000}
	fmlsElement = opcode{"fmls", 0x4f805000}
	fmulElement = opcode{"fmul", 0x4f809000}
)

// Where the fields of such an instruction lie. The destination takes the lowest five bits.
const (
	firstSourceShift  = 5
	secondSourceShift = 16
	doubleBit         = 1 << 22
	indexHighShift    = 11
	indexLowShift     = 21 // float64 has two lanes, and so only the high bit
)

func (f *function) word(op opcode, a, b, to vector, index int, secondSource string) {
	bits := op.bits | uint32(to) | uint32(a)<<firstSourceShift | uint32(b)<<secondSourceShift
	if f.scalarBytes == 8 {
		bits |= doubleBit | uint32(index)<<indexHighShift
	} else {
		bits |= uint32(index/2)<<indexHighShift | uint32(index%2)<<indexLowShift
	}
	f.emit("WORD $0x%08x // %s %s, %s, %s", bits, op.name, f.operand(to), f.operand(a), secondSource)
}

func (f *function) operand(v vector) string { return fmt.Sprintf("v%d.%s", v, pick(f, "4s", "2d")) }

func (f *function) byVector(op opcode, a, b, to vector) { f.word(op, a, b, to, 0, f.operand(b)) }

func (f *function) byQuad(op opcode, a, b, to quad) {
	for i := range to {
		f.byVector(op, a[i], b[i], to[i])
	}
}

func (f *function) byElement(op opcode, a quad, s element, to quad) {
	for i := range to {
		f.word(op, a[i], s.register, to[i], s.index, fmt.Sprintf("v%d.%s[%d]", s.register, pick(f, "s", "d"), s.index))
	}
}
