package detect

import (
	"iter"
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// fit minimizes the paper's (4) over γ ≥ 0, for the whitened block.
type fit struct {
	*plan
	block *observation
	// solution holds the powers, and owners says whose each atom is. A device's atoms stand in a row, by rising id, and
	// those of paths.NoDevice come last.
	solution *solver.Solver
	owners   []int32
	outcome  solver.Outcome
	// version counts the solutions, so that what follows from one is worked out once.
	version int

	grid           *solver.Solver // over every atom of the plan
	finder         *paths.Finder  // nil if each device has one atom, as in the paper
	single, double covariance.Model
	model          covariance.Model // the one that holds the block
	weights        []float64
	sparse         float64
	sparseFor      int // the antennas for which it was worked out
}

func newFit(p *plan, block *observation) *fit {
	f := &fit{plan: p, block: block, grid: solver.New(p.atoms), owners: p.gridOwners, weights: make([]float64, p.Antennas)}
	f.solution = f.grid
	if !p.space.IsFixed() {
		f.finder = paths.NewFinder(p.searchSetup())
		f.solution, f.owners = f.finder.Solver, make([]int32, 0, len(f.finder.Gamma))
	}
	return f
}

// powers are those of the solution's atoms.
func (f *fit) powers() []float64 { return f.solution.Gamma[:len(f.owners)] }

// spans yields the first atom of each owner, and the one after its last.
func (f *fit) spans() iter.Seq2[int, int] {
	return func(yield func(first, end int) bool) {
		for first, end := 0, 1; first < len(f.owners); first, end = end, end+1 {
			for end < len(f.owners) && f.owners[end] == f.owners[first] && f.owners[first] != paths.NoDevice {
				end++
			}
			if !yield(first, end) {
				return
			}
		}
	}
}

// begin forgets the last block.
func (f *fit) begin(budget solver.Budget) {
	f.outcome = solver.Outcome{}
	f.grid.Budget, f.solution.Budget = budget, budget
	f.forget()
}

// forget leaves every atom without power.
func (f *fit) forget() {
	clear(f.grid.Gamma)
	if f.finder != nil {
		f.finder.Clear()
	}
}

func (f *fit) isFast() bool { return f.Solver == "fast" && f.CustomSolver == nil }

// isScreened says whether the solver is CL-SCA, and may start from where fast's steps end. PaperModel and MaxIterations ask
// for the paper's own iterations.
func (f *fit) isScreened() bool {
	return (f.Solver == "" || f.Solver == "sca") && f.CustomSolver == nil && !f.PaperModel && f.MaxIterations == 0
}

// isAsGoodAsSolved says whether the chosen solver would do no more than resume does.
func (f *fit) isAsGoodAsSolved() bool {
	return f.isFast() && (f.block.live > solver.FewAntennas || f.finder != nil)
}

// solve runs the chosen solver. With delays or offsets, a solution on the grid is where the search for paths starts.
func (f *fit) solve() error {
	if (f.isFast() || f.isScreened()) && f.finder != nil {
		f.forget()
		f.resume()
		return nil
	}
	f.load(f.singleRange())
	if f.finder != nil {
		f.model.Use(f.atoms)
	}
	outcome, err := f.solveGrid()
	if err != nil {
		return err
	}
	if f.finder != nil {
		f.finder.Seed(f.grid.Gamma)
		f.search()
	}
	f.note(outcome)
	return nil
}

// singleRange is up to where float32 serves the solver. Those that need no explicit Σ⁻¹ go further.
func (f *fit) singleRange() float64 {
	isFactored := f.Solver == "" || f.Solver == "sca" || f.Solver == "em"
	if isFactored && !f.Refine && f.finder == nil {
		return covariance.SingleFactorRange
	}
	return covariance.SingleInverseRange
}

func (f *fit) solveGrid() (solver.Outcome, error) {
	if f.CustomSolver != nil {
		return f.solveCustom()
	}
	switch f.Solver {
	case "fast":
		return f.grid.Fast(), nil
	case "cwo":
		return f.grid.CWO(), nil
	case "em":
		return f.grid.EM(), nil
	case "mp":
		return f.grid.MP(f.pursuit()), nil
	}
	// In a louder block Algorithm 2 ends before it has converged, so that only its own path leads to its result.
	if f.isScreened() && (f.block.trace() <= covariance.SingleInverseRange || f.grid.Sparse > 0) {
		return f.grid.ScreenedSCA(), nil
	}
	return f.grid.SCA(), nil
}

// pursuit stops matching pursuit by the decision rule.
func (f *fit) pursuit() solver.Pursuit {
	until := solver.Pursuit{Devices: f.devices, Group: len(f.space.Grid), Count: f.devices}
	switch f.Rule.kind {
	case topKRule:
		until.Count = int(f.Rule.value)
	case thresholdRule:
		until.Power = f.Rule.value / f.block.unit()
	default:
		until.Ratio = f.space.Threshold(f.Rule.value, f.block.live)
	}
	return until
}

// resume improves the solution for the block as it now is, by fast's steps.
func (f *fit) resume() {
	f.load(covariance.SingleInverseRange)
	if f.finder == nil {
		f.note(f.grid.Resume())
	} else {
		f.search()
	}
}

func (f *fit) search() {
	depth := paths.Faint
	if f.block.model.IsLearned() {
		depth = paths.Clear
	}
	outcome := f.finder.Search(depth)
	if outcome.Failed { // rounding has piled up in paths that nearly coincide, so start anew in float64
		f.forget()
		f.load(0)
		outcome = f.finder.Search(depth)
	}
	f.note(outcome)
	if f.isScreened() && !f.outcome.Failed && !f.outcome.CutShort && len(f.finder.Paths) > 0 {
		f.note(f.finder.ResumeSCA())
	}
	f.owners = f.owners[:0]
	for n := range f.finder.Paths {
		f.owners = append(f.owners, f.finder.Paths[n].Device)
	}
}

// note records how a solver ended. A failure, or an end of the budget, holds for the rest of the block.
func (f *fit) note(o solver.Outcome) {
	o.Failed = o.Failed || f.outcome.Failed
	o.CutShort = o.CutShort || f.outcome.CutShort
	f.outcome = o
	f.version++
}

// load puts the block, in units of its noise, into the cheapest model that is accurate up to singleRange.
func (f *fit) load(singleRange float64) {
	live := float64(f.block.live)
	for m, level := range f.block.levels {
		f.weights[m] = 0
		if level > 0 {
			f.weights[m] = 1 / math.Sqrt(live*level)
		}
	}
	model, newModel := &f.single, covariance.NewSingle
	if f.block.trace() > singleRange {
		model, newModel = &f.double, covariance.NewDouble
	}
	if *model == nil {
		*model = newModel(f.atoms, f.Antennas)
	}
	f.model = *model
	f.model.Load(f.block.white, f.weights)
	f.grid.Model, f.grid.Antennas, f.grid.Sparse = f.model, live, f.sparseGain()
	f.solution.Model, f.solution.Antennas = f.model, live
}

// sparseGain is half of what a device gains when it only just passes the test. It serves long pilots, whose cost then
// follows the senders, and the rule that lists nobody weaker.
func (f *fit) sparseGain() float64 {
	if f.rows < covariance.LongPilot || f.Rule.kind != falseAlarmRule || f.Refine || f.PaperModel {
		return 0
	}
	if f.sparseFor != f.block.live {
		ratio := f.space.Threshold(f.Rule.value, f.block.live)
		f.sparse, f.sparseFor = float64(f.block.live)*(ratio-1-math.Log(ratio))/2, f.block.live
	}
	return f.sparse
}

// factor sets Σ from some powers of the solution's atoms. A failure spoils the block.
func (f *fit) factor(powers []float64) bool {
	ok := f.model.Factor(powers)
	f.outcome.Failed = f.outcome.Failed || !ok
	return ok
}
