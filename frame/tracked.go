package frame

import (
	"errors"
	"math"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/pilotsearch"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const reasonNoPilots = "no pilot lock"

// tracked takes frames from the devices' own pilots. It expects them at its own lead. In a frame that has none there,
// it looks through the period for a rival, which takes over once there is enough evidence for it.
//
// Looking is dear, so it is guided by the envelope and paid from a credit. That counts looks and never time, so the
// same samples always give the same frames.
type tracked struct {
	follower
	finder   *pilotsearch.Finder
	glance   *pilotsearch.Finder // on fewer antennas, if there are many
	envelope envelope
	isLive   bool

	own, rival          *lead
	isLocked, hasLocked bool // now, and ever on this timeline
	// isChecked and isSeen say that the frame in hand has been looked for at the own lead, and found there.
	isChecked, isSeen bool
	traffic           traffic
	credit            float64
	// The frames since the last of each.
	sinceMeasured, sinceSearched, sinceLocked int

	stretch []complex64
	matches []pilotsearch.Match
}

// traffic is how often pilots were seen at the own lead.
type traffic struct {
	frames float64
	// share is the recent share of such frames, and shareThen what it was at the last of them.
	share, shareThen float64
	// misses counts the frames since then, and unexplained those of them that were loud there.
	misses, unexplained int
}

func (r *traffic) note(isSeen, isLoud bool) {
	r.frames = min(r.frames+1, trafficMemory)
	r.share -= r.share / r.frames
	if isSeen {
		r.share += 1 / r.frames
		r.shareThen, r.misses, r.unexplained = r.share, 0, 0
	} else if r.misses++; isLoud {
		r.unexplained++
	}
}

// hasJustStopped reports whether one more miss is hard to explain by the traffic before.
func (r *traffic) hasJustStopped() bool {
	return r.misses < reserveSearches && math.Pow(1-r.shareThen, float64(r.misses+1)) < unlikelySilence
}

func newTracked(shape layout, isLive bool, path *kernel.Path, log zerolog.Logger) (*tracked, error) {
	if shape.Pilots == nil || shape.Pilots.IsEmpty() {
		return nil, errors.New("it needs the pilots")
	}
	finder, err := pilotsearch.New(pilotsearch.Cell{
		Waveform: shape.waveform, Pilots: shape.Pilots, Antennas: shape.antennas,
		MaxCFO: shape.MaxCFO, Shift: shape.Shift, Conjugate: shape.Conjugate,
	}, path)
	if err != nil {
		return nil, err
	}
	t := &tracked{
		follower: newFollower(shape, log), finder: finder, glance: finder.Narrowed(glanceAntennas), isLive: isLive,
		envelope: newEnvelope(shape.reach, shape.antennas, sweep.On(path)),
	}
	if !shape.waveform.IsFiltered() {
		t.history.interpolator = &waveform.Interpolator{Kernels: sweep.On(path)}
	}
	return t, t.begin(ingest.Run{})
}

func (t *tracked) begin(run ingest.Run) error {
	t.start(run)
	if !run.Restart {
		t.origin = 0
	}
	t.own, t.rival = t.newLead(float64(t.origin+t.Offset)+earlyShare*t.MaxDelay), nil
	t.isLocked, t.hasLocked, t.isChecked, t.traffic = false, false, false, traffic{}
	if t.credit = openingSearches * t.periodLooks(); t.isLive { // a feed cannot wait for so many
		t.credit = t.periodLooks()
	}
	return nil
}

func (t *tracked) newLead(at float64) *lead {
	return &lead{loop: newLoop(t.Period, at, t.variance(), usualDrift), heard: map[int]bool{}}
}

// variance is that of one frame's arrivals about their mean.
func (t *tracked) variance() float64 {
	return t.MaxDelay*t.MaxDelay/12 + math.Pow(pilotError*t.finder.Resolution(), 2)
}

func (t *tracked) periodLooks() float64 { return math.Ceil(float64(t.Period) / t.finder.Step()) }

func (t *tracked) frameStart() float64 { return t.own.centre(t.MaxDelay) - t.MaxDelay/2 }

// wide is the period in which the frame in hand may lie. Before the first lock, it starts just before the Offset.
func (t *tracked) wide() grid {
	before := float64(t.Period) / 2
	if !t.hasLocked {
		before = min(before, t.MaxDelay+2*t.finder.Resolution())
	}
	return grid{first: math.Round(t.frameStart() - before), step: t.finder.Step(), count: int(t.periodLooks())}
}

// margin is how far beyond the windows of a frame its pilots may be looked for.
func (t *tracked) margin() int64 {
	return int64(2*t.MaxDelay+(widestDoubt+4)*t.finder.Resolution()) + waveform.InterpolationReach + t.reach
}

func (t *tracked) reportEnd() {
	if !t.hasLocked {
		t.log.Warn().Msg("the pilots were never found: check --pilots, --period, the waveform and --max-cfo")
	} else {
		t.log.Info().Float64("drift_ppm", math.Round(1e8*t.own.drift)/100).Msg("followed the devices' clock")
	}
}

func (t *tracked) next() (*cut, error) {
	for {
		isBeforeLongGap, err := t.absorb(nearest(t.frameStart()) - t.Period/2 + t.earliest() - t.margin())
		if err != nil {
			return nil, err
		} else if c := t.skipGap(); c != nil {
			return c, nil
		} else if t.locate(t.isEnded || isBeforeLongGap) {
			return t.report()
		} else if !isBeforeLongGap {
			return nil, nil
		}
		t.history.reset(t.run.Index)
	}
}

// skipGap loses the frames that lie in a gap which the history does not hold.
func (t *tracked) skipGap() *cut {
	start := nearest(t.frameStart())
	if t.history.start <= max(start, t.origin) {
		return nil
	}
	frames := max(int64(math.Ceil(float64(t.history.start-start)/(float64(t.Period)*(1+t.own.drift)))), 1)
	t.moveOn(frames)
	return t.lose(frames, start, reasonGap)
}

// holds reports whether the samples are there for a frame anywhere on a grid, or else whether those that are must do.
func (t *tracked) holds(g grid, isLast bool) bool {
	last, end := g.at(g.count-1), t.history.end()
	_, needed := t.finder.Needs(last, last)
	pilotEnd := nearest(t.frameStart()) + t.reach
	return max(needed, nearest(last)+t.latest()+t.history.reach()+1) <= end || isLast && pilotEnd <= end || t.isIdle && pilotEnd+t.tail <= end
}

// locate settles where the frame in hand is. It reports false if it needs more samples.
func (t *tracked) locate(isLast bool) bool {
	if !t.isChecked {
		if !t.holds(t.near(t.own), isLast) {
			return false
		}
		t.isChecked, t.isSeen = true, t.check()
	}
	if t.isSeen && t.isLocked {
		t.rival = nil
		return true
	}
	if !t.holds(t.wide(), isLast) {
		return false
	}
	t.lookElsewhere()
	return true
}

// check looks for pilots at the own lead, as far as they are likely or the clock needs them.
func (t *tracked) check() (isSeen bool) {
	t.envelope.hear(&t.history, nearest(t.frameStart()), 0)
	isLoud := t.envelope.isLoud(0)
	isLikely := isLoud || t.traffic.share > busyShare
	if isLikely && t.isSettled() {
		if t.glance != nil && t.verify(t.glance) || t.verify(t.finder) {
			return true
		} else if !isLoud {
			return false
		}
	} else if !isLikely && !t.affordsQuietLook() {
		return false
	}
	t.sinceMeasured = 0
	isSeen = t.measure(t.own)
	if t.isLocked || t.own.evidence < 0 {
		t.own.evidence = 0
		clear(t.own.heard)
	} else if t.own.evidence >= lockEvidence {
		t.lock()
	}
	return isSeen
}

// isSettled reports whether the clock can do without a measurement of this frame.
func (t *tracked) isSettled() bool {
	isSure := t.own.atVariance < settledDoubt*t.variance() && math.Abs(t.own.bias) < settledBias
	if t.own.driftVariance > settledDrift*settledDrift && t.sinceMeasured >= learnEvery {
		return false
	}
	return t.isLocked && isSure && t.sinceMeasured < measureEvery
}

// affordsQuietLook pays for a look for devices that are too weak to make their slot loud, if one is worth the credit.
func (t *tracked) affordsQuietLook() bool {
	looks := float64(t.near(t.own).count)
	isDue := t.own.atVariance > t.variance() || float64(t.sinceMeasured)*lockedIncome > 2*looks
	if t.isLocked && (!isDue || t.credit < 0) || t.credit < -t.reserve() {
		return false
	}
	t.credit -= looks
	return true
}

func (t *tracked) reserve() float64 { return reserveSearches * t.periodLooks() }

// lookElsewhere follows the rival up, and searches the period, or its loud slots, as far as the credit allows.
func (t *tracked) lookElsewhere() {
	if t.rival != nil {
		if t.measure(t.rival); t.rival.evidence < hopelessEvidence {
			t.rival = nil
		}
	}
	g, start := t.wide(), nearest(t.frameStart())
	slotOf := func(at float64) int64 { return nearest((at - float64(start)) / float64(t.reach)) }
	isAnyLoud := false
	for slot := slotOf(g.first); slot <= slotOf(g.at(g.count-1)); slot++ {
		if slot != 0 {
			t.envelope.hear(&t.history, start, slot)
		}
		isAnyLoud = isAnyLoud || t.envelope.isLoud(slot)
	}
	isDue := !t.isLocked || t.traffic.hasJustStopped() || float64(t.sinceSearched)*lockedIncome > 4*t.periodLooks()
	switch {
	case t.isRivalSure():
	case isDue && t.credit > 0:
		t.sinceSearched = 0
		t.search(g, func(float64) bool { return true })
	case isAnyLoud && t.credit > -t.reserve():
		t.search(g, func(at float64) bool { return t.envelope.isLoud(slotOf(at)) })
	}
	if !t.isRivalSure() {
		return
	}
	if t.hasLocked { // the clock is still the same
		t.own.arrive(t.rival.at, t.rival.at, t.variance(), t.MaxDelay)
	} else {
		t.own = t.rival
	}
	t.isSeen = true
	t.lock()
}

func (t *tracked) isRivalSure() bool { return t.rival != nil && t.rival.evidence >= lockEvidence }

func (t *tracked) lock() {
	if sample := nearest(t.frameStart()); t.isLocked {
		t.log.Warn().Int64("sample", sample).Msg("the pilots have moved, as when samples are lost unmarked; the frames follow them")
	} else {
		t.log.Info().Int64("sample", sample).Msg("locked to the pilots")
	}
	t.isLocked, t.hasLocked, t.rival, t.credit, t.own.evidence = true, true, nil, t.reserve(), 0
}

// report gives the frame in hand, which has been located.
func (t *tracked) report() (*cut, error) {
	defer t.moveOn(1)
	start := nearest(t.frameStart())
	if !t.history.hasGap(start, start+t.reach) {
		t.traffic.note(t.isSeen, t.envelope.isLoud(0))
	}
	if t.isLocked && t.traffic.unexplained >= mostUnexplained {
		t.isLocked = false
		t.log.Warn().Int64("sample", start).Msg("lost the pilots; frames are lost until they are found again")
	}
	if t.sinceLocked++; t.isLocked {
		t.sinceLocked = 0
	} else if t.sinceLocked%pilotPatience == 0 {
		t.log.Warn().Int64("sample", start).Msg("searching for the pilots")
	}
	if !t.isLocked || t.rival != nil && t.rival.evidence > doubtEvidence {
		return t.lose(1, max(start, t.origin), reasonNoPilots), nil
	} else if start < t.origin-nearest(t.MaxDelay+t.finder.Resolution()) {
		return t.lose(1, t.origin, reasonGap), nil
	}
	exact := max(t.frameStart(), float64(t.origin)) // no device of the first frame is early
	return t.take(nearest(exact), t.own.lock(exact-math.Round(exact)))
}

func (t *tracked) moveOn(frames int64) {
	t.own.advance(frames)
	if t.rival != nil {
		t.rival.advance(frames)
	}
	income := lockedIncome
	if !t.isLocked {
		income = float64(t.near(t.own).count) + searchingIncome*t.periodLooks()
	}
	if t.credit < t.reserve() {
		t.credit += income
	}
	t.isChecked = false
	t.sinceMeasured++
	t.sinceSearched++
}
