//go:build !purego

package fft

// vector holds the routines by radix. They wait on memory, so AVX-512 would add little.
var vector = [maxRadix + 1]routines{
	2: {wide2AVX2, narrow2AVX2},
	3: {wide3AVX2, narrow3AVX2},
	4: {wide4AVX2, narrow4AVX2},
	5: {wide5AVX2, narrow5AVX2},
	8: {wide8AVX2, narrow8AVX2},
}
