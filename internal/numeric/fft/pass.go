package fft

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"

const (
	// lanes is how many complex values the vector routines take at once.
	lanes    = 4
	maxRadix = 8
)

// routines are the two forms of a pass of one radix. With r < rows and c < width, both set
//
//	dst[(radix·r + k)·width + c] = twiddle(r, k) · Σⱼ xⱼ·exp(−2πi·jk/radix)
//
// x₀ is src[r·width + c], x₁ lies second values on, and each further one leg values on. The inverse takes the legs
// backwards. twiddle(r, 0) is 1, and is not stored.
type routines struct {
	// wide needs rows of at least one vector. Its twiddles lie row by row.
	wide func(dst, src, twiddles []complex64, rows, width, second, leg int)
	// narrow fills a vector from several rows. places has an entry for each r and c, which is where k = 0 goes, and
	// the twiddles have as many for each k.
	narrow func(dst, src, twiddles []complex64, places []int, width, second, leg int)
}

// instructions are the routines of one kind of processor.
type instructions struct {
	passes  [maxRadix + 1]routines // by radix
	product func(dst, a, b []complex64)
}

type pass struct {
	routines
	radix, rows, width int
	twiddles           [2][]complex64 // by direction
	places             []int          // nil if the pass is wide
}

func newPass(radix, rows, width int, kernels sweep.Kernels) pass {
	p := pass{routines: portable(radix), radix: radix, rows: rows, width: width}
	if kernels.Vectorized(lanes) > 0 && rows*width >= lanes {
		p.routines = vector.passes[radix]
	}
	if width < lanes {
		for i := range rows * width {
			p.places = append(p.places, radix*(i/width)*width+i%width)
		}
	}
	for _, d := range []direction{forward, inverse} {
		p.twiddles[d] = p.twiddlesFor(d)
	}
	return p
}

func (p *pass) twiddlesFor(d direction) (twiddles []complex64) {
	if p.places == nil {
		for r := range p.rows {
			for k := 1; k < p.radix; k++ {
				twiddles = append(twiddles, root(r*k, p.radix*p.rows, d))
			}
		}
		return twiddles
	}
	for k := 1; k < p.radix; k++ {
		for i := range p.places {
			twiddles = append(twiddles, root(i/p.width*k, p.radix*p.rows, d))
		}
	}
	return twiddles
}

func (p *pass) run(dst, src []complex64, d direction) {
	second, leg := p.rows*p.width, p.rows*p.width
	if d == inverse {
		second, leg = (p.radix-1)*leg, -leg
	}
	if p.places == nil {
		p.wide(dst, src, p.twiddles[d], p.rows, p.width, second, leg)
	} else {
		p.narrow(dst, src, p.twiddles[d], p.places, p.width, second, leg)
	}
}
