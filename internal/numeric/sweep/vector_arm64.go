//go:build !purego

package sweep

// vector starts from the twins, so that a routine without assembly stays in Go. Package kernel's go:generate writes
// the assembly.
var vector = withNEONF32(new(portable))
