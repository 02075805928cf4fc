package paths

import (
	"cmp"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// NoDevice owns the atoms that stand for something else, such as a DC offset.
const NoDevice = -1

// mostLooks bounds the looks at the grid in one Search. A look can add an echo to every device, and few blocks
// need more than four.
const mostLooks = 12

// Path is one atom of the solution.
type Path struct {
	Device int32
	At     Point

	atom       []complex128
	power      float64 // carries its γ through a sort
	ratio      float64 // its test statistic when last measured
	isKnown    bool    // its device has had a path that noise would hardly give
	isNew      bool    // it joined at the last look
	isRestless bool    // its last step was still worth taking
	lastTurn   Point   // that step, in radians
	caution    Point   // how much the next is shortened, as a power of two
}

// Setup is what the Finders of one detector share.
type Setup struct {
	*Space
	Kernel *kernel.Path
	// Atoms holds each device's atoms at the points of Grid, and then Others.
	Atoms *covariance.Dictionary
	// Others belong to no device, and are always part of the model.
	Others [][]complex128
	// Rate is the highest false-alarm rate at which the solution will be tested.
	Rate float64
	// Fewest is how many devices a solution should hold even if they are faint.
	Fewest int

	slopeScales []float64 // 1/‖a‖² of each device, which puts louder and softer pilots on one scale
}

// Finder holds the paths of one block. Atom n of its Solver is Paths[n].
type Finder struct {
	*solver.Solver
	// Paths are sorted by device after a Search, with the Others last.
	Paths []Path

	setup   Setup
	barsAt  [Faint + 1]bars // for each Depth
	bars    bars            // of the Search under way
	spare   [][]complex128
	leads   []int32 // for each device with paths its strongest, else -1
	slopes  []float64
	lags    *lags // nil unless they give the slopes sooner
	ranking solver.Ranking
	order   []int32
	mover
}

// NewFinder makes a Finder.
func NewFinder(setup Setup) *Finder {
	rows := setup.rows
	for device := range setup.devices {
		setup.slopeScales = append(setup.slopeScales, 1/setup.Atoms.Energy[device*len(setup.Grid)])
	}
	capacity := 2*rows + 2*quota(rows) + setup.Fewest + len(setup.Others)
	f := &Finder{
		Solver:  solver.New(covariance.NewDictionary(setup.Kernel, rows, capacity)),
		Paths:   make([]Path, 0, capacity),
		setup:   setup,
		leads:   slices.Repeat([]int32{-1}, setup.devices),
		slopes:  make([]float64, setup.Atoms.Count),
		lags:    newLags(setup),
		ranking: make(solver.Ranking, 0, setup.Atoms.Count),
		order:   make([]int32, 0, capacity),
		mover:   newMover(setup.Kernel, rows, capacity),
	}
	f.spare = slices.Collect(slices.Chunk(make([]complex128, capacity*rows), rows))
	return f
}

// Clear leaves only the Others, without power.
func (f *Finder) Clear() {
	for len(f.Paths) > 0 {
		f.remove(len(f.Paths) - 1)
	}
	for _, atom := range f.setup.Others {
		n := f.add(NoDevice, Point{})
		copy(f.Paths[n].atom, atom)
		f.Atoms().Set(n, atom)
	}
}

// Seed starts from the powers that another solver gave the grid: each device at its strongest point.
func (f *Finder) Seed(powers []float64) {
	f.Clear()
	f.ranking = f.ranking[:0]
	group := len(f.setup.Grid)
	for device := range f.setup.devices {
		own := powers[device*group:][:group]
		if strongest := slices.Max(own); strongest > 0 {
			f.ranking = append(f.ranking, solver.Entry(strongest, device*group+slices.Index(own, strongest)))
		}
	}
	best := f.ranking.Best(f.setup.rows + f.setup.Fewest)
	best.Sort()
	for place := range best {
		atom := int(best.Atom(place))
		f.Gamma[f.addFromGrid(atom, f.setup.Grid[atom%group])] = powers[atom]
	}
}

// Depth says what a Search looks for.
type Depth int

// The depths.
const (
	// Clear is those that stand out on the grid, for a block whose noise is only roughly known.
	Clear Depth = iota
	// Faint is all that could pass a test.
	Faint
)

// Search improves the paths for the block in the Model, until a look at the grid finds nothing that matters. An
// iteration is a look.
func (f *Finder) Search(depth Depth) (o solver.Outcome) {
	if antennas := int(f.Antennas); f.barsAt[depth].antennas != antennas {
		f.barsAt[depth] = newBars(f.setup, antennas, depth)
	}
	f.bars = f.barsAt[depth]
	f.Model.Use(f.Atoms())
	given := len(f.Paths)
	ok := f.polish(true)
	if ok && 2*len(f.Paths) < given { // those that stay came to rest among ghosts
		ok = f.polish(true)
	}
	for ok && !o.Converged && f.Proceed(&o, mostLooks) {
		before := len(f.Paths)
		var isComplete bool
		if isComplete, ok = f.look(); ok && len(f.Paths) > before {
			ok = f.polish(false)
		}
		o.Converged = isComplete && !f.hasStrongNewcomer() || !f.hasNewcomer()
	}
	o.Failed = !ok || !f.dropDoubtfulEchoes()
	f.sort()
	return o
}

func (f *Finder) hasNewcomer() bool {
	return slices.ContainsFunc(f.Paths, func(p Path) bool { return p.isNew })
}

func (f *Finder) hasStrongNewcomer() bool {
	return slices.ContainsFunc(f.Paths, func(p Path) bool { return p.isNew && p.ratio > f.bars.strong })
}

func (f *Finder) add(device int32, at Point) int {
	n, last := len(f.Paths), len(f.spare)-1
	f.Paths = append(f.Paths, Path{Device: device, At: at, atom: f.spare[last], isNew: device != NoDevice, isRestless: true})
	f.spare = f.spare[:last]
	f.Gamma[n] = 0
	f.Atoms().Count = n + 1
	return n
}

// addFromGrid adds a path of the device that owns an atom of the grid.
func (f *Finder) addFromGrid(atom int, at Point) int {
	group := len(f.setup.Grid)
	n := f.add(int32(atom/group), at)
	if at != f.setup.Grid[atom%group] {
		f.reshape(n)
		return n
	}
	copy(f.Paths[n].atom, f.setup.Atoms.Atom(atom))
	f.Atoms().Set(n, f.Paths[n].atom)
	return n
}

// reshape brings a path's atom in line with its point.
func (f *Finder) reshape(n int) {
	p := &f.Paths[n]
	f.setup.Shape(p.atom, int(p.Device), p.At)
	f.Atoms().Set(n, p.atom)
}

// remove puts the last path in the place of path n.
func (f *Finder) remove(n int) {
	last := len(f.Paths) - 1
	f.spare = append(f.spare, f.Paths[n].atom)
	if n != last {
		f.Paths[n] = f.Paths[last]
		f.Gamma[n], f.D[n], f.E[n] = f.Gamma[last], f.D[last], f.E[last]
		f.Atoms().Set(n, f.Paths[n].atom)
	}
	f.Paths = f.Paths[:last]
	f.Atoms().Count = last
}

// withLeads runs work while leads names each device's strongest path. work must remove no path.
func (f *Finder) withLeads(work func()) {
	for n, p := range f.Paths {
		if p.Device == NoDevice {
			continue
		}
		if lead := f.leads[p.Device]; lead < 0 || f.Gamma[n] > f.Gamma[lead] {
			f.leads[p.Device] = int32(n)
		}
	}
	work()
	for _, p := range f.Paths {
		if p.Device != NoDevice {
			f.leads[p.Device] = -1
		}
	}
}

// sort orders the paths by device and delay.
func (f *Finder) sort() {
	for n := range f.Paths {
		f.Paths[n].power = f.Gamma[n]
	}
	slices.SortStableFunc(f.Paths, func(a, b Path) int {
		return cmp.Or(cmp.Compare(uint32(a.Device), uint32(b.Device)), cmp.Compare(a.At[Delay], b.At[Delay]))
	})
	for n := range f.Paths {
		f.Gamma[n] = f.Paths[n].power
		f.Atoms().Set(n, f.Paths[n].atom)
	}
	f.Model.Use(f.Atoms())
}
