//go:build !purego

package kernel

// vectorPaths asks the processor nothing, because Go requires NEON of every arm64 system. The NEON routines keep
// the portable path's four lanes, so one that has no assembly stays its Go twin.
func vectorPaths() []*Path {
	return []*Path{{"neon", withNEONF32(portableSet[float32]()), withNEONF64(portableSet[float64]())}}
}
