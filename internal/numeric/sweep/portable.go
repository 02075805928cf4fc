package sweep

// The Go twins of the assembly. They spell out complex products, which Go would work out in float64.

var portable = routines{combine, squares, extremes, outside, addOuter, project, levels, decideQPSK, forward, backward}

func times(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

func combine(sums, x, weights []complex64, stride, rows int) {
	for i, weight := range weights[:rows] {
		row := x[i*stride:][:len(sums)]
		if scale := real(weight); imag(weight) == 0 { // as a filter's taps are
			for m, value := range row {
				sums[m] += complex(scale*real(value), scale*imag(value))
			}
			continue
		}
		for m, value := range row {
			sums[m] += times(weight, value)
		}
	}
}

func squares(sums, x []complex64, stride, rows int) {
	for i := range rows {
		for m, value := range x[i*stride:][:len(sums)] {
			sums[m] += complex(real(value)*real(value), imag(value)*imag(value))
		}
	}
}

// extremes widens the ranges that lows and highs already hold.
func extremes(lows, highs, x []complex64, stride, rows int) {
	low, high := parts(lows), parts(highs)
	for i := range rows {
		for j, part := range parts(x[i*stride:][:len(lows)]) {
			if part < low[j] {
				low[j] = part
			}
			if part > high[j] {
				high[j] = part
			}
		}
	}
}

func outside(counts, lows, highs, x []complex64, stride, rows int) {
	count, low, high := parts(counts), parts(lows), parts(highs)
	for i := range rows {
		for j, part := range parts(x[i*stride:][:len(counts)]) {
			if part <= low[j] || part >= high[j] {
				count[j]++
			}
		}
	}
}

func addOuter(vector, x, weights []complex64, stride, rows int) {
	for i, weight := range weights[:rows] {
		row := x[i*stride:][:len(vector)]
		for m, value := range vector {
			row[m] += times(weight, value)
		}
	}
}

func project(probe, x, sums []complex64, stride, rows int) {
	for i := range rows {
		var sum complex64
		for m, value := range x[i*stride:][:len(probe)] {
			sum += times(value, probe[m])
		}
		sums[i] += sum
	}
}

func levels(scales, x []complex64, sums []float32, stride, rows int) {
	for i := range rows {
		var sum float32
		for m, value := range x[i*stride:][:len(scales)] {
			sum += real(scales[m])*real(value)*real(value) + imag(scales[m])*imag(value)*imag(value)
		}
		sums[i] += sum
	}
}
