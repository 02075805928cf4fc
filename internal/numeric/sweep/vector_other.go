//go:build (!amd64 && !arm64) || purego

package sweep

// vector is nil where the processor has no vector routines.
var vector *routines
