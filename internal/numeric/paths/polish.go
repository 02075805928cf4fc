package paths

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

const (
	// polishRounds bounds the steps between two looks. A path that starts on the grid needs three or four.
	polishRounds = 6
	// restGain is the rise in log-likelihood, in nats, under which a step is a path's last. The step after it would
	// gain about a tenth as much, which is well within the spread that noise gives.
	restGain = 1.0
	// probedPaths is how many paths have their derivatives measured at once.
	probedPaths = 16
	// settleSweeps is the sweeps over the powers between two steps.
	settleSweeps = 2
)

// mover is the working memory of the steps in delay and offset.
type mover struct {
	probes         *covariance.Dictionary
	probeD, probeE []float64
	probe          []complex128
	moving         []int32
	pulls, springs []Point // each path's gradient and Fisher information, per radian and antenna
	leaving        []bool
}

func newMover(path *kernel.Path, rows, capacity int) mover {
	const probes = 2 * axes * probedPaths
	return mover{
		probes:  covariance.NewDictionary(path, rows, probes),
		probeD:  make([]float64, probes),
		probeE:  make([]float64, probes),
		probe:   make([]complex128, rows),
		moving:  make([]int32, 0, capacity),
		pulls:   make([]Point, capacity),
		springs: make([]Point, capacity),
		leaving: make([]bool, capacity),
	}
}

// polish alternates between the powers and the points, and drops the paths that do not earn their place. everyone
// says that the block's noise has changed, so that paths which had come to rest may move again.
func (f *Finder) polish(everyone bool) bool {
	if len(f.Paths) == 0 {
		return true
	}
	for n := range f.Paths {
		p := &f.Paths[n]
		p.isRestless = p.isNew || everyone
		p.lastTurn, p.caution = Point{}, Point{}
	}
	for round := 0; ; round++ {
		if !f.settle() || !f.measure() {
			return false
		}
		var hasChanged bool
		if round == 0 && !everyone {
			f.pruneNewcomers()
			f.wakeKnownDevices()
		} else {
			hasChanged = f.prune(f.bars.echo)
		}
		if round < polishRounds && f.isRestless() {
			f.step()
		} else if !hasChanged || round > polishRounds {
			return true
		}
	}
}

func (f *Finder) isRestless() bool {
	return slices.ContainsFunc(f.Paths, func(p Path) bool { return p.isRestless && p.Device != NoDevice })
}

// settle fits the powers, newest path first, and removes the paths that end without any.
func (f *Finder) settle() bool {
	f.order = f.order[:0]
	for n := len(f.Paths) - 1; n >= 0; n-- {
		f.order = append(f.order, int32(n))
	}
	ok := f.Sweep(f.order, settleSweeps)
	for n := len(f.Paths) - 1; n >= 0; n-- {
		if f.Gamma[n] == 0 && f.Paths[n].Device != NoDevice {
			f.remove(n)
		}
	}
	return ok
}

func (f *Finder) measure() bool {
	if !f.Model.Factor(f.Gamma) {
		return false
	}
	f.Model.Measure(nil, f.D, f.E)
	for n := range f.Paths {
		p := &f.Paths[n]
		p.ratio = solver.Ratio(f.Gamma[n], f.D[n], f.E[n])
	}
	return true
}

// wakeKnownDevices lets the strong paths move again if a strong one has joined, since they were bent towards it.
func (f *Finder) wakeKnownDevices() {
	if !f.hasStrongNewcomer() {
		return
	}
	for n := range f.Paths {
		p := &f.Paths[n]
		p.isRestless = p.isRestless || p.ratio > f.bars.known
	}
}

// step moves the restless paths by one step of Fisher scoring. It follows measure.
func (f *Finder) step() {
	f.moving = f.moving[:0]
	f.withLeads(func() {
		f.shareRestlessness()
		for n, p := range f.Paths {
			if p.isRestless && p.Device != NoDevice {
				f.moving = append(f.moving, int32(n))
			}
		}
		for first := 0; first < len(f.moving); first += probedPaths {
			f.measurePulls(f.moving[first:min(first+probedPaths, len(f.moving))])
		}
		f.shareOffsetPulls()
	})
	f.Model.Use(f.Atoms())
	for _, n := range f.moving {
		f.move(int(n))
	}
}

// leader is the path whose offset path n shares, which may be n itself. It is for use within withLeads.
func (f *Finder) leader(n int) int {
	p := &f.Paths[n]
	if p.Device != NoDevice && f.Paths[f.leads[p.Device]].At[Offset] == p.At[Offset] {
		return int(f.leads[p.Device])
	}
	return n
}

// shareRestlessness makes the paths of a device move together.
func (f *Finder) shareRestlessness() {
	for n := range f.Paths {
		if f.Paths[n].isRestless {
			f.Paths[f.leader(n)].isRestless = true
		}
	}
	for n := range f.Paths {
		f.Paths[n].isRestless = f.Paths[f.leader(n)].isRestless
	}
}

// shareOffsetPulls gives the paths of a device one step in frequency.
func (f *Finder) shareOffsetPulls() {
	for _, n := range f.moving {
		if leader := f.leader(int(n)); leader != int(n) {
			f.pulls[leader][Offset] += f.pulls[n][Offset]
			f.springs[leader][Offset] += f.springs[n][Offset]
		}
	}
	for _, n := range f.moving {
		leader := f.leader(int(n))
		f.pulls[n][Offset], f.springs[n][Offset] = f.pulls[leader][Offset], f.springs[leader][Offset]
		f.Paths[n].lastTurn[Offset] = f.Paths[leader].lastTurn[Offset]
		f.Paths[n].caution[Offset] = f.Paths[leader].caution[Offset]
	}
}

// measurePulls uses that, with a′ the derivative of a path's atom and G = Σ⁻¹SΣ⁻¹ − Σ⁻¹, the likelihood's gradient is
// 2γ·Re(aᴴGa′) and its Fisher information about 2γ²·d(a)·d(a′). The cross term follows from e − d = xᴴGx at x = a, a′
// and a + a′.
func (f *Finder) measurePulls(paths []int32) {
	count := 0
	for _, n := range paths {
		for coordinate, a := range f.setup.axes {
			if a.speed > 0 {
				f.setProbes(count, &f.Paths[n], coordinate)
				count += 2
			}
		}
	}
	f.probes.Count = count
	f.Model.Use(f.probes)
	f.Model.Measure(nil, f.probeD, f.probeE)
	d, e := f.probeD, f.probeE
	for _, n := range paths {
		f.pulls[n], f.springs[n] = Point{}, Point{}
		for coordinate, a := range f.setup.axes {
			if a.speed > 0 {
				power := f.Gamma[n]
				f.pulls[n][coordinate] = power * ((e[1] - d[1]) - (e[0] - d[0]) - (f.E[n] - f.D[n]))
				f.springs[n][coordinate] = 2 * power * power * f.D[n] * d[0]
				d, e = d[2:], e[2:]
			}
		}
	}
}

// setProbes writes a′, per radian, and a + a′.
func (f *Finder) setProbes(first int, p *Path, coordinate int) {
	beside := p.At
	beside[coordinate] += probeArc / f.setup.axes[coordinate].speed
	f.setup.Shape(f.probe, int(p.Device), beside)
	keepAcross(f.probe, p.atom, 1/probeArc)
	f.probes.Set(first, f.probe)
	for i, x := range p.atom {
		f.probe[i] += x
	}
	f.probes.Set(first+1, f.probe)
}

func (f *Finder) move(n int) {
	p := &f.Paths[n]
	gain := 0.0
	for coordinate, a := range f.setup.axes {
		spring := f.springs[n][coordinate]
		if !(spring > 0) {
			continue
		}
		// The linear step is the tangent of the angle to the true atom.
		turn := math.Atan(f.pulls[n][coordinate] / spring)
		if turn*p.lastTurn[coordinate] < 0 && math.Abs(turn) > 0.5*math.Abs(p.lastTurn[coordinate]) {
			p.caution[coordinate]++ // it swings, as when delay and offset can stand in for each other
		}
		turn = math.Ldexp(turn, -int(p.caution[coordinate]))
		if math.IsNaN(turn) {
			continue
		}
		moved := min(max(p.At[coordinate]+turn/a.speed, a.low), a.high)
		turn = (moved - p.At[coordinate]) * a.speed
		p.At[coordinate], p.lastTurn[coordinate] = moved, turn
		gain += f.Antennas * spring * turn * turn / 2
	}
	p.isRestless = gain > restGain
	f.reshape(n)
}
