//go:build (!amd64 && !arm64) || purego

package fft

var vector = instructions{product: product, passes: [...]routines{2: portable(2), 3: portable(3), 4: portable(4), 5: portable(5), 8: portable(8)}}
