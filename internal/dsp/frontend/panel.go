package frontend

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// hypothesis says what may have happened to an antenna's samples. The zero value takes them as they are.
type hypothesis struct {
	lateBy     int // samples
	isMirrored bool
}

// The near hypotheses are tried on every antenna.
const nearHypotheses = 3

var near = [nearHypotheses]hypothesis{{lateBy: 1}, {lateBy: -1}, {isMirrored: true}}

// panel holds one window of a group's antennas, and compares them.
//
// Working antennas hear the same few signals, so their samples are correlated whatever the channels are. An
// antenna's likeness is its squared correlation coefficient with the witnesses, averaged over them.
type panel struct {
	array
	isWorking, isWitness []bool
	powers               []float64
	// asIs and moved are each antenna's likeness as it is, and under the near hypotheses.
	asIs  []float64
	moved [][nearHypotheses]float64
	// correlations is the matrix of the coefficients, row after row.
	correlations, reduced []complex128

	samples, column, weights, products []complex64
	// The comparison leaves margin instants at each end, and energies are over the rest.
	margin   int
	energies []float64
}

func newPanel(size, instants int, k sweep.Kernels) *panel {
	return &panel{
		array:        newArray(size, k),
		isWorking:    make([]bool, size),
		isWitness:    make([]bool, size),
		powers:       make([]float64, size),
		asIs:         make([]float64, size),
		moved:        make([][nearHypotheses]float64, size),
		correlations: make([]complex128, size*size),
		samples:      make([]complex64, instants*size),
		column:       make([]complex64, instants),
		weights:      make([]complex64, instants),
		products:     make([]complex64, size),
		energies:     make([]float64, size),
	}
}

// load copies the members' samples, without their means.
func (p *panel) load(samples []complex64, antennas int, members []int) {
	if len(members) == antennas {
		copy(p.samples, samples)
	} else {
		for i := range p.column {
			from, to := samples[i*antennas:], p.samples[i*p.antennas:]
			for j, m := range members {
				to[j] = from[m]
			}
		}
	}
	p.centre(p.samples)
	p.measurePowers(p.powers, p.samples)
}

// compared is the number of instants within the margins.
func (p *panel) compared() int { return len(p.column) - 2*p.margin }

// chance is the likeness of unrelated white signals.
func (p *panel) chance() float64 { return 1 / float64(p.compared()) }

func (p *panel) inner() []complex64 {
	return p.samples[p.margin*p.antennas:][:p.compared()*p.antennas]
}

func (p *panel) setMargin(margin int) {
	p.margin = margin
	p.measurePowers(p.energies, p.inner())
	for j := range p.energies {
		p.energies[j] *= float64(p.compared())
	}
}

// choose makes an antenna the one that likeness speaks of.
func (p *panel) choose(j int) {
	for i := range p.column {
		p.column[i] = p.samples[i*p.antennas+j]
		p.weights[i] = conjugate(p.column[i])
	}
}

// likeness is that of the chosen antenna j, once the hypothesis is undone. Its delay must be within the margin.
func (p *panel) likeness(j int, h hypothesis) float64 {
	weights := p.weights
	if h.isMirrored {
		weights = p.column
	}
	p.Combine(p.products, p.inner(), weights[p.margin+h.lateBy:][:p.compared()])
	energy := p.energies[j]
	for i := min(h.lateBy, 0); i < max(h.lateBy, 0); i++ { // the instants that the delay brings in and pushes out
		change := power(p.column[len(p.column)-p.margin+i]) - power(p.column[p.margin+i])
		energy += math.Copysign(1, float64(h.lateBy)) * change
	}
	total, witnesses := 0.0, 0.0
	for other, product := range p.products {
		if other != j && p.isWitness[other] && p.energies[other] > 0 {
			total += power(product) / p.energies[other]
			witnesses++
		}
	}
	if witnesses == 0 || energy <= 0 {
		return 0
	}
	return min(total/witnesses/energy, 1)
}

// correlate sets asIs, moved and correlations.
func (p *panel) correlate() {
	p.setMargin(1)
	for j := range p.isWorking {
		p.isWorking[j] = p.isWorking[j] && p.energies[j] > 0
		p.isWitness[j] = p.isWitness[j] && p.isWorking[j]
	}
	clear(p.correlations)
	for j, isWorking := range p.isWorking {
		if !isWorking {
			p.correlations[j*p.antennas+j] = 1
			continue
		}
		p.choose(j)
		p.asIs[j] = p.likeness(j, hypothesis{})
		for other, product := range p.products {
			if p.isWorking[other] {
				scale := 1 / math.Sqrt(p.energies[j]*p.energies[other])
				p.correlations[j*p.antennas+other] = complex128(scaled(product, scale))
			}
		}
		for i, h := range near {
			p.moved[j][i] = p.likeness(j, h)
		}
	}
}

// farReach is the largest delay that the window leaves room for.
func (p *panel) farReach() int { return min(farthest, len(p.column)/4) }

// tryDelays finds the delay, of the given ones, that makes an antenna most like the witnesses.
func (p *panel) tryDelays(j, first, last int) (best hypothesis, moved, asIs float64) {
	defer p.setMargin(p.margin)
	p.setMargin(p.farReach())
	p.choose(j)
	for lateBy := first; lateBy <= last; lateBy++ {
		if likeness := p.likeness(j, hypothesis{lateBy: lateBy}); likeness > moved {
			best, moved = hypothesis{lateBy: lateBy}, likeness
		}
	}
	return best, moved, p.likeness(j, hypothesis{})
}
