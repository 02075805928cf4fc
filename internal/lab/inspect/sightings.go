package inspect

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
)

// gridPoint is a delay, in samples from a frame's start, and a frequency offset, in cycles per sample.
type gridPoint struct {
	delay  int64
	offset float64
}

// sighting is a device in a frame, to the nearest step of a coarse grid.
type sighting struct {
	match
	gridPoint
	// energy is what the pilot's whole waveform takes from the samples. Unlike the score, it shows where a cyclic prefix starts.
	energy float64
}

// aliases are the sightings that one signal gives, from the best down. Most pilots give only neighbours on the grid.
// A Zadoff-Chu pilot that is late or off frequency is also itself somewhere else, or another device's.
type aliases []sighting

// delayReach is how many samples before and after a start devices are looked for. It is a whole number of steps.
func (r *searcher) delayReach(period int64) int64 {
	reach := r.longestDelay(period)
	if r.Waveform.Spills() {
		reach = int64(delaySymbols * r.Waveform.DelayUnit())
		if r.isThrifty() {
			reach /= 2
		}
	}
	// Past half a period lie the next frame's pilots.
	return min(reach, period/2-1) / r.step() * r.step()
}

// highestOffset is a little under the most that run allows for, in cycles per sample.
func (r *searcher) highestOffset() float64 {
	return 0.95 * min(refusal.MaxOffsetCycles*r.cycle(), 0.5/float64(r.Waveform.DelayUnit()))
}

// offsets is a grid half a cycle over the pilot apart: near a middle, or as wide as run allows for.
func (r *searcher) offsets(middle float64, isWide bool) (grid []float64) {
	near := nearCycles * r.cycle()
	if r.isThrifty() {
		near /= 2
	}
	for half := -2 * refusal.MaxOffsetCycles; half <= 2*refusal.MaxOffsetCycles; half++ {
		offset := float64(half) * r.cycle() / 2
		if math.Abs(offset) <= r.highestOffset() && (isWide || math.Abs(offset-middle) < near+r.cycle()/4) {
			grid = append(grid, offset)
		}
	}
	return grid
}

// sight lists the signals near a start.
func (r *searcher) sight(c candidate, start int64, isWide bool) (signals []aliases) {
	var all []sighting
	reach, offsets := r.delayReach(c.period), r.offsets(c.offset, isWide)
	for delay := -reach; delay <= reach && r.ctx.Err() == nil; delay += r.step() {
		for _, offset := range offsets {
			for _, found := range r.all(start+delay, tuning{c.isConjugated, offset}, sightedSurprise) {
				all = append(all, sighting{found, gridPoint{delay, offset}, r.energyOf(r.sent(found.id))})
			}
			r.report()
		}
	}
	slices.SortStableFunc(all, func(a, b sighting) int { return cmp.Compare(b.score, a.score) })

	var waveforms [][]complex128
	for _, s := range all {
		waveform := r.signalOf(s, reach)
		shared, nearest, most := r.sharedWith(waveform, waveforms)
		switch isEcho := slices.ContainsFunc(signals, func(a aliases) bool { return a[0].id == s.id }); {
		case shared < aliasShare && !isEcho:
			signals, waveforms = append(signals, aliases{s}), append(waveforms, waveform)
		case most > aliasShare && s.score >= gridLoss*signals[nearest][0].score:
			signals[nearest] = append(signals[nearest], s)
		}
	}
	return signals
}

// centreOf is the point at which the signals of some frames have most energy. Aliases scatter, and true places gather.
func (r *searcher) centreOf(frames []seenFrame) (centre gridPoint) {
	votes := map[gridPoint]float64{}
	for _, frame := range frames {
		for _, signal := range frame.signals {
			most := slices.MaxFunc(signal, func(a, b sighting) int { return cmp.Compare(a.energy, b.energy) }).energy
			for _, s := range signal {
				// Where an offset makes every pilot exactly another one, the tie goes to those on frequency.
				votes[s.gridPoint] += s.energy / most * (1 - offsetPenalty*min(math.Abs(s.offset)/r.cycle(), 1))
				if votes[s.gridPoint] > votes[centre] {
					centre = s.gridPoint
				}
			}
		}
	}
	return centre
}

// nearest takes each signal for the sighting that needs the least delay and offset from a centre. It leaves out one
// that nearer ones account for, as a Zadoff-Chu pilot far away may be half of one device's and half of another's.
func (r *searcher) nearest(signals []aliases, centre gridPoint, reach int64) (chosen []sighting) {
	distance := func(s sighting) float64 {
		return math.Hypot(float64(s.delay-centre.delay)/r.resolution(), (s.offset-centre.offset)/r.cycle())
	}
	byDistance := func(a, b sighting) int { return cmp.Compare(distance(a), distance(b)) }
	var all []sighting
	for _, signal := range signals {
		all = append(all, slices.MinFunc(signal, byDistance))
	}
	slices.SortStableFunc(all, byDistance)
	var waveforms [][]complex128
	for _, s := range all {
		waveform := r.signalOf(s, reach)
		shared, _, _ := r.sharedWith(waveform, waveforms)
		if shared < aliasShare*s.score && !slices.ContainsFunc(chosen, func(other sighting) bool { return other.id == s.id }) {
			chosen, waveforms = append(chosen, s), append(waveforms, waveform)
		}
	}
	return chosen
}

// sharedWith is the part of a waveform's energy that lies in some others, beyond what any pilots share. It also gives the
// one that has most of it, and that one's part.
func (r *searcher) sharedWith(waveform []complex128, others [][]complex128) (shared float64, nearest int, most float64) {
	for i, other := range others {
		share := energy(cmplxs.Dot(waveform, other)) / real(cmplxs.Dot(waveform, waveform)*cmplxs.Dot(other, other))
		if shared += share - 1/float64(r.length); share > most {
			nearest, most = i, share
		}
	}
	return shared, nearest, most
}

// sent is the samples of a device's pilot.
func (r *searcher) sent(id int) []complex128 {
	if r.modulated[id] == nil {
		r.modulated[id] = r.modem.Modulate(pilotset.Column(r.Pilots, id))
	}
	return r.modulated[id]
}

// signalOf is the samples that a sighting stands for, from reach before the frame's start to as long after its end.
func (r *searcher) signalOf(s sighting, reach int64) []complex128 {
	sent := r.sent(s.id)
	signal := make([]complex128, len(sent)+2*int(reach))
	turn, phase := cmplx.Rect(1, 2*math.Pi*s.offset), complex(1, 0)
	for i, x := range sent {
		signal[int(reach+s.delay)+i] = x * phase
		phase *= turn
	}
	return signal
}
