package detect

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// fitted is a solution with one atom for each of its devices, followed by the DC atom if there is one.
type fitted struct {
	*solver.Solver
	devices int
	ids     []int32 // by rising id; nil if atom n is device n
}

func (f fitted) id(atom int) int {
	if f.ids == nil {
		return atom
	}
	return int(f.ids[atom])
}

// fit reduces the grid's solution to one atom per device.
func (d *engine) fit() fitted {
	if d.fitter == nil {
		return fitted{Solver: d.grid, devices: d.devices}
	}
	f := d.fitter
	f.Model, f.Antennas, f.Budget.Deadline = d.model, d.grid.Antennas, d.grid.Budget.Deadline
	f.collapse(d.grid.Gamma)
	f.polish()
	return fitted{f.Solver, len(f.ids), f.ids}
}

const (
	polishRounds = 12
	// polishedGain is the rise in log-likelihood under which no frequency is worth another step.
	polishedGain = 0.1
)

// fitter gives each likely device one delay and one frequency, which is free of the grid.
type fitter struct {
	*solver.Solver
	plan     *plan
	capacity int
	ranking  solver.Ranking
	ids      []int32
	cfos     []float64 // per candidate, like the next
	delays   []int
	received []complex128
	scratch  []complex128
}

func newFitter(p *plan) *fitter {
	capacity := 4*p.rows + 16
	if p.Rule.kind == topKRule {
		capacity += int(p.Rule.value)
	}
	capacity = min(capacity, p.devices)
	return &fitter{
		Solver: solver.New(covariance.NewDictionary(p.path, p.rows, 3*capacity+1)), plan: p, capacity: capacity,
		ranking: make(solver.Ranking, 0, p.devices), ids: make([]int32, 0, capacity), cfos: make([]float64, capacity),
		delays: make([]int, capacity), received: make([]complex128, (capacity+1)*p.rows), scratch: make([]complex128, p.rows),
	}
}

// collapse starts each of the strongest devices at its best delay, and at its mean frequency there.
func (f *fitter) collapse(grid []float64) {
	p := f.plan
	f.ids, f.ranking = f.ids[:0], f.ranking[:0]
	for id := range p.devices {
		total := 0.0
		for _, power := range grid[id*p.group:][:p.group] {
			total += power
		}
		if total > 0 {
			f.ranking = append(f.ranking, solver.Entry(total, id))
		}
	}
	for place := range f.ranking.Best(f.capacity) {
		f.ids = append(f.ids, f.ranking.Atom(place))
	}
	slices.Sort(f.ids)
	clear(f.Gamma)
	for c, id := range f.ids {
		for delay := range p.MaxDelay + 1 {
			total, moment := 0.0, 0.0
			for i, power := range grid[int(id)*p.group+delay*len(p.offsets):][:len(p.offsets)] {
				total, moment = total+power, moment+power*p.offsets[i]
			}
			if total > f.Gamma[c] {
				f.Gamma[c], f.cfos[c], f.delays[c] = total, moment/total, delay
			}
		}
	}
	if p.dc != nil {
		f.Gamma[len(f.ids)] = grid[len(grid)-1]
		f.Atoms().Set(len(f.ids), p.dc)
	}
}

// polish alternates between the powers and the frequencies.
func (f *fitter) polish() {
	p, atoms := f.plan, f.Atoms()
	count := len(f.ids)
	if p.dc != nil {
		count++
	}
	for round, settled := 0, p.MaxCFO == 0; ; round++ {
		for c, id := range f.ids {
			p.shifted(f.scratch, int(id), f.cfos[c], f.delays[c], p.scale)
			atoms.Set(c, f.scratch)
		}
		atoms.Count = count
		f.Model.Use(atoms)
		if settled || round > 1 { // powers fitted to frequencies that are still far off go to the wrong devices
			f.Resume()
		}
		if settled {
			return
		}
		settled = f.stepFrequencies(count) < polishedGain && round > 1 || round == polishRounds
	}
}

// stepFrequencies takes one step of Fisher scoring and returns the largest gain that it expects. With a′ = ∂a/∂ω, the
// slope 2·Re(aᴴGa′) follows from e − d = aᴴGa at a, a′ and a + a′.
func (f *fitter) stepFrequencies(count int) (gain float64) {
	p, atoms := f.plan, f.Atoms()
	length := float64(p.length)
	for c := range f.ids {
		for i, x := range atoms.Atom(c) {
			f.scratch[i] = x * complex(0, (float64(i-f.delays[c])-(length-1)/2)/length)
		}
		atoms.Set(count+2*c, f.scratch)
		for i, x := range atoms.Atom(c) {
			f.scratch[i] += x
		}
		atoms.Set(count+2*c+1, f.scratch)
	}
	atoms.Count = count + 2*len(f.ids)
	if !f.Model.Factor(f.Gamma) {
		return 0
	}
	f.Model.Measure(nil, f.D, f.E)
	form := func(n int) float64 { return f.E[n] - f.D[n] }
	for c := range f.ids {
		power, derivative := f.Gamma[c], count+2*c
		curvature := 2 * power * f.D[c] * f.D[derivative]
		if !(curvature > 0) {
			continue
		}
		radians := min(max((form(derivative+1)-form(derivative)-form(c))/curvature, -1), 1) // over the whole pilot
		cfo := min(max(f.cfos[c]+radians/(2*math.Pi*length), -p.MaxCFO), p.MaxCFO)
		if radians = (cfo - f.cfos[c]) * 2 * math.Pi * length; power*f.D[c] > 0.3 {
			gain = max(gain, f.Antennas*power*curvature*radians*radians/2)
		}
		f.cfos[c] = cfo
	}
	return gain
}

// pilot is a candidate's pilot as it arrived, in the user's units. Candidate -1 is any device that has no power.
func (f *fitter) pilot(candidate int) []complex128 {
	pilot := f.received[(candidate+1)*f.plan.rows:][:f.plan.rows]
	if candidate >= 0 {
		f.plan.shifted(pilot, int(f.ids[candidate]), f.cfos[candidate], f.delays[candidate], 1)
	}
	return pilot
}
