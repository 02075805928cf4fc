package monitor

import "slices"

const (
	// A browser names its pause by the number that it was given, or by one of these.
	noPause, newPause = 0, -1
	// maxPauses bounds those of all browsers together. The one that was not asked for the longest goes first.
	maxPauses = 4
)

// pauses keeps the devices as they were when a browser paused, so that any of them can still be chosen.
type pauses struct {
	count int
	kept  []pause
}

type pause struct {
	number  int
	devices *deviceTable
}

func (p *pauses) add(devices *deviceTable) (number int) {
	p.count++
	if len(p.kept) == maxPauses {
		p.kept = slices.Delete(p.kept, 0, 1)
	}
	p.kept = append(p.kept, pause{p.count, devices.frozen()})
	return p.count
}

// find returns nil for a pause that is not kept.
func (p *pauses) find(number int) *deviceTable {
	i := slices.IndexFunc(p.kept, func(kept pause) bool { return kept.number == number })
	if i < 0 {
		return nil
	}
	found := p.kept[i]
	p.kept = append(slices.Delete(p.kept, i, i+1), found)
	return found.devices
}
