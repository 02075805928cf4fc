package kernel

// What follows serves callers whose matrices change size from one block to the next.

// Reset makes m a rows x cols matrix of zeros, in the memory that it has if that is enough. m may be the zero value.
func (k *Set[T]) Reset(m *Matrix[T], rows, cols int) {
	rows, cols = max(rows, 1), max(cols, 1)
	padded, tiles := PadRows(rows), k.TilesFor(cols)
	size := 2 * k.Lanes * padded * tiles
	if m.data == nil || size > cap(m.data) {
		*m = *k.NewMatrix(rows, cols)
		return
	}
	m.Rows = padded
	m.Tiles = tiles
	m.tile = 2 * k.Lanes * padded
	m.data = m.data[:size]
	clear(m.data)
}

// ResetIdentity is Reset to an n x n identity, whose diagonal goes on through the padding.
func (k *Set[T]) ResetIdentity(m *Matrix[T], n int) {
	k.Reset(m, n, n)
	for i := range m.Rows {
		m.Put(i, i, 1, 0)
	}
}

// MultiplyAdd sets the first rows and cols of dst to aᴴb + scale·base. base has the shape of dst, and may be dst.
func (k *Set[T]) MultiplyAdd(dst, a, b *Matrix[T], rows, cols, depth int, scale T, base *Matrix[T]) {
	if rows == 0 {
		return
	}
	for t := range k.TilesFor(cols) {
		k.multiply(dst.tileAt(t, 0), base.tileAt(t, 0), a.data, b.tileAt(t, 0), scale, a.tile, PadRows(rows), depth, 0)
	}
}

// Inverter inverts Hermitian matrices. The zero value is ready for Begin.
type Inverter[T Float] struct {
	k        *Set[T]
	n        int
	triangle Triangle[T]
	root     Matrix[T]
}

// Begin returns an n x n matrix of zeros, whose upper triangle the caller fills.
func (v *Inverter[T]) Begin(k *Set[T], n int) *Matrix[T] {
	if v.k == nil || PadRows(n) > len(v.triangle.reciprocals) {
		v.triangle = *k.NewTriangle(max(n, 1))
	}
	v.k, v.n = k, n
	k.Reset(v.triangle.Matrix, n, n)
	return v.triangle.Matrix
}

// Invert sets dst to the whole inverse of that matrix, and reports whether it was positive definite.
func (v *Inverter[T]) Invert(dst *Matrix[T]) bool {
	k, n := v.k, v.n
	for i := n; i < v.triangle.Rows; i++ {
		v.triangle.Put(i, i, 1, 0)
	}
	if !k.Cholesky(&v.triangle) {
		return false
	}
	k.ResetIdentity(&v.root, n)
	k.Solve(&v.root, &v.triangle, &v.root, Lower, n, nil)
	k.Reset(dst, n, n)
	k.Multiply(dst, &v.root, Lower, &v.root, n, n, v.root.Rows)
	return true
}

// Entry returns one entry as a complex number.
func (m *Matrix[T]) Entry(row, col int) complex128 {
	i := m.index(row, col)
	return complex(float64(m.data[i]), float64(m.data[i+m.lanes]))
}

// Diagonal returns the real part of entry (i, i).
func (m *Matrix[T]) Diagonal(i int) float64 { return float64(m.data[m.index(i, i)]) }

// Add adds x to one entry.
func (m *Matrix[T]) Add(row, col int, x complex128) {
	i := m.index(row, col)
	m.data[i] += T(real(x))
	m.data[i+m.lanes] += T(imag(x))
}

// Combine sets m to own·m + weight·other, for a matrix of its shape.
func (m *Matrix[T]) Combine(own, weight T, other *Matrix[T]) {
	data := m.data[:len(other.data)]
	for i, x := range other.data {
		data[i] = own*data[i] + weight*x
	}
}

// Dot is the real part of tr(mᴴ·other), for a matrix of its shape, padding included.
func (m *Matrix[T]) Dot(other *Matrix[T]) float64 {
	var a, b, c, d T // four sums, so that each addition need not wait for the last
	for i := 0; i+4 <= len(m.data); i += 4 {
		x, y := (*[4]T)(m.data[i:]), (*[4]T)(other.data[i:])
		a += x[0] * y[0]
		b += x[1] * y[1]
		c += x[2] * y[2]
		d += x[3] * y[3]
	}
	return float64(a + b + c + d)
}

// SetRow sets the start of a row to values.
func (m *Matrix[T]) SetRow(row int, values []complex64) {
	for at := m.index(row, 0); len(values) > 0; at += m.tile {
		part := values[:min(m.lanes, len(values))]
		re, im := m.data[at:][:len(part)], m.data[at+m.lanes:][:len(part)]
		for j, x := range part {
			re[j], im[j] = T(real(x)), T(imag(x))
		}
		values = values[len(part):]
	}
}

// SetColumn sets the top of a column to values.
func (m *Matrix[T]) SetColumn(col int, values []complex64) {
	i, data, lanes := m.index(0, col), m.data, m.lanes
	for _, x := range values {
		data[i], data[i+lanes] = T(real(x)), T(imag(x))
		i += 2 * lanes
	}
}

// SetConjugateColumn sets the top of a column to the conjugates of values.
func (m *Matrix[T]) SetConjugateColumn(col int, values []complex64) {
	i, data, lanes := m.index(0, col), m.data, m.lanes
	for _, x := range values {
		data[i], data[i+lanes] = T(real(x)), T(-imag(x))
		i += 2 * lanes
	}
}

// AddRowTo sets sums to base plus scale times the start of a row.
func (m *Matrix[T]) AddRowTo(sums, base []complex64, row int, scale T) {
	for at := m.index(row, 0); len(sums) > 0; at += m.tile {
		part := sums[:min(m.lanes, len(sums))]
		re, im, added := m.data[at:][:len(part)], m.data[at+m.lanes:][:len(part)], base[:len(part)]
		for j := range part {
			part[j] = added[j] + complex(float32(scale*re[j]), float32(scale*im[j]))
		}
		sums, base = sums[len(part):], base[len(part):]
	}
}
