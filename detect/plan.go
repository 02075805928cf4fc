package detect

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// offsetsPerCycle is the density of the frequency grid, per cycle of drift over the pilot.
const offsetsPerCycle = 6

// plan is what the clones of a Detector share. It never changes.
type plan struct {
	Config
	path                  *kernel.Path
	length, rows, devices int

	pilots     [][]complex128 // as given
	pilotPower []float64      // each pilot's mean power per symbol
	scale      float64        // pilots times scale are atoms

	offsets []float64 // the frequency grid, in cycles per symbol
	group   int       // atoms per device: offsets within delays
	atoms   *covariance.Dictionary
	dc      []complex128 // the last atom, if any
}

func newPlan(c Config) (*plan, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	path, err := kernel.Select(c.Kernel)
	if err != nil {
		return nil, err
	}
	c.Rule = c.Rule.resolved()
	p := &plan{Config: c, path: path}
	p.length, p.devices = c.Pilots.Dims()
	p.rows = p.length + c.MaxDelay
	half := int(math.Ceil(c.MaxCFO*float64(p.length)*offsetsPerCycle - 1e-9))
	for i := -half; i <= half; i++ {
		p.offsets = append(p.offsets, c.MaxCFO*float64(i)/float64(max(half, 1)))
	}
	p.group = len(p.offsets) * (c.MaxDelay + 1)
	if p.rows*p.devices*p.group > refusal.MaxDictionaryEntries {
		return nil, fmt.Errorf("pilots: %d rows x %d devices x %d hypotheses of max-cfo and max-delay is past the limit of %d",
			p.rows, p.devices, p.group, refusal.MaxDictionaryEntries)
	}
	if err := p.readPilots(); err != nil {
		return nil, err
	}
	p.dc = p.dcAtom()
	p.buildAtoms()
	return p, nil
}

func (p *plan) readPilots() error {
	values, total := make([]complex128, p.length*p.devices), 0.0
	p.pilots, p.pilotPower = make([][]complex128, p.devices), make([]float64, p.devices)
	for id := range p.pilots {
		p.pilots[id] = values[id*p.length : (id+1)*p.length : (id+1)*p.length]
		for i := range p.length {
			p.pilots[id][i] = p.Pilots.At(i, id)
		}
		power := sample.Energy(p.pilots[id]) / float64(p.length)
		if power == 0 {
			return fmt.Errorf("pilots: column %d is all zero", id)
		} else if !(power < 1e100 && power > 1e-100) {
			return fmt.Errorf("pilots: column %d holds NaN, infinity or values out of range", id)
		}
		p.pilotPower[id] = power
		total += power
	}
	p.scale = math.Sqrt(float64(p.devices) / total)
	return nil
}

// dcAtom is nil where a device could not be told from a DC offset, so that the device keeps its signal.
func (p *plan) dcAtom() []complex128 {
	size := sample.Energy(p.DCShape)
	if !(size > 1e-6*float64(p.rows)) {
		return nil
	}
	for id, pilot := range p.pilots {
		var overlap complex128
		for i, x := range pilot {
			overlap += cmplx.Conj(p.DCShape[i]) * x
		}
		if sample.Power(overlap) > 0.8*size*p.pilotPower[id]*float64(p.length) {
			return nil
		}
	}
	atom := make([]complex128, p.rows)
	for i, x := range p.DCShape {
		atom[i] = x * complex(math.Sqrt(float64(p.rows)/size), 0)
	}
	return atom
}

func (p *plan) buildAtoms() {
	count := p.devices * p.group
	if p.dc != nil {
		count++
	}
	p.atoms = covariance.NewDictionary(p.path, p.rows, count)
	atom := make([]complex128, p.rows)
	for n := range p.devices * p.group {
		within := n % p.group
		p.shifted(atom, n/p.group, p.offsets[within%len(p.offsets)], within/len(p.offsets), p.scale)
		p.atoms.Set(n, atom)
	}
	if p.dc != nil {
		p.atoms.Set(count-1, p.dc)
	}
}

// shifted writes a device's pilot as it arrives. Its phase is that of its first symbol.
func (p *plan) shifted(to []complex128, id int, cfo float64, delay int, scale float64) {
	clear(to)
	phase, turn := complex(scale, 0), cmplx.Rect(1, 2*math.Pi*cfo)
	for i, x := range p.pilots[id] {
		to[delay+i] = x * phase
		phase *= turn
	}
}
