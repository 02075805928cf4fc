// Package peak places a maximum between the points of a grid.
package peak

// Vertex is where the parabola through three values at -1, 0 and 1 is highest, within that range. It is 0 for NaN.
func Vertex(before, middle, after float64) float64 {
	switch bend := 2*middle - before - after; {
	case bend > 0:
		return min(max((after-before)/(2*bend), -1), 1)
	case after > before:
		return 1
	case after < before:
		return -1
	}
	return 0
}
