// Package kernel holds the vector routines behind the solvers, and the tiled matrices that they work on.
package kernel

import (
	"fmt"
	"os"
	"strings"
)

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg kernel

// Float is a precision that the kernels exist in.
type Float interface{ float32 | float64 }

// Set is the kernels of one path at one precision. The routines are described with their twins in portable.go.
type Set[T Float] struct {
	// Lanes is the number of columns in a tile.
	Lanes int

	multiply   func(dst, base, a, b []T, scale T, aTile, rows, depth, lower int)
	energy     func(out, a, b []T, aTile, rows, depth, lower int)
	form       func(out, a, b []T, aTile, rows int)
	solve      func(out, z, a, b, reciprocals []T, aTile, rows int)
	factor     func(z, a, reciprocals []T, one T, aTile, first, rows int)
	gather     func(dst, vectors, scales []T, indices []int32, dstTile, tiles int)
	rowProduct func(outRe, outIm, x, b []T, plane, rows, tiles int)
	step       func(p, inverse, u, x, root []T, weight T, update, rows, tiles, rootTiles, lower int) (d, e T)
	peak       func(rounds int)
}

// Path is one instruction set.
type Path struct {
	Name   string
	Single *Set[float32]
	Double *Set[float64]
}

// EnvironmentVariable names the path to use where the caller names none.
const EnvironmentVariable = "SDR_JADCE_KERNEL"

var paths = append(vectorPaths(), &Path{"portable", portableSet[float32](), portableSet[float64]()})

// Paths lists what this processor runs, fastest first.
func Paths() []*Path { return paths }

// Select finds a path by name. "auto" is the fastest, and so is "" unless the environment names one.
func Select(name string) (*Path, error) {
	setting := "kernel"
	if name == "" {
		name, setting = os.Getenv(EnvironmentVariable), EnvironmentVariable
	}
	if name == "" || name == "auto" {
		return paths[0], nil
	}
	var names []string
	for _, path := range paths {
		if path.Name == name {
			return path, nil
		}
		names = append(names, path.Name)
	}
	return nil, fmt.Errorf("%s %q: this processor runs %s", setting, name, strings.Join(names, ", "))
}
