package kernel

import "math"

// The Go twins of the assembly. Each works on one tile of b; aTile is the distance between tiles of a. Row counts
// are multiples of blockRows, and lower is 1 where the named matrix is lower triangular, else 0.
//
// The hot loops say s = s + a*b + c*d, because that is two fused multiply-adds where a processor has them, and
// s += a*b + c*d is three instructions.

const (
	portableLanes = 4
	portableRow   = 2 * portableLanes
)

func portableSet[T Float]() *Set[T] {
	return &Set[T]{
		Lanes: portableLanes, multiply: multiply[T], energy: energy[T], form: form[T], solve: solve[T],
		factor: factor[T], gather: gather[T], rowProduct: rowProduct[T], step: step[T],
	}
}

// conjDots returns Σₖ conj(a[k,j])·b[k,lane] for each column j of one tile of a, laid out as a row.
func conjDots[T Float](a, b []T, lane, from, to int) (sums [portableRow]T) {
	var re0, re1, re2, re3, im0, im1, im2, im3 T
	lane &= portableLanes - 1
	a, b = a[:to*portableRow], b[:to*portableRow]
	for k := from * portableRow; k < len(a); k += portableRow {
		x, y := (*[portableRow]T)(a[k:k+portableRow]), (*[portableRow]T)(b[k:k+portableRow])
		re, im := y[lane], y[lane+portableLanes]
		re0 = re0 + x[0]*re + x[4]*im
		im0 = im0 + x[0]*im - x[4]*re
		re1 = re1 + x[1]*re + x[5]*im
		im1 = im1 + x[1]*im - x[5]*re
		re2 = re2 + x[2]*re + x[6]*im
		im2 = im2 + x[2]*im - x[6]*re
		re3 = re3 + x[3]*re + x[7]*im
		im3 = im3 + x[3]*im - x[7]*re
	}
	return [portableRow]T{re0, re1, re2, re3, im0, im1, im2, im3}
}

// multiply sets dst = aᴴb + scale·base. base may be nil, or dst itself.
func multiply[T Float](dst, base, a, b []T, scale T, aTile, rows, depth, lower int) {
	for row := 0; row < rows; row += blockRows {
		for lane := range portableLanes {
			sums := conjDots(a[row/portableLanes*aTile:], b, lane, lower*row, depth)
			for j := range blockRows {
				re, im, at := sums[j], sums[j+portableLanes], (row+j)*portableRow+lane
				if base != nil {
					re, im = re+scale*base[at], im+scale*base[at+portableLanes]
				}
				dst[at], dst[at+portableLanes] = re, im
			}
		}
	}
}

// energy sets out[n] = ‖aᴴbₙ‖².
func energy[T Float](out, a, b []T, aTile, rows, depth, lower int) {
	for lane := range portableLanes {
		var total T
		for row := 0; row < rows; row += blockRows {
			for _, part := range conjDots(a[row/portableLanes*aTile:], b, lane, lower*row, depth) {
				total += part * part
			}
		}
		out[lane] = total
	}
}

// form sets out[n] = bₙᴴ a bₙ from the upper triangle of the Hermitian a.
func form[T Float](out, a, b []T, aTile, rows int) {
	for lane := range portableLanes {
		var total T
		for row := 0; row < rows; row += blockRows {
			tile := a[row/portableLanes*aTile:]
			sums := conjDots(tile, b, lane, 0, row)
			for k := range blockRows {
				at := (row + k) * portableRow
				x, re, im := (*[portableRow]T)(tile[at:]), b[at+lane], b[at+lane+portableLanes]
				addAbove(&sums, x, k, re, im)
				total += 2*(re*sums[k]+im*sums[k+portableLanes]) + x[k]*(re*re+im*im)
			}
		}
		out[lane] = total
	}
}

// addAbove adds conj(x[j])·(re + i·im) to sums[j] for j > k.
func addAbove[T Float](sums, x *[portableRow]T, k int, re, im T) {
	for j := k + 1; j < blockRows; j++ {
		sums[j] += x[j]*re + x[j+portableLanes]*im
		sums[j+portableLanes] += x[j]*im - x[j+portableLanes]*re
	}
}

// solve sets z = a⁻ᴴb and out[n] = ‖zₙ‖², for an upper triangular a with the given reciprocals of its diagonal.
func solve[T Float](out, z, a, b, reciprocals []T, aTile, rows int) {
	for lane := range portableLanes {
		var total T
		for row := 0; row < rows; row += blockRows {
			tile := a[row/portableLanes*aTile:]
			sums := conjDots(tile, z, lane, 0, row)
			for k := range blockRows {
				at := (row+k)*portableRow + lane
				re := (b[at] - sums[k]) * reciprocals[row+k]
				im := (b[at+portableLanes] - sums[k+portableLanes]) * reciprocals[row+k]
				z[at], z[at+portableLanes] = re, im
				addAbove(&sums, (*[portableRow]T)(tile[at-lane:]), k, re, im)
				total += re*re + im*im
			}
		}
		out[lane] = total
	}
}

// factor turns rows first and on of z, the tile of a that has its diagonal there, into the Cholesky factor's.
func factor[T Float](z, _, reciprocals []T, one T, _, first, rows int) {
	for row := first; row < rows; row++ {
		sums, x := conjDots(z, z, row-first, 0, row), (*[portableRow]T)(z[row*portableRow:])
		reciprocals[row] = one / T(math.Sqrt(float64(x[row-first]-sums[row-first])))
		for j := range portableLanes {
			x[j] = (x[j] - sums[j]) * reciprocals[row]
			x[j+portableLanes] = (x[j+portableLanes] + sums[j+portableLanes]) * reciprocals[row]
		}
	}
}

// gather sets row i of dst to scales[i] times vector indices[i].
func gather[T Float](dst, vectors, scales []T, indices []int32, dstTile, tiles int) {
	plane := tiles * portableLanes
	for i, index := range indices {
		vector := vectors[2*plane*int(index):]
		for t := range tiles {
			row := (*[portableRow]T)(dst[t*dstTile+i*portableRow:])
			for j := range portableLanes {
				row[j] = scales[i] * vector[t*portableLanes+j]
				row[j+portableLanes] = scales[i] * vector[plane+t*portableLanes+j]
			}
		}
	}
}

// dots returns Σₖ x[k]·tile[k,j] for each column j, laid out as a row.
func dots[T Float](xRe, xIm, tile []T) (sums [portableRow]T) {
	var re0, re1, re2, re3, im0, im1, im2, im3 T
	xIm = xIm[:len(xRe)]
	for k, re := range xRe {
		y, im := (*[portableRow]T)(tile[k*portableRow:(k+1)*portableRow]), xIm[k]
		re0 = re0 + y[0]*re - y[4]*im
		im0 = im0 + y[0]*im + y[4]*re
		re1 = re1 + y[1]*re - y[5]*im
		im1 = im1 + y[1]*im + y[5]*re
		re2 = re2 + y[2]*re - y[6]*im
		im2 = im2 + y[2]*im + y[6]*re
		re3 = re3 + y[3]*re - y[7]*im
		im3 = im3 + y[3]*im + y[7]*re
	}
	return [portableRow]T{re0, re1, re2, re3, im0, im1, im2, im3}
}

// rowProduct sets out = x·b over every tile of b. The imaginary parts of x start at x[plane].
func rowProduct[T Float](outRe, outIm, x, b []T, plane, rows, tiles int) {
	for t := range tiles {
		sums := dots(x[:rows], x[plane:], b[t*rows*portableRow:])
		for j := range portableLanes {
			outRe[t*portableLanes+j], outIm[t*portableLanes+j] = sums[j], sums[j+portableLanes]
		}
	}
}

// step first takes weight·uᴴu from inverse, if update is 1. Then p = x·inverse, d = Re(p·xᴴ) and e = ‖p·root‖².
func step[T Float](p, inverse, u, x, root []T, weight T, update, rows, tiles, rootTiles, lower int) (d, e T) {
	plane := tiles * portableLanes
	for t := range update * tiles {
		tile, uRe, uIm := inverse[t*rows*portableRow:], u[:rows], u[plane:plane+rows]
		re, im := (*[portableLanes]T)(u[t*portableLanes:]), (*[portableLanes]T)(u[plane+t*portableLanes:])
		re0, re1, re2, re3, im0, im1, im2, im3 := re[0], re[1], re[2], re[3], im[0], im[1], im[2], im[3]
		for k := range uRe {
			y, a, b := (*[portableRow]T)(tile[k*portableRow:(k+1)*portableRow]), weight*uRe[k], weight*uIm[k]
			y[0] = y[0] - a*re0 - b*im0
			y[4] = y[4] - a*im0 + b*re0
			y[1] = y[1] - a*re1 - b*im1
			y[5] = y[5] - a*im1 + b*re1
			y[2] = y[2] - a*re2 - b*im2
			y[6] = y[6] - a*im2 + b*re2
			y[3] = y[3] - a*re3 - b*im3
			y[7] = y[7] - a*im3 + b*re3
		}
	}
	rowProduct(p, p[plane:], x, inverse, plane, rows, tiles)
	for k := range 2 * plane {
		d += p[k] * x[k]
	}
	for t := range rootTiles {
		first := lower * t * portableLanes
		for _, part := range dots(p[first:rows], p[plane+first:], root[(t*rows+first)*portableRow:]) {
			e += part * part
		}
	}
	return d, e
}
