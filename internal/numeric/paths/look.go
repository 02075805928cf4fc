package paths

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"

// The rates at which noise alone clears each bar. They trade time for misses, and were lowered until the misses of weak,
// late devices began to rise.
const (
	faintRate  = 0.2 // for each atom of the grid, like the next
	clearRate  = 0.03
	keptRate   = 0.1 // for each device, like the next three
	echoRate   = 0.1
	knownRate  = 0.003
	strongRate = 1e-5
	// keptOverTested keeps the bars below any test's, and rankedRate low enough to find as many devices as top-K asks for.
	keptOverTested = 3
	rankedRate     = 0.8
)

const (
	// rivalShare is how strong a new device must be beside the strongest atom of its look. Weaker ones are mostly
	// that atom's sidelobes, and wait for the next look.
	rivalShare = 0.15
	// echoShare lowers the bar of a look for a known device's atoms, since its paths hide most of their slope.
	echoShare = 0.35
	// A look may add a device for every other row, and at least leastQuota.
	leastQuota = 12
)

// bars are the levels of the statistic e/d at which a search acts.
type bars struct {
	antennas int     // that they were worked out for
	look     float64 // an atom of the grid becomes a path
	entry    float64 // a new device stays for its first step
	newEcho  float64 // a new echo does
	kept     float64 // a device's strongest path stays
	echo     float64 // another of its paths stays during the search
	known    float64 // a device's echoes are looked for, and an echo stays in the end
	strong   float64 // a new path changes the model enough to call for another look
}

func newBars(setup Setup, antennas int, depth Depth) bars {
	kept := max(keptRate, keptOverTested*setup.Rate)
	if setup.Fewest > 0 {
		kept = max(kept, rankedRate)
	}
	b := bars{
		antennas: antennas,
		newEcho:  threshold(clearRate*kept/keptRate, float64(antennas), 0, 0),
		kept:     setup.Threshold(kept, antennas),
		echo:     setup.Threshold(echoRate, antennas),
		known:    setup.Threshold(knownRate, antennas),
		strong:   setup.Threshold(strongRate, antennas),
	}
	b.look, b.entry = b.newEcho, b.newEcho
	if depth == Faint {
		b.entry = threshold(max(faintRate, kept/2), float64(antennas), 0, 0)
		b.look = b.entry
	}
	return b
}

func quota(rows int) int { return max(rows/2, leastQuota) }

// look adds the atoms of the grid that most want power. It is complete unless one that may matter
// had to wait.
func (f *Finder) look() (isComplete, ok bool) {
	if !f.Model.Factor(f.Gamma) {
		return false, false
	}
	f.Model.Invert()
	if !f.lags.slopes(f.Model, f.slopes) {
		f.Model.Use(f.setup.Atoms)
		f.Model.Slopes(nil, f.slopes)
		f.Model.Use(f.Atoms())
	}
	for n := range f.Paths {
		f.Paths[n].isNew = false
	}
	// A slope e − d is turned into e/d − 1 with the d of a typical pilot, which halves the cost of a look.
	typical := f.Model.InverseTrace() / float64(f.setup.rows)
	f.withLeads(func() {
		least := (f.bars.look - 1) * typical
		steepest := f.rankDevices(least)
		isComplete = rivalShare*steepest <= least
		least = max(least, rivalShare*steepest)
		isComplete = f.admitDevices(least, (f.bars.kept-1)*typical) && isComplete
		f.admitEchoes(echoShare * max(least, (f.bars.newEcho-1)*typical)) // last, so that a sweep offers them the signal first
	})
	return isComplete, true
}

// steepestOf is the atom with the largest slope among count from first on, or -1 if none is over least. Few are, so that the
// processor guesses the comparisons right.
func (f *Finder) steepestOf(first, count int, least float64) (atom int, slope float64) {
	atom, slope = -1, least
	for i, other := range f.slopes[first : first+count] {
		if other > slope {
			atom, slope = first+i, other
		}
	}
	return atom, slope
}

// rankDevices lists the best atom of each device that is not known yet, if its slope is more than least. It returns the
// steepest slope of all.
func (f *Finder) rankDevices(least float64) (steepest float64) {
	f.ranking = f.ranking[:0]
	group := len(f.setup.Grid)
	for device, scale := range f.setup.slopeScales {
		atom, slope := f.steepestOf(device*group, group, least/scale)
		if atom < 0 {
			continue
		}
		slope *= scale
		steepest = max(steepest, slope)
		if !f.isKnown(device) {
			f.ranking = append(f.ranking, solver.Entry(slope, atom))
		}
	}
	return steepest
}

// isKnown reports whether a device has a path that noise would hardly give it. It is for use within withLeads.
func (f *Finder) isKnown(device int) bool {
	lead := f.leads[device]
	return lead >= 0 && f.Paths[lead].isKnown
}

// admitDevices reports whether every ranked atom with a slope of telling or more found room.
func (f *Finder) admitDevices(least, telling float64) bool {
	room, count := min(quota(f.setup.rows), len(f.spare)/2), len(f.ranking)
	best := f.ranking.Best(room)
	best.Sort()
	for place := len(best) - 1; place >= 0; place-- { // a sweep starts with the last path
		if atom := int(best.Atom(place)); best.Key(place) > least {
			f.addFromGrid(atom, f.setup.Grid[atom%len(f.setup.Grid)])
		}
	}
	return count <= room || room == 0 || best.Key(room-1) < telling
}

// admitEchoes offers each known device the delays of the grid. They share its oscillator, and so its offset.
func (f *Finder) admitEchoes(least float64) {
	group, offsets := len(f.setup.Grid), f.setup.offsets
	for n := range len(f.Paths) {
		device := int(f.Paths[n].Device)
		if device == NoDevice || int(f.leads[device]) != n || !f.isKnown(device) || f.setup.axes[Delay].speed == 0 {
			continue
		}
		for first := device * group; first < (device+1)*group && len(f.spare) > 0; first += offsets {
			if atom, _ := f.steepestOf(first, offsets, least/f.setup.slopeScales[device]); atom >= 0 {
				echo := f.addFromGrid(atom, Point{f.setup.Grid[atom%group][Delay], f.Paths[n].At[Offset]})
				f.Paths[echo].isKnown = true
			}
		}
	}
}
