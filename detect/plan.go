package detect

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
)

// plan is what the clones of a Detector share. It never changes.
type plan struct {
	Config
	path                  *kernel.Path
	length, rows, devices int

	pilots     [][]complex128 // as given
	pilotPower []float64      // each pilot's mean power per symbol
	scale      float64        // pilots times scale have unit mean power
	silence    []complex128   // the received pilot of a device without a path

	space      *paths.Space
	atoms      *covariance.Dictionary // each device's at the points of the space's grid, and then the DC atom
	gridOwners []int32                // of those atoms
	dc         []complex128
}

func newPlan(c Config) (*plan, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	if err := c.resolveWaveform(); err != nil {
		return nil, err
	}
	path, err := kernel.Select(c.Kernel)
	if err != nil {
		return nil, err
	}
	c.Rule = c.Rule.resolved()
	p := &plan{Config: c, path: path, rows: c.Rows(), silence: make([]complex128, c.Rows())}
	p.length, p.devices = c.Pilots.Dims()
	if err := p.readPilots(); err != nil {
		return nil, err
	}
	if _, isPRACH := c.randomAccess(); isPRACH {
		return p, p.planPreambles()
	}
	delay, cfo := c.Waveform.Bounds()
	p.space, err = paths.NewSpace(p.shape, p.rows, p.devices, paths.Point{0, -cfo}, paths.Point{delay, cfo})
	if err != nil {
		return nil, err
	}
	p.dc = p.dcAtom()
	p.buildAtoms()
	return p, nil
}

func (p *plan) shape(atom []complex128, device int, at paths.Point) {
	p.Waveform.Receive(atom, p.pilots[device], at[paths.Delay], at[paths.Offset])
	for i, x := range atom {
		atom[i] = complex(p.scale*real(x), p.scale*imag(x))
	}
}

// A pilot's mean power must lie within this factor of 1, so that no product of powers overflows.
const pilotPowerRange = 1e100

func (p *plan) readPilots() error {
	p.pilots = slices.Collect(slices.Chunk(make([]complex128, p.length*p.devices), p.length))
	p.pilotPower = make([]float64, p.devices)
	for id, pilot := range p.pilots {
		for i := range pilot {
			pilot[i] = p.Pilots.At(i, id)
		}
		power := sample.Energy(pilot) / float64(p.length)
		if power == 0 {
			return fmt.Errorf("pilots: column %d is all zero", id)
		} else if !(power < pilotPowerRange && power > 1/pilotPowerRange) {
			return fmt.Errorf("pilots: column %d holds NaN, infinity or values out of range", id)
		}
		p.pilotPower[id] = power
	}
	p.scale = math.Sqrt(float64(p.devices) / floats.Sum(p.pilotPower))
	return nil
}

const (
	// leastDC is the power per row under which the waveform has no DC offset to speak of, as OFDM without bin 0.
	leastDC = 1e-6
	// likeDC is the squared correlation with a DC offset from which a pilot cannot be told from one.
	likeDC = 0.8
)

// unitDC is the DCShape with unit power per row, or nil if there is none to speak of.
func (p *plan) unitDC() []complex128 {
	size := sample.Energy(p.DCShape)
	if !(size > leastDC*float64(p.rows)) {
		return nil
	}
	dc := make([]complex128, p.rows)
	for i, x := range p.DCShape {
		dc[i] = x * complex(math.Sqrt(float64(p.rows)/size), 0)
	}
	return dc
}

// dcAtom is nil where a device could not be told from a DC offset, so that the device keeps its signal.
func (p *plan) dcAtom() []complex128 {
	dc := p.unitDC()
	if dc == nil {
		return nil
	}
	atom := make([]complex128, p.rows)
	for id := range p.devices {
		p.shape(atom, id, paths.Point{})
		var overlap complex128
		for i, x := range atom {
			overlap += cmplx.Conj(dc[i]) * x
		}
		if sample.Power(overlap) > likeDC*float64(p.rows)*sample.Energy(atom) {
			return nil
		}
	}
	return dc
}

func (p *plan) buildAtoms() {
	grid := p.space.Grid
	for n := range p.devices * len(grid) {
		p.gridOwners = append(p.gridOwners, int32(n/len(grid)))
	}
	if p.dc != nil {
		p.gridOwners = append(p.gridOwners, paths.NoDevice)
	}
	p.atoms = covariance.NewDictionary(p.path, p.rows, len(p.gridOwners))
	atom := make([]complex128, p.rows)
	for n, owner := range p.gridOwners {
		if owner == paths.NoDevice {
			copy(atom, p.dc)
		} else {
			p.shape(atom, int(owner), grid[n%len(grid)])
		}
		p.atoms.Set(n, atom)
	}
	p.atoms.NoteIfReal()
}

// searchSetup adds an atom for each row past the pilot's end. Those rows are there for late devices, and in them the
// punctual ones may already be sending their payload.
func (p *plan) searchSetup() paths.Setup {
	setup := paths.Setup{Space: p.space, Kernel: p.path, Atoms: p.atoms, Rate: defaultFalseAlarm}
	switch p.Rule.kind {
	case falseAlarmRule:
		setup.Rate = p.Rule.value
	case topKRule:
		setup.Fewest = int(p.Rule.value)
	}
	if p.dc != nil {
		setup.Others = append(setup.Others, p.dc)
	}
	for row := p.length; row < p.rows; row++ {
		atom := make([]complex128, p.rows)
		atom[row] = 1
		setup.Others = append(setup.Others, atom)
	}
	return setup
}
