package frontend

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"
)

// These methods of the panel ask how much of one antenna's samples a mix of the others explains. They follow correlate.

// unexplainedBy is the share of antenna j's power that no mix of the chosen antennas explains. It comes before invert.
func (p *panel) unexplainedBy(j int, isChosen func(other int) bool) float64 {
	size, freedom := p.antennas, p.compared()
	p.reduced = append(p.reduced[:0], p.correlations...)
	for chosen := range size {
		if chosen == j || !isChosen(chosen) {
			continue
		}
		freedom--
		pivot := p.reduced[chosen*size:][:size]
		reciprocal := complex(1/(real(pivot[chosen])+ridge), 0)
		for other := range size {
			if other == j || other > chosen {
				cmplxs.AddScaled(p.reduced[other*size:][:size], -p.reduced[other*size+chosen]*reciprocal, pivot)
			}
		}
	}
	return real(p.reduced[j*size+j]) * float64(p.compared()) / float64(freedom)
}

// invert replaces the correlations by their inverse, by Gauss-Jordan elimination. Entry (j, j) is then the
// reciprocal of the share of antenna j's power that no mix of the other antennas explains.
func (p *panel) invert() {
	size := p.antennas
	row := func(j int) []complex128 { return p.correlations[j*size:][:size] }
	for j := range size {
		row(j)[j] += ridge
	}
	for j := range size {
		pivot := row(j)
		reciprocal := complex(1/real(pivot[j]), 0)
		pivot[j] = 1
		for i := range pivot {
			pivot[i] *= reciprocal
		}
		for other := range size {
			if other == j {
				continue
			}
			target := row(other)
			factor := target[j]
			target[j] = 0
			cmplxs.AddScaled(target, -factor, pivot)
		}
	}
}

// unexplained follows invert, and is the share of an antenna's power that the others leave.
func (p *panel) unexplained(j int) float64 { return 1 / real(p.correlations[j*p.antennas+j]) }

// borrowed follows invert, and is the mean squared correlation of what is unexplained of antenna j with what is
// unexplained of each other one. It is high if that is their noise, amplified in the attempt to explain j.
func (p *panel) borrowed(j int) (mean float64) {
	for other, x := range p.correlations[j*p.antennas:][:p.antennas] {
		if other != j {
			mean += power(complex64(x)) * p.unexplained(j) * p.unexplained(other)
		}
	}
	return mean / float64(p.antennas-1)
}

// repetition follows invert, and is the squared correlation of what is unexplained of antenna j with earlier samples
// of it. It returns the present ones in their place.
func (p *panel) repetition(j int, earlier []complex64) (likeness float64, present []complex64) {
	for other, x := range p.correlations[j*p.antennas:][:p.antennas] {
		p.row[other] = 0
		if p.isWorking[other] {
			p.row[other] = scaled(complex64(cmplx.Conj(x)), 1/math.Sqrt(p.energies[other]))
		}
	}
	left := p.weights[:p.compared()]
	p.Project(left, p.inner(), p.row)
	if len(earlier) == len(left) {
		var product complex128
		for i, x := range left {
			product += complex128(x) * cmplx.Conj(complex128(earlier[i]))
		}
		mean := cmplx.Abs(product) / float64(len(left))
		likeness = mean * mean / (meanPower(left) * meanPower(earlier))
	}
	p.choose(j)
	return likeness, append(earlier[:0], p.column[p.margin:][:p.compared()]...)
}
