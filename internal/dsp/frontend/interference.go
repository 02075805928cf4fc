package frontend

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
)

// interference follows other people's signals on two time scales. Lasting beams come from the history of windows, and
// are exact. Fresh beams come from what those leave of the latest window, and so follow an interferer that has just
// come or moved.
type interference struct {
	*factoring
	// The Noise of a lasting beam is what the latest window held, and usual is what the history held.
	lasting, fresh noise.Colour
	usual          []float64
	// sources is what must be suppressed, in the form of package noise.
	sources []complex64
	// heard is the interference's power in the latest window, summed over the antennas in use.
	heard float64

	history  []complex64
	capacity int // of the history, in instants; it is even
	dueAt    int // the length at which it is fitted next, which is its capacity once it has been full
	resting  int // the instants that may still pass without being remembered

	whitened, source []complex64
}

func newInterference(f *factoring) *interference {
	return &interference{factoring: f, capacity: 2 * (min(max(historyValues/f.antennas, shortestHistory), longestHistory) / 2)}
}

// forget starts anew, as a change in the set of antennas demands.
func (f *interference) forget() {
	f.restartHistory()
	f.heard, f.sources = 0, f.sources[:0]
	f.lasting.Clear()
}

// restartHistory lets the next few windows make the lasting beams by themselves.
func (f *interference) restartHistory() {
	f.history = f.history[:0]
	f.dueAt, f.resting = 0, 0
}

// separate finds the sources in a window, and sets each antenna's noise power in it.
func (f *interference) separate(levels []float64, window []complex64) {
	f.heard, f.sources = 0, f.sources[:0]
	f.fresh.Clear()
	whitened := window
	if len(f.lasting.Beams) > 0 {
		f.whitened = append(f.whitened[:0], window...)
		whitened = f.whitened
		f.hearLasting(whitened)
	}
	f.measureVariances(levels, whitened) // so that an error of the DC offsets does not count as noise
	f.leanOnUsual(levels, &f.lasting)
	if f.isCalm(levels, f.instants(window)) {
		return
	}
	fitted := min(len(window), f.capacity*f.antennas)
	if f.fit(&f.fresh, whitened[:fitted]); len(f.fresh.Beams) == 0 {
		return
	}
	f.resting = 0
	for j, beam := range f.fresh.Beams {
		f.note(&f.fresh, j, whitened, beam.Noise)
	}
	copy(levels, f.own)
	if len(f.lasting.Beams) == 0 {
		return
	}
	// A new interferer also shows in the lasting beams, and turning them down took their noise away.
	if f.fit(&f.fresh, window[:fitted]); len(f.fresh.Beams) > 0 {
		copy(levels, f.own)
	}
}

// hearLasting turns the lasting beams down by as much as the window holds in them. So an interferer that has paused
// takes none of the noise with it.
func (f *interference) hearLasting(window []complex64) {
	instants := float64(f.instants(window))
	for j := range f.lasting.Beams {
		strength := f.lasting.EnergyIn(j, window) / instants
		if !(strength > 1+presentDeviations/math.Sqrt(instants)) {
			strength = 1
		}
		f.lasting.Beams[j].Noise = strength
		f.note(&f.lasting, j, window, max(strength, f.usual[j]))
	}
	f.lasting.Whiten(window)
}

// note counts a beam of the window as heard, and makes it a source of the given strength, or more if it is a tone.
func (f *interference) note(colour *noise.Colour, j int, window []complex64, strength float64) {
	tonality, _ := findTone(colour.Signal(j, window))
	f.sources = colour.AppendSource(f.sources, j, strength*(1+(toneDepth-1)*tonality))
	f.source = colour.AppendSource(f.source[:0], j, colour.Beams[j].Noise)
	for m, x := range f.source {
		if !f.isLeftOut[m] {
			f.heard += power(x)
		}
	}
}

// isCalm says whether the antennas together hold no more than their known noise, once the history has been full.
func (f *interference) isCalm(levels []float64, instants int) bool {
	total, live := 0.0, 0.0
	for m, known := range f.known {
		if f.isLeftOut[m] {
			continue
		}
		if known == 0 {
			return false
		}
		total += levels[m] / known
		live++
	}
	return f.dueAt == f.capacity && total < live+calmDeviations*math.Sqrt(live/float64(instants))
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
func (f *interference) refresh() {
	held := f.instants(f.history)
	if held < f.dueAt {
		return
	}
	if f.fit(&f.lasting, f.history); f.leftOver() > mostLeftOver {
		f.lasting.Clear()
	}
	f.usual = f.usual[:0]
	for _, beam := range f.lasting.Beams {
		f.usual = append(f.usual, beam.Noise)
	}
	kept := min(held, f.capacity/2)
	f.history = f.history[:copy(f.history, f.history[(held-kept)*f.antennas:])]
	f.dueAt = 2 * kept
	if f.dueAt == f.capacity && len(f.lasting.Beams) == 0 && len(f.sources) == 0 {
		f.resting = (restingHistories - 1) * kept
	}
}

// leftOver is the noise that the last fit found, in units of the known noise, averaged over the antennas in use.
func (f *interference) leftOver() float64 {
	total, count := 0.0, 0.0
	for m, found := range f.own {
		if !f.isLeftOut[m] && f.known[m] > 0 {
			total += found / f.known[m]
			count++
		}
	}
	return total / max(count, 1)
}
