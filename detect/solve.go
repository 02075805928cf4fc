package detect

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// solution is the powers of some atoms, and whose they are. A device's atoms stand in a row, by rising id, and those
// of paths.NoDevice come last.
type solution struct {
	*solver.Solver
	owners []int32
}

// endOfDevice is the atom after the last one that shares its device with atom first.
func (s solution) endOfDevice(first int) int {
	end, owner := first+1, s.owners[first]
	for end < len(s.owners) && s.owners[end] == owner && owner != paths.NoDevice {
		end++
	}
	return end
}

// solve runs the chosen solver, which minimizes the paper's (4) over γ ≥ 0. With delays or offsets its solution on
// the grid is where the search for paths starts.
func (d *engine) solve() error {
	isFast := d.Solver == "fast" && d.CustomSolver == nil
	if isFast && d.isBlind && (d.live > solver.FewAntennas || d.finder != nil) {
		d.resume(covariance.SingleInverseRange) // the noise estimate has left a solution for nearly this noise
		return nil
	}
	if d.finder != nil && d.allowsForDistortion() {
		d.capBeams()
	}
	if isFast && d.finder != nil {
		d.finder.Clear()
		d.resume(covariance.SingleInverseRange)
		return nil
	}
	d.load(d.singleRange())
	if d.finder != nil {
		d.model.Use(d.atoms)
	}
	outcome, err := d.solveGrid()
	if err != nil {
		return err
	}
	if d.finder != nil {
		d.finder.Seed(d.grid.Gamma)
		d.search()
	}
	d.note(outcome)
	return nil
}

// singleRange is up to where float32 serves the solver. Those that need no explicit Σ⁻¹ go further.
func (d *engine) singleRange() float64 {
	isFactored := d.Solver == "" || d.Solver == "sca" || d.Solver == "em"
	if isFactored && !d.Refine && d.finder == nil {
		return covariance.SingleFactorRange
	}
	return covariance.SingleInverseRange
}

func (d *engine) solveGrid() (solver.Outcome, error) {
	if d.CustomSolver != nil {
		return d.solveCustom()
	}
	switch d.Solver {
	case "fast":
		return d.grid.Fast(), nil
	case "cwo":
		return d.grid.CWO(), nil
	case "em":
		return d.grid.EM(), nil
	case "mp":
		return d.grid.MP(d.pursuit()), nil
	}
	return d.grid.SCA(), nil
}

// resume improves the solution for the block as it now is, by fast's steps.
func (d *engine) resume(singleRange float64) {
	d.load(singleRange)
	if d.finder == nil {
		d.note(d.grid.Resume())
	} else {
		d.search()
	}
}

func (d *engine) search() {
	depth := paths.Faint
	if d.isCapped {
		depth = paths.Strong
	} else if len(d.levels) > 0 {
		depth = paths.Clear
	}
	d.note(d.finder.Search(depth))
	d.fit.owners = d.fit.owners[:0]
	for n := range d.finder.Paths {
		d.fit.owners = append(d.fit.owners, d.finder.Paths[n].Device)
	}
}

// note records how a solver ended. A failure, or an end of the budget, holds for the rest of the block.
func (d *engine) note(o solver.Outcome) {
	o.Failed = o.Failed || d.outcome.Failed
	o.CutShort = o.CutShort || d.outcome.CutShort
	d.outcome = o
}

// rescale keeps the powers as they are in the input's units, when the noise that they are counted in changes.
func (d *engine) rescale(oldOverNew float64) {
	for n := range d.fit.owners {
		d.fit.Gamma[n] *= oldOverNew
	}
}

// pursuit stops matching pursuit by the decision rule.
func (d *engine) pursuit() solver.Pursuit {
	until := solver.Pursuit{Devices: d.devices, Group: len(d.space.Grid), Count: d.devices}
	switch d.Rule.kind {
	case topKRule:
		until.Count = int(d.Rule.value)
	case thresholdRule:
		until.Power = d.Rule.value / d.unit()
	default:
		until.Ratio = d.threshold(d.Rule.value, d.live)
	}
	return until
}

// mostCustomShare is the most that an atom of a custom solver may hold, as a multiple of all that the block does.
const mostCustomShare = 100

func (d *engine) solveCustom() (solver.Outcome, error) {
	problem := Problem{Atoms: make([][]complex128, d.atoms.Count)}
	for n := range problem.Atoms {
		problem.Atoms[n] = d.atoms.Atom(n)
	}
	values := make([]complex128, 0, d.rows*d.live)
	for i, x := range d.samples {
		if noise := d.noise[i%d.Antennas]; noise > 0 {
			values = append(values, complex128(x)/complex(math.Sqrt(noise*d.floor), 0))
		}
	}
	problem.Samples = mat.NewCDense(d.rows, d.live, values)
	clear(d.grid.Gamma)
	iterations, err := d.CustomSolver(problem, d.grid.Gamma)
	if err != nil {
		return solver.Outcome{}, fmt.Errorf("custom solver: %w", err)
	}
	for n, power := range d.grid.Gamma {
		if !(power >= 0 && power*d.atoms.Energy[n] <= mostCustomShare*(d.trace+float64(d.rows))) {
			return solver.Outcome{}, fmt.Errorf("custom solver: power %v of atom %d is out of range", power, n)
		}
	}
	return solver.Outcome{Iterations: iterations, Converged: true}, nil
}
