package inspect

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

const (
	// searchFlops bounds the blind part of a search to some seconds.
	searchFlops = 6e11
	// Where a block costs this much, as with very many devices, a search looks at fewer frames, delays and offsets.
	costlyFlops = 1e8
	// A candidate is judged on so many frames, and dropped if the first of them show nothing.
	framesChecked, framesGlanced = 24, 6

	// A frame is busy from this surprise, which chance gives to one in 55.
	busySurprise = 4
	// Evidence sums what each device's surprise has over usualSurprise. Over framesChecked frames of noise it is 3 on
	// average, and reaches sureEvidence less than once in 10⁷ candidates.
	usualSurprise = 2
	sureEvidence  = 32
	// clearlyMore is the ratio of strengths from which one candidate beats a simpler one.
	clearlyMore = 1.5
)

// Query is what is known of the signal. Period is 0 if it is not, and Shift is in cycles per sample.
type Query struct {
	Pilots   *mat.CDense
	Waveform waveform.Waveform
	Shift    float64
	Period   int
	// Progress, if set, is told what share of the longest search is done.
	Progress func(share float64)
}

// Framing is what a search found.
type Framing struct {
	// Offset is that of the first frames, and is at or before the earliest device's pilot.
	Period, Offset int
	IsConjugated   bool
	Spread
	Silence
	Payload
	// Slips are where the pilots leave their places.
	Slips    []Slip
	driftPPM float64

	// fewPilots is how many the period rests on, if they are too few to rule a shorter one out. Otherwise it is 0.
	fewPilots int
	// frames are those that were measured, and laterFrames some with a pilot after the first slip.
	frames, laterFrames []seenFrame
}

// candidate is a framing that may be the true one.
type candidate struct {
	tuning
	period int64
	// anchor is where one pilot starts.
	anchor int64
	// strength is the mean surprise of its frames, and 0 unless they prove that it holds pilots.
	strength float64
	// proof is about how many pilots show the period. marks, if not nil, has where some start, all through the excerpts.
	proof int
	marks []int64
	// isSparse says that most frames are empty.
	isSparse bool
}

func surer(a, b candidate) candidate {
	if b.proof > a.proof {
		return b
	}
	return a
}

func stronger(a, b candidate) candidate {
	if b.strength > a.strength {
		return b
	}
	return a
}

// searcher is one search's state.
type searcher struct {
	*matcher
	ctx    context.Context
	survey *Survey
	// budget is the blocks that may be scored blindly.
	budget int
	known  map[place]match
	// modulated has the samples of the pilots that were sighted.
	modulated map[int][]complex128
	// mostMarked is the most pilots that any one way has found.
	mostMarked int
	// giveUp, if set, is called once mostMatches blocks are scored.
	giveUp      func()
	mostMatches int
}

func (r *searcher) isThrifty() bool { return r.flops() > costlyFlops }

// checked is how many frames a candidate is judged on.
func (r *searcher) checked() int {
	if r.isThrifty() {
		return framesGlanced
	}
	return framesChecked
}

type place struct {
	tuning
	start int64
}

func newSearcher(ctx context.Context, s *Survey, q Query, flops float64) *searcher {
	m := newMatcher(s, q)
	return &searcher{
		matcher: m, ctx: ctx, survey: s, budget: int(flops / m.flops()), known: map[place]match{},
		modulated: map[int][]complex128{},
	}
}

// Search returns nil if no period and offset fit.
func (s *Survey) Search(ctx context.Context, q Query) (*Framing, error) {
	length, _ := q.Pilots.Dims()
	if _, err := waveform.NewLink(waveform.Cell{Waveform: q.Waveform, Length: length}); err != nil {
		return nil, err
	}
	if s.encoding.certainDoubt() != "" {
		return nil, nil
	}
	r := newSearcher(ctx, s, q, searchFlops)
	found := r.find()
	if found.strength == 0 {
		s.lonePilots = r.mostMarked
		return nil, ctx.Err()
	}
	framing, err := r.describe(found)
	return framing, cmp.Or(ctx.Err(), err)
}

// find tries the cheapest way first, and then ever longer scans.
func (r *searcher) find() candidate {
	longest := r.excerpts.longest()
	farthest := min(int(longest.end-longest.start), r.budget/2)
	reach := firstScan
	if r.Period != 0 {
		reach = framesScanned * r.Period
	}
	if min(reach, farthest) > r.budget/16 { // a scan is costly, as with very many devices
		reach = framesScanned * r.Waveform.Length(r.length)
	}
	ways := []func() candidate{r.fromBursts, func() candidate { return r.fromScans(min(reach, farthest), 0) }}
	offsetScans := func() candidate { return r.fromOffsetScans(min(reach, farthest)) }
	for scanned := reach; scanned < farthest; scanned *= 4 {
		ways = append(ways, func() candidate { return r.fromScans(min(4*scanned, farthest), 0) })
	}
	ways = slices.Insert(ways, min(3, len(ways)), offsetScans) // after one longer scan, which is likelier to help

	var best candidate
	for _, way := range ways {
		if best = surer(best, way()); r.isSure(best) || best.proof > 0 && r.matches > r.budget/4 {
			break
		}
	}
	return best
}

// isSure says that the period is known, or rests on enough pilots, or on one in most of the frames that there are.
func (r *searcher) isSure(c candidate) bool {
	if c.proof == 0 || r.Period != 0 || c.proof >= sureMarks {
		return c.proof > 0
	}
	return c.proof >= sureMarks/2 && 4*c.proof >= 3*len(r.starts(c, 0, framesChecked))
}

// at is matcher.best, remembered.
func (r *searcher) at(start int64, t tuning) match {
	key := place{t, start}
	found, ok := r.known[key]
	if !ok && r.ctx.Err() == nil {
		found = r.best(start, t)
		r.known[key] = found
		r.report()
	}
	return found
}

// report follows each block that is scored.
func (r *searcher) report() {
	if r.giveUp != nil && r.matches > r.mostMatches {
		r.giveUp()
	}
	if r.Progress != nil {
		r.Progress(min(float64(r.matches)/float64(2*r.budget+1), 1))
	}
}

// starts lists up to limit pilots of a candidate that are kept, from the first at or after an index.
func (r *searcher) starts(c candidate, from int64, limit int) []int64 {
	tail := int64(r.Waveform.Tail())
	first := from + floorMod(c.anchor-from, c.period)
	starts := r.excerpts.frames(first-tail, c.period, r.Waveform.Span(r.length), limit)
	for i := range starts {
		starts[i] += tail
	}
	return starts
}

// check sets a candidate's strength from the frames around its anchor.
func (r *searcher) check(c candidate) candidate {
	starts := r.starts(c, c.anchor-c.period*int64(r.checked())/2, r.checked())
	slices.SortStableFunc(starts, func(a, b int64) int { return cmp.Compare(abs(a-c.anchor), abs(b-c.anchor)) })
	c.strength = r.strength(starts, c.tuning)
	return c
}

// strength is the mean surprise at some starts, or 0 unless they prove that pilots lie there. Each device counts once
// towards the proof, since a beacon gives the same chance match in every frame.
func (r *searcher) strength(starts []int64, t tuning) float64 {
	evidence := map[int]float64{}
	busy := 0
	total := 0.0
	for i, start := range starts {
		if i == framesGlanced && busy == 0 {
			return 0
		}
		found := r.at(start, t)
		if found.surprise > busySurprise {
			busy++
		}
		total += max(found.surprise, 0)
		evidence[found.id] = max(evidence[found.id], found.surprise-usualSurprise)
	}
	sum := 0.0
	for _, id := range slices.Sorted(maps.Keys(evidence)) {
		sum += evidence[id]
	}
	if busy < max(len(starts)/4, 2) || sum < sureEvidence {
		return 0
	}
	return total / float64(len(starts))
}

// settle moves from a candidate that holds pilots to the best one near it.
func (r *searcher) settle(c candidate) candidate {
	c = r.climb(r.shortest(r.climb(c)))
	mirrored := c
	mirrored.isConjugated = !c.isConjugated
	mirrored.offset = -c.offset
	// A transmitter's IQ image, or one mirrored antenna, gives the wrong choice some strength too.
	if mirrored = r.check(mirrored); mirrored.strength > clearlyMore*c.strength {
		return r.climb(mirrored)
	}
	return c
}

// climb changes the anchor and the period by a sample for as long as that adds strength.
func (r *searcher) climb(c candidate) candidate {
	for {
		best := c
		for _, change := range []int64{-1, 1} {
			moved := c
			moved.anchor += change
			best = stronger(best, r.check(moved))
			moved = c
			moved.period += change
			if r.Period == 0 && moved.period >= int64(r.Waveform.Reach(r.length)) {
				best = stronger(best, r.check(moved))
			}
		}
		if best.strength == c.strength {
			return c
		}
		c = best
	}
}

// shortest makes sure that the period is not a multiple of the true one.
func (r *searcher) shortest(c candidate) candidate {
	const largestDivisor = 64
	if r.Period != 0 {
		return c
	}
	for divisor := min(c.period/int64(r.Waveform.Reach(r.length)), largestDivisor); divisor > 1; divisor-- {
		if c.period%divisor != 0 {
			continue
		}
		between := c
		between.anchor += c.period / divisor
		// Less strength is a chance likeness of the beacon or the payload, unless pilots stand out in some frames.
		if r.check(between).strength > c.strength/4 || r.standsOutTwice(between) {
			c.period /= divisor
			return r.check(c)
		}
	}
	return c
}

// idNear is the device that fits best at a mark.
func (r *searcher) idNear(c candidate, start int64) int {
	found, _ := r.bestNear(start, 0, c.isConjugated, r.offsets(c.offset, !r.isThrifty()))
	return r.at(found.start, found.tuning).id
}

func (r *searcher) standsOutTwice(c candidate) bool {
	count := 0
	for _, start := range r.starts(c, 0, 8*r.checked()) {
		if r.at(start, c.tuning).surprise >= sightedSurprise {
			count++
		}
	}
	return count >= 2
}

// describe follows a settled candidate through the excerpts, and measures its first frames.
func (r *searcher) describe(c candidate) (*Framing, error) {
	f := &Framing{Period: int(c.period), IsConjugated: c.isConjugated}
	if c.proof > 0 && !r.isSure(c) {
		f.fewPilots = c.proof
	}
	if c.marks == nil {
		c.marks = r.track(c)
	}
	c.anchor, f.Slips = r.follow(c)
	f.driftPPM = drift(c, f.Slips)
	end := int64(math.MaxInt64)
	if len(f.Slips) > 0 {
		end = f.Slips[0].Earliest
	}
	cell, err := r.measure(c, end)
	if err != nil {
		return nil, err
	}
	f.Offset = int(floorMod(cell.start, c.period))
	f.Spread, f.frames = cell.Spread, cell.frames
	after := sort.Search(len(c.marks), func(i int) bool { return c.marks[i]-c.period > end })
	for _, start := range spaced(c.marks[after:], min(len(cell.frames), framesChecked)) {
		f.laterFrames = append(f.laterFrames, seenFrame{start: start, isLoud: true, devices: []int{r.idNear(c, start)}})
	}
	f.Silence, f.Payload = r.findSilence(cell, c.period, end)
	return f, nil
}
