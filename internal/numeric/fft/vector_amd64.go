//go:build !purego

package fft

// vector waits on memory, so AVX-512 would add little.
var vector = instructions{product: productAVX2, passes: [...]routines{
	2: {wide2AVX2, narrow2AVX2},
	3: {wide3AVX2, narrow3AVX2},
	4: {wide4AVX2, narrow4AVX2},
	5: {wide5AVX2, narrow5AVX2},
	8: {wide8AVX2, narrow8AVX2},
}}
