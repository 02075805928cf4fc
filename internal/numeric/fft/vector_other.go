//go:build !amd64 || purego

package fft

// vector is empty where the processor has no vector routines.
var vector [maxRadix + 1]routines
