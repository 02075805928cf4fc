package kernel

import (
	"math/bits"
	"unsafe"
)

// blockRows is the height of the kernels' unit of work. Matrices are padded to a multiple of it.
const blockRows = 4

const cacheLine = 64

// Matrix is a complex matrix cut into tiles of Lanes columns. A tile holds row after row, each as its real parts
// and then its imaginary ones, so that one row of a tile fills two vector registers.
type Matrix[T Float] struct {
	Rows  int // padded
	Tiles int

	data               []T
	lanes, shift, tile int
}

// Aligned allocates n zeros that start on a cache line.
func Aligned[T Float](n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	data := make([]T, n+cacheLine/size)
	skip := int(-uintptr(unsafe.Pointer(&data[0]))%cacheLine) / size
	return data[skip : skip+n : skip+n]
}

// PadRows rounds a number of rows up to what a Matrix holds.
func PadRows(rows int) int { return (rows + blockRows - 1) / blockRows * blockRows }

// TilesFor is the number of tiles that hold cols columns.
func (k *Set[T]) TilesFor(cols int) int {
	return (cols + k.Lanes - 1) >> bits.TrailingZeros(uint(k.Lanes))
}

// NewMatrix allocates a matrix of zeros.
func (k *Set[T]) NewMatrix(rows, cols int) *Matrix[T] {
	m := &Matrix[T]{Rows: PadRows(rows), Tiles: k.TilesFor(cols), lanes: k.Lanes, shift: bits.TrailingZeros(uint(k.Lanes))}
	m.tile = 2 * k.Lanes * m.Rows
	m.data = Aligned[T](m.Tiles * m.tile)
	return m
}

func (m *Matrix[T]) index(row, col int) int {
	return col>>(m.shift&63)*m.tile + 2*row*m.lanes + col&(m.lanes-1)
}

// At returns one entry.
func (m *Matrix[T]) At(row, col int) (re, im T) {
	i := m.index(row, col)
	return m.data[i], m.data[i+m.lanes]
}

// Put sets one entry.
func (m *Matrix[T]) Put(row, col int, re, im T) {
	i := m.index(row, col)
	m.data[i], m.data[i+m.lanes] = re, im
}

// PutConjugateColumn sets the top of a column to the conjugate of re + i·im.
func (m *Matrix[T]) PutConjugateColumn(col int, re, im []T) {
	i, data, lanes := m.index(0, col), m.data, m.lanes
	for row, x := range re {
		data[i], data[i+lanes] = x, -im[row]
		i += 2 * lanes
	}
}

// PutScaledConjugates sets entry (i, col) to scales[i]·conj(values[i]).
func (m *Matrix[T]) PutScaledConjugates(col int, values []complex64, scales []float64) {
	i, data, lanes := m.index(0, col), m.data, m.lanes
	scales = scales[:len(values)]
	for row, x := range values {
		data[i], data[i+lanes] = T(scales[row]*float64(real(x))), T(-scales[row]*float64(imag(x)))
		i += 2 * lanes
	}
}

// PutRow sets the start of a row to scale·values.
func (m *Matrix[T]) PutRow(row int, values []complex64, scale float64) {
	for at := m.index(row, 0); len(values) > 0; at += m.tile {
		part := values[:min(m.lanes, len(values))]
		re, im := m.data[at:][:len(part)], m.data[at+m.lanes:][:len(part)]
		for j, x := range part {
			re[j], im[j] = T(scale*float64(real(x))), T(scale*float64(imag(x)))
		}
		values = values[len(part):]
	}
}

// PutColumn sets the top of a column to scale·values.
func (m *Matrix[T]) PutColumn(col int, values []complex128, scale float64) {
	i, data, lanes := m.index(0, col), m.data, m.lanes
	for _, x := range values {
		data[i], data[i+lanes] = T(scale*real(x)), T(scale*imag(x))
		i += 2 * lanes
	}
}

// PutConjugateRow sets the start of a row to scale·conj(values).
func (m *Matrix[T]) PutConjugateRow(row int, values []complex128, scale float64) {
	for at := m.index(row, 0); len(values) > 0; at += m.tile {
		part := values[:min(m.lanes, len(values))]
		re, im := m.data[at:][:len(part)], m.data[at+m.lanes:][:len(part)]
		for j, x := range part {
			re[j], im[j] = T(scale*real(x)), T(-scale*imag(x))
		}
		values = values[len(part):]
	}
}

// Row fills values with scale times the start of a row.
func (m *Matrix[T]) Row(row int, values []complex64, scale float64) {
	for at := m.index(row, 0); len(values) > 0; at += m.tile {
		part := values[:min(m.lanes, len(values))]
		re, im := m.data[at:][:len(part)], m.data[at+m.lanes:][:len(part)]
		for j := range part {
			part[j] = complex(float32(scale*float64(re[j])), float32(scale*float64(im[j])))
		}
		values = values[len(part):]
	}
}

// PutAdjointOfUpper sets the lower triangle of m to the conjugate transpose of the upper triangle of from.
func (m *Matrix[T]) PutAdjointOfUpper(from *Matrix[T], n int) {
	for col := range n {
		source, lanes := from.index(0, col), m.lanes
		for row := 0; row <= col; row++ {
			i := m.index(col, row)
			m.data[i], m.data[i+lanes] = from.data[source], -from.data[source+lanes]
			source += 2 * lanes
		}
	}
}

// Trace sums the real parts of the first n diagonal entries.
func (m *Matrix[T]) Trace(n int) (total float64) {
	for i := range n {
		total += float64(m.data[m.index(i, i)])
	}
	return total
}

// HermitianDistance is ‖m − scale·other‖² for n x n Hermitian matrices, from their upper triangles.
func (m *Matrix[T]) HermitianDistance(other *Matrix[T], scale T, n int) (total float64) {
	a, b, lanes := m.data, other.data[:len(m.data)], m.lanes
	for col := range n {
		var above T
		i := m.index(0, col)
		for range col {
			re, im := a[i]-scale*b[i], a[i+lanes]-scale*b[i+lanes]
			above += re*re + im*im
			i += 2 * lanes
		}
		diagonal := a[i] - scale*b[i]
		total += float64(2*above + diagonal*diagonal)
	}
	return total
}

// Copy overwrites m with a matrix of its shape.
func (m *Matrix[T]) Copy(from *Matrix[T]) { copy(m.data, from.data) }

// tileAt returns tile t from the given row on.
func (m *Matrix[T]) tileAt(t, row int) []T { return m.data[t*m.tile+2*row*m.lanes : (t+1)*m.tile] }

// Vectors is a list of complex row vectors, each stored as its real parts and then its imaginary ones.
type Vectors[T Float] struct {
	data         []T
	plane, tiles int
}

// NewVectors allocates count zero vectors.
func (k *Set[T]) NewVectors(count, length int) *Vectors[T] {
	tiles := k.TilesFor(length)
	return &Vectors[T]{Aligned[T](2 * count * tiles * k.Lanes), tiles * k.Lanes, tiles}
}

// At returns vector i in the form that the kernels take.
func (v *Vectors[T]) At(i int) []T { return v.data[2*i*v.plane : 2*(i+1)*v.plane] }

// Parts returns the planes of vector i, with their padding.
func (v *Vectors[T]) Parts(i int) (re, im []T) {
	x := v.At(i)
	return x[:v.plane], x[v.plane:]
}
