package kernel

import "math"

// Shape says which part of a matrix can differ from zero, so that the kernels skip the rest.
type Shape int

// The shapes. The zeros of a Lower matrix must be stored too.
const (
	Full Shape = iota
	Lower
)

// Multiply sets the first rows and cols of dst to aᴴb, over the first depth rows of a and b.
func (k *Set[T]) Multiply(dst, a *Matrix[T], shapeA Shape, b *Matrix[T], rows, cols, depth int) {
	if rows == 0 { // the assembly does at least one block
		return
	}
	for t := range k.TilesFor(cols) {
		k.multiply(dst.tileAt(t, 0), nil, a.data, b.tileAt(t, 0), 0, a.tile, PadRows(rows), depth, int(shapeA))
	}
}

// Gram sets the upper triangle of dst to aᴴa + scale·base, over the first depth rows of a. base may be nil or dst.
func (k *Set[T]) Gram(dst, a *Matrix[T], depth int, scale T, base *Matrix[T]) {
	for t := range dst.Tiles {
		k.gramRows(dst, a, depth, scale, base, t, 0, min((t+1)*k.Lanes, dst.Rows))
	}
}

// gramRows forms some rows of tile t, from one at which a tile starts.
func (k *Set[T]) gramRows(dst, a *Matrix[T], depth int, scale T, base *Matrix[T], t, first, end int) {
	var added []T
	if base != nil {
		added = base.tileAt(t, first)
	}
	k.multiply(dst.tileAt(t, first), added, a.data[a.index(0, first):], a.tileAt(t, 0), scale, a.tile, end-first, depth, 0)
}

// FoldedGram is Gram for square matrices, and quicker where their last tile is mostly padding. It then forms the few last
// rows in place of that tile's columns, which Unfold puts right. A base must be folded too, or stored whole.
func (k *Set[T]) FoldedGram(dst, a *Matrix[T], depth int, scale T, base *Matrix[T]) {
	fold := dst.fold()
	for t := range dst.Tiles {
		if t*k.Lanes < fold {
			k.gramRows(dst, a, depth, scale, base, t, 0, min((t+1)*k.Lanes, dst.Rows))
		}
		if fold < dst.Rows {
			k.gramRows(dst, a, depth, scale, base, t, fold, dst.Rows)
		}
	}
}

// fold is the first row that FoldedGram forms in place of a column, or Rows for none.
func (m *Matrix[T]) fold() int {
	if last := (m.Tiles - 1) * m.lanes; 2*(m.Rows-last) <= m.lanes {
		return last
	}
	return m.Rows
}

// Unfold completes the upper triangle of a FoldedGram.
func (m *Matrix[T]) Unfold() {
	fold := m.fold()
	for col := fold; col < m.Rows; col++ {
		for row := 0; row < fold; row += m.lanes {
			from, to := m.data[m.index(col, row):], m.data[m.index(row, col):]
			for lane := range m.lanes {
				to[2*lane*m.lanes], to[(2*lane+1)*m.lanes] = from[lane], -from[lane+m.lanes]
			}
		}
	}
}

// Gather sets row i of dst to scales[i] times vector indices[i].
func (k *Set[T]) Gather(dst *Matrix[T], vectors *Vectors[T], indices []int32, scales []T) {
	k.gather(dst.data, vectors.data, scales[:len(indices)], indices, dst.tile, vectors.tiles)
}

// Triangle is a Hermitian matrix that Cholesky turns into its upper factor R. What lies below the diagonal is
// never used.
type Triangle[T Float] struct {
	*Matrix[T]
	reciprocals, scratch []T
}

// NewTriangle allocates an n x n Triangle.
func (k *Set[T]) NewTriangle(n int) *Triangle[T] {
	return &Triangle[T]{k.NewMatrix(n, n), Aligned[T](PadRows(n)), Aligned[T](k.Lanes)}
}

// Cholesky replaces r by R with RᴴR = r, and reports whether r, with its padding, was positive definite.
func (k *Set[T]) Cholesky(r *Triangle[T]) bool {
	for t := range r.Tiles {
		tile, first := r.tileAt(t, 0), t*k.Lanes
		k.solve(r.scratch, tile, r.data, tile, r.reciprocals, r.tile, first)
		k.factor(tile, r.data, r.reciprocals, 1, r.tile, first, min(first+k.Lanes, r.Rows))
	}
	// A bad pivot spreads to every later one.
	last := float64(r.reciprocals[r.Rows-1])
	return last > 0 && last < math.MaxFloat32
}

// Solve sets the first cols columns of z to R⁻ᴴb, and energies, unless nil, to their squared norms. For a Lower b
// the zeros of z are not written.
func (k *Set[T]) Solve(z *Matrix[T], r *Triangle[T], b *Matrix[T], shapeB Shape, cols int, energies []T) {
	for t := range k.TilesFor(cols) {
		out, first := r.scratch, t*int(shapeB)*k.Lanes
		if energies != nil {
			out = energies[t*k.Lanes : (t+1)*k.Lanes]
		}
		k.solve(out, z.tileAt(t, first), r.data[r.index(first, first):], b.tileAt(t, first), r.reciprocals[first:], r.tile, r.Rows-first)
	}
}

// Measure sets d[n] = ‖z‖² and e[n] = ‖fᴴz‖² with z = R⁻ᴴbₙ, for the first cols columns of b. f has rank columns,
// and z is scratch for one tile. With R = I, as a nil r says, d is not written.
func (k *Set[T]) Measure(d, e []T, r *Triangle[T], f *Matrix[T], shapeF Shape, rank int, b, z *Matrix[T], cols int) {
	for t := range k.TilesFor(cols) {
		from, to, whitened := t*k.Lanes, (t+1)*k.Lanes, b.tileAt(t, 0)
		if r != nil {
			k.solve(d[from:to], z.data, r.data, whitened, r.reciprocals, r.tile, r.Rows)
			whitened = z.data
		}
		k.energy(e[from:to], f.data, whitened, f.tile, PadRows(rank), f.Rows, int(shapeF))
	}
}

// Forms sets out[n] = bₙᴴ q bₙ for the first cols columns of b, from the upper triangle of the Hermitian q.
func (k *Set[T]) Forms(out []T, q, b *Matrix[T], cols int) {
	for t := range k.TilesFor(cols) {
		k.form(out[t*k.Lanes:(t+1)*k.Lanes], q.data, b.tileAt(t, 0), q.tile, q.Rows)
	}
}

// RowProduct sets the row vector out to x·b.
func (k *Set[T]) RowProduct(out, x []T, b *Matrix[T]) {
	plane := b.Tiles * k.Lanes
	k.rowProduct(out[:plane], out[plane:2*plane], x, b.data, len(x)/2, b.Rows, b.Tiles)
}

// Step takes weight·uᴴu from the Hermitian inverse, which is stored whole. In the same pass over it, it sets the
// row vector p = x·inverse, and returns p·xᴴ and ‖p·root‖² over the first rank columns of root.
func (k *Set[T]) Step(p []T, inverse *Matrix[T], weight T, u, x []T, root *Matrix[T], shape Shape, rank int) (d, e T) {
	update := 0
	if weight != 0 {
		update = 1
	}
	return k.step(p, inverse.data, u, x, root.data, weight, update, inverse.Rows, inverse.Tiles, k.TilesFor(rank), int(shape))
}
