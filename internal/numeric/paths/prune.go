package paths

import "math"

const (
	// sameArc is the distance, in radians, within which two paths of a device become one.
	sameArc = 0.15
	// newcomerShare is how strong a new device must be, once the powers are fitted, beside the strongest new path.
	newcomerShare = 0.2
)

// pruneNewcomers drops the new paths that the others have left with little, before any time goes into moving them. It
// follows measure.
func (f *Finder) pruneNewcomers() {
	best := 1.0
	for _, p := range f.Paths {
		if p.isNew {
			best = max(best, p.ratio)
		}
	}
	for n, p := range f.Paths {
		bar := max(f.bars.entry, 1+newcomerShare*(best-1))
		if p.isKnown {
			bar = f.bars.newEcho
		}
		f.leaving[n] = p.isNew && p.ratio < bar
	}
	f.removeLeaving()
}

// prune drops the paths under their bar and merges those that have met, and reports whether that changed the model
// for a device that stays. It follows measure.
func (f *Finder) prune(echoBar float64) (hasChanged bool) {
	clear(f.leaving)
	f.withLeads(func() {
		for n := range f.Paths {
			p := &f.Paths[n]
			if p.Device == NoDevice {
				continue
			}
			p.isKnown = f.isClear(n)
			if int(f.leads[p.Device]) == n {
				f.leaving[n] = p.ratio < f.bars.kept && f.isAlone(n)
			} else if f.isNextToLeave(n, echoBar) {
				f.leaving[n] = true
				f.Paths[f.leads[p.Device]].isRestless = f.Paths[f.leads[p.Device]].isRestless || f.share(n) > f.bars.strong
			}
			hasChanged = hasChanged || f.leaving[n] && f.share(n) > f.bars.known
		}
	})
	f.removeLeaving()
	return hasChanged
}

// share is a path's power over the whole pilot, in units of the noise.
func (f *Finder) share(n int) float64 { return f.Gamma[n] * f.Atoms().Energy[n] }

// isClear reports whether a path is more than noise would give: by its statistic, or where its device's other paths
// stand in for it, by its power.
func (f *Finder) isClear(n int) bool {
	return f.Paths[n].ratio > f.bars.known || f.share(n) > 2*f.bars.strong && !f.isAlone(n)
}

func (f *Finder) removeLeaving() {
	for n := len(f.Paths) - 1; n >= 0; n-- {
		if f.leaving[n] {
			f.remove(n)
		}
	}
}

func (f *Finder) isAlone(n int) bool {
	for other := range f.Paths {
		if other != n && f.Paths[other].Device == f.Paths[n].Device {
			return false
		}
	}
	return true
}

// isNextToLeave reports whether an echo has met a stronger path of its device, or fails. Strong paths stand in for
// each other, so of those that fail only the faintest leaves.
func (f *Finder) isNextToLeave(n int, bar float64) bool {
	p := &f.Paths[n]
	isFaintest := true
	for other := range f.Paths {
		sibling := &f.Paths[other]
		if other == n || sibling.Device != p.Device {
			continue
		}
		if f.Gamma[other] > f.Gamma[n] && f.arcBetween(p.At, sibling.At) < sameArc {
			return true
		}
		if sibling.ratio < p.ratio && other != int(f.leads[p.Device]) {
			isFaintest = false
		}
	}
	return p.ratio < bar && (isFaintest || f.share(n) < bar)
}

func (f *Finder) arcBetween(a, b Point) float64 {
	along := (a[Delay] - b[Delay]) * f.setup.axes[Delay].speed
	across := (a[Offset] - b[Offset]) * f.setup.axes[Offset].speed
	return math.Sqrt(along*along + across*across)
}

// dropDoubtfulEchoes leaves a device that has one true path with one, so that its channel is not split.
func (f *Finder) dropDoubtfulEchoes() bool {
	before := len(f.Paths)
	if f.prune(f.bars.known); len(f.Paths) == before {
		return true
	}
	for n := range f.Paths {
		f.Paths[n].isNew = false
	}
	return f.settle()
}
