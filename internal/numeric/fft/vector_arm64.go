//go:build !purego

package fft

// vector's assembly is written by package kernel's go:generate.
var vector = instructions{product: productNEONF32, passes: [...]routines{
	2: {wide2NEONF32, narrow2NEONF32},
	3: {wide3NEONF32, narrow3NEONF32},
	4: {wide4NEONF32, narrow4NEONF32},
	5: {wide5NEONF32, narrow5NEONF32},
	8: {wide8NEONF32, narrow8NEONF32},
}}
