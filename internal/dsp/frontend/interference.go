package frontend

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// The history holds this many values, within these bounds on its instants. A direction that rests on n instants
	// lets interference of 1/n of the noise through.
	historyValues                   = 1 << 17
	shortestHistory, longestHistory = 128, 512
	// presentDeviations is how far over the noise a direction must lie, in one window, to be present.
	presentDeviations = 4
	// mostLeftOver is how far over the known noise a fit of the history may leave it. Beyond that the history holds
	// bursts that came from one place only once, and they bend the nulls.
	mostLeftOver = 1.3
	// A window within calmDeviations of the known noise is not searched: an interferer that one window can show adds more.
	calmDeviations = 2
	// While all is calm, only one history in so many is searched for an interferer too weak for a single window.
	restingHistories = 4
	// toneDepth is how far under the noise a tone is brought. Noise resembles all pilots alike, but a tone resembles the
	// likest of N about ln N times as much, and that device would be a ghost again and again.
	toneDepth = 8
)

// interference follows other people's signals on two time scales. Lasting nulls come from the history of windows, and
// are exact. Fresh nulls come from what those leave of the latest window, and so follow an interferer that has just
// come or moved.
type interference struct {
	*subspace
	lasting, fresh Nulls
	// heard is the interference's power in the latest window, summed over the antennas in use.
	heard float64
	// strengths is for the lasting and then the fresh nulls: the greater of their own, and that of the latest window.
	strengths []float64

	history  []complex64
	capacity int // of the history, in instants; it is even
	dueAt    int // the length at which it is fitted next, which is its capacity once it has been full
	resting  int // the instants that may still pass without being remembered
	whitened []complex64
	alone    Nulls
}

func newInterference(knownNoise []float64, k sweep.Kernels) *interference {
	antennas := len(knownNoise)
	return &interference{
		subspace: newSubspace(knownNoise, k),
		lasting:  Nulls{kernels: k},
		fresh:    Nulls{kernels: k},
		alone:    Nulls{kernels: k},
		capacity: 2 * (min(max(historyValues/antennas, shortestHistory), longestHistory) / 2),
	}
}

// forget starts anew, as a change in the set of antennas demands.
func (f *interference) forget() {
	f.restartHistory()
	f.heard = 0
	f.lasting.Clear()
	f.fresh.Clear()
}

// restartHistory lets the next few windows make the lasting nulls by themselves.
func (f *interference) restartHistory() {
	f.history = f.history[:0]
	f.dueAt, f.resting = 0, 0
}

// separate finds the nulls for a window, and sets each antenna's noise power in it.
func (f *interference) separate(noise []float64, window []complex64, isLeftOut []bool) {
	f.heard = 0
	f.strengths = f.strengths[:0]
	if f.lasting.Len() == 0 && f.isCalm(noise, window, isLeftOut) {
		f.fresh.Clear()
		return
	}
	f.whitened = append(f.whitened[:0], window...)
	f.suppress(&f.lasting, isLeftOut)
	f.fit(&f.fresh, f.whitened[:min(len(window), f.capacity*f.antennas)], isLeftOut)
	f.suppress(&f.fresh, isLeftOut)
	if f.fresh.Len() > 0 {
		f.resting = 0
	}

	f.measureVariances(noise, f.whitened) // so that an error of the DC offsets does not count as noise
	fitted := float64(min(f.instants(window), f.capacity))
	for m := range noise {
		noise[m] *= fitted / (fitted - float64(f.fresh.Len()))
	}
	f.leanOnUsual(noise, &f.lasting)
	if f.lasting.Len() > 0 && f.fresh.Len() > 0 {
		f.measureAlone(noise, window[:int(fitted)*f.antennas], isLeftOut)
	}
}

// isCalm measures each antenna's noise in a window, and says whether together they hold no more than is known.
func (f *interference) isCalm(noise []float64, window []complex64, isLeftOut []bool) bool {
	f.measureVariances(noise, window)
	total, live := 0.0, 0.0
	for m, known := range f.known {
		if isLeftOut[m] {
			continue
		}
		if known == 0 {
			return false
		}
		total += noise[m] / known
		live++
	}
	return f.dueAt == f.capacity && total < live+calmDeviations*math.Sqrt(live/float64(f.instants(window)))
}

// measureAlone takes the noise from a fit of the window by itself. A new interferer also shows in the lasting
// directions, and suppressing it there takes their noise away.
func (f *interference) measureAlone(noise []float64, window []complex64, isLeftOut []bool) {
	f.fit(&f.alone, window, isLeftOut)
	for m, found := range f.noise {
		if f.alone.Len() > 0 && found > 0 {
			noise[m] = found
		}
	}
}

// suppress whitens the window in the directions of the nulls, by as much as it holds there. So an interferer that
// has paused takes none of the noise with it.
func (f *interference) suppress(nulls *Nulls, isLeftOut []bool) {
	least := 1 + presentDeviations/math.Sqrt(float64(f.instants(f.whitened)))
	for i := range nulls.list {
		direction := &nulls.list[i]
		nulls.project(direction, f.whitened)
		strength := meanPower(nulls.along)
		f.strengths = append(f.strengths, max(strength, direction.strength))
		if !(strength > least) {
			continue
		}
		tonality, _ := findTone(nulls.along)
		direction.depth = 1 + (toneDepth-1)*tonality
		nulls.amplify(direction, f.whitened, 1/math.Sqrt(strength))
		for m, u := range direction.signature {
			if !isLeftOut[m] {
				f.heard += (strength - 1) * power(u)
			}
		}
	}
}

// remember adds a window to the history.
func (f *interference) remember(window []complex64) {
	if f.resting > 0 {
		f.resting -= min(f.instants(window), f.capacity/2)
		return
	}
	room := min(f.capacity/2*f.antennas, len(window))
	f.history = append(f.history, window[len(window)-room:]...)
}

// refresh fits the history each time that it has doubled, and keeps half of its capacity.
func (f *interference) refresh(isLeftOut []bool) {
	held := f.instants(f.history)
	if held < f.dueAt {
		return
	}
	f.fit(&f.lasting, f.history, isLeftOut)
	if f.lasting.Len() > 0 && f.leftOver() > mostLeftOver {
		f.lasting.Clear()
	}
	kept := min(held, f.capacity/2)
	f.history = f.history[:copy(f.history, f.history[(held-kept)*f.antennas:])]
	f.dueAt = 2 * kept
	if f.dueAt == f.capacity && f.lasting.Len() == 0 && f.fresh.Len() == 0 {
		f.resting = (restingHistories - 1) * kept
	}
}

// leftOver is the noise that the last fit found, in units of the known noise, averaged over the antennas.
func (f *interference) leftOver() float64 {
	total, count := 0.0, 0.0
	for m, found := range f.noise {
		if found > 0 && f.known[m] > 0 {
			total += found / f.known[m]
			count++
		}
	}
	return total / max(count, 1)
}
