//go:build !amd64 || purego

package sweep

// vector is nil where the processor has no vector routines.
var vector *routines
