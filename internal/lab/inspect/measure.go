package inspect

import (
	"cmp"
	"math"
	"slices"
)

// seenFrame is a frame in which devices were looked for.
type seenFrame struct {
	start   int64
	isLoud  bool
	signals []aliases
	// devices are those that the detector has confirmed.
	devices []int
	// delay is that of the strongest one's strongest path, in samples from the start.
	delay float64
}

// cell is what the first frames show.
type cell struct {
	Spread
	// start is where the first frame's pilots begin, and busy has the same for the frames in which somebody sends.
	start int64
	busy  []int64
	// frames were measured, and are in order of time.
	frames []seenFrame
	// noise is the whitened noise power under the pilots, or infinite if it was not measured.
	noise float64
}

// measure sights the devices in the frames before an end, and has the real detector fit each one's paths and offset.
func (r *searcher) measure(c candidate, end int64) (cell, error) {
	starts := r.starts(c, 0, math.MaxInt)
	starts = slices.DeleteFunc(starts, func(start int64) bool { return start > c.anchor+c.period/2 && start >= end })
	found := cell{noise: math.Inf(1)}
	found.frames, found.busy = r.look(c, starts)
	centre := r.centreOf(found.frames)

	var delays, offsets []reading
	var sighted []int64
	for i := range found.frames {
		frame := &found.frames[i]
		frameDelays, frameOffsets, err := r.fit(c, frame, centre)
		if err != nil {
			return cell{}, err
		}
		delays = append(delays, frameDelays...)
		offsets = append(offsets, frameOffsets...)
		sighted = append(sighted, frame.start)
	}
	found.Sightings = len(offsets)
	found.Devices = float64(len(offsets)) / float64(max(len(sighted), 1))
	needed := r.cover(delays, offsets, c.period, &found.Spread)
	if len(delays) == 0 {
		needed.first, needed.last = centre.delay, centre.delay
	}
	found.isAmbiguous = r.hasAliasesWithin(found.frames, needed)
	found.start = c.anchor + needed.first
	for i := range found.busy {
		found.busy[i] += needed.first
	}
	if r.atoms(needed) > countedAtoms {
		found.frames = found.frames[:min(len(found.frames), fewestMeasured)] // a trial is slow too
		return found, nil
	}
	return found, r.count(&found, sighted, needed, c.isConjugated)
}

// look sights devices in the frames that are likeliest to have some. It also lists the frames that seem busy.
func (r *searcher) look(c candidate, starts []int64) (frames []seenFrame, busy []int64) {
	length := int64(r.Waveform.Length(r.length))
	loudLevel := r.excerpts.quietLevel(length) + r.loudMargin()
	var loud, faint []int64
	for _, start := range starts {
		if r.excerpts.level(start, length) > loudLevel {
			loud = append(loud, start)
		} else {
			faint = append(faint, start)
		}
	}
	// Loud frames are taken evenly over time. Of the others, those with a mark come first, and then the least faint.
	order := spaced(loud, mostMeasured)
	promise := make([]float64, len(faint))
	for i, start := range faint {
		promise[i] = r.excerpts.level(start, length)
		if at, _ := slices.BinarySearch(c.marks, start-c.period/2); at < len(c.marks) && c.marks[at] < start+c.period/2 {
			promise[i] = math.Inf(1)
		}
	}
	loudCount := len(order)
	for _, i := range falling(promise)[:min(len(faint), mostMeasured-loudCount)] {
		order = append(order, faint[i])
	}

	limit := r.matches + r.budget/2
	hasFarDevices, misses := false, 0
	for i, start := range order {
		if r.matches > limit && i >= fewestMeasured {
			break
		}
		frame := seenFrame{start: start, isLoud: i < loudCount}
		isWide := hasFarDevices || i < widelySought && !r.isThrifty() && r.matches < limit-r.budget*3/8
		if frame.signals = r.sight(c, start, isWide); frame.signals == nil && frame.isLoud && !isWide && r.matches < limit {
			frame.signals = r.sight(c, start, true)
		}
		sighted := r.nearest(frame.signals, gridPoint{offset: c.offset}, r.delayReach(c.period))
		hasFarDevices = hasFarDevices || slices.ContainsFunc(sighted, func(s sighting) bool {
			return math.Abs(s.offset-c.offset) > (nearCycles-0.75)*r.cycle()
		})
		if frame.isLoud || frame.signals != nil || len(frames) < fewestMeasured && !c.isSparse {
			frames = append(frames, frame)
		} else if misses++; misses == mostMisses {
			break
		}
	}
	slices.SortFunc(frames, func(a, b seenFrame) int { return cmp.Compare(a.start, b.start) })

	busy = loud
	for _, frame := range frames {
		if !frame.isLoud {
			busy = append(busy, frame.start)
		}
	}
	if len(loud) < len(frames)/2 && !c.isSparse { // many frames have weak senders, which only all together show
		busy = starts
	}
	return frames, spaced(busy, min(profiledFrames, max(profiledInstants/int(c.period), fewestMeasured)))
}

// spaced takes at most so many starts, at even steps.
func spaced(starts []int64, most int) (some []int64) {
	count := min(len(starts), most)
	for i := range count {
		some = append(some, starts[i*len(starts)/count])
	}
	return some
}

// hasAliasesWithin reports whether a run that looks within some bounds could take one device's signal for another's.
func (r *searcher) hasAliasesWithin(frames []seenFrame, b bounds) bool {
	if b.first == b.last && b.offset == 0 {
		return false
	}
	isOutside := func(s sighting) bool {
		return s.delay < b.first-r.step()/2 || s.delay > b.last+r.step()/2 || math.Abs(s.offset) > b.offset+r.cycle()/4
	}
	for _, frame := range frames {
		for _, signal := range frame.signals {
			within := slices.DeleteFunc(slices.Clone(signal), isOutside)
			if slices.ContainsFunc(within, func(s sighting) bool { return s.id != within[0].id && s.score > twinShare*within[0].score }) {
				return true
			}
		}
	}
	return false
}
