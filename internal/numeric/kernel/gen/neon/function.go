package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"regexp"
	"strings"
)

const (
	wordBytes = 8

	// R16 and up belong in part to the linker, the operating system and Go's runtime.
	integerRegisters = 16
	vectorRegisters  = 32
)

// function is one routine at one precision, while it is being written. The slightest misuse panics, since the
// generator has no input but its own code.
type function struct {
	name, signature string
	scalarBytes     int

	offsets       map[string]int // of each parameter and result on the stack
	argumentBytes int

	body   strings.Builder
	labels int

	// Registers are handed out in order, and scope takes them back.
	integersInUse, vectorsInUse int
}

func newFunction(name, signature string, scalarBytes int) *function {
	f := &function{name: name, scalarBytes: scalarBytes, offsets: map[string]int{}}
	f.signature = regexp.MustCompile(`\bT\b`).ReplaceAllString(signature, fmt.Sprintf("float%d", 8*scalarBytes))
	parsed, err := parser.ParseExpr("func" + f.signature)
	if err != nil {
		panic(err)
	}
	declared := parsed.(*ast.FuncType)
	f.layOut(declared.Params)
	if declared.Results != nil {
		f.argumentBytes = roundUp(f.argumentBytes, wordBytes)
		f.layOut(declared.Results)
	}
	return f
}

// layOut places parameters or results on the stack as Go's ABI0 does. go vet checks the outcome.
func (f *function) layOut(fields *ast.FieldList) {
	for _, field := range fields.List {
		size := wordBytes
		switch kind := types.ExprString(field.Type); {
		case strings.HasPrefix(kind, "[]"):
			size = 3 * wordBytes
		case kind == "float32":
			size = 4
		}
		for _, name := range field.Names {
			f.offsets[name.Name] = roundUp(f.argumentBytes, min(size, wordBytes))
			f.argumentBytes = f.offsets[name.Name] + size
		}
	}
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }

// slot is the operand for a parameter or result, or for the part of a slice that lies extra bytes into it.
func (f *function) slot(name, part string, extra int) string {
	offset, ok := f.offsets[name]
	if !ok {
		panic(f.name + " has no parameter " + name)
	}
	return fmt.Sprintf("%s%s+%d(FP)", name, part, offset+extra)
}

// emit writes one instruction in Go's syntax, in which the destination comes last.
func (f *function) emit(format string, operands ...any) {
	fmt.Fprintf(&f.body, "\t"+format+"\n", operands...)
}

// scope runs body, and then frees the registers that it took.
func (f *function) scope(body func()) {
	integers, vectors := f.integersInUse, f.vectorsInUse
	body()
	f.integersInUse, f.vectorsInUse = integers, vectors
}

func (f *function) take(inUse *int, limit int) int {
	if *inUse == limit {
		panic(f.name + " needs more registers than there are")
	}
	*inUse++
	return *inUse - 1
}

func (f *function) newLabel() string {
	f.labels++
	return fmt.Sprintf("l%d", f.labels)
}

func (f *function) place(label string) { fmt.Fprintf(&f.body, "\n%s:\n", label) }

// repeat runs body while counter, lowered by stride each time, is positive.
func (f *function) repeat(counter integer, stride int, body func()) {
	top, done := f.newLabel(), f.newLabel()
	f.emit("CMP $0, %v", counter)
	f.emit("BLE %s", done)
	f.place(top)
	f.scope(body)
	f.emit("SUBS $%d, %v", stride, counter)
	f.emit("BGT %s", top)
	f.place(done)
}

// when runs body unless condition is zero.
func (f *function) when(condition integer, body func()) {
	done := f.newLabel()
	f.emit("CBZ %v, %s", condition, done)
	f.scope(body)
	f.place(done)
}

// either runs the first body unless condition is zero, and else the second.
func (f *function) either(condition integer, first, second func()) {
	done := f.newLabel()
	f.when(condition, func() {
		first()
		f.emit("B %s", done)
	})
	f.scope(second)
	f.place(done)
}

func (f *function) finish() string {
	return fmt.Sprintf("\n// func %s%s\nTEXT ·%[1]s(SB), NOSPLIT, $0-%[3]d\n%s\tRET\n", f.name, f.signature, f.argumentBytes, &f.body)
}
