// Package pilotset judges a pilot matrix, and reads the table that describes its devices.
package pilotset

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// Column copies one device's pilot.
func Column(pilots *mat.CDense, id int) []complex128 {
	length, _ := pilots.Dims()
	column := make([]complex128, length)
	for i := range column {
		column[i] = pilots.At(i, id)
	}
	return column
}

func norm(column []complex128) float64 { return math.Sqrt(sample.Energy(column)) }

// UnitColumn is Column with a norm of 1.
func UnitColumn(pilots *mat.CDense, id int) []complex128 {
	column := Column(pilots, id)
	scale := complex(1/max(norm(column), 1e-150), 0)
	for i := range column {
		column[i] *= scale
	}
	return column
}
