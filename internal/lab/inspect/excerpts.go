package inspect

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/sdr-jadce/sdr-jadce/ingest"
)

const (
	// The excerpts are of the first antennas. They hold the start of the input, and of a longer file also the ends of
	// its eighths, which show whether the frames stay in place.
	keptAntennas  = 16
	keptValues    = 1 << 23
	laterExcerpts = 8
	laterInstants = 1 << 15

	// The quietest moments are this share of the first segments.
	quietShare      = 0.2
	segmentInstants = 32
	rankedSegments  = 2048
)

// stretch is consecutive instants, interleaved, from start up to end.
type stretch struct {
	start, end int64
	samples    []complex64
	// levels has the sum of ln(1 + whitened power) before each instant. In that, an impulse or a near device counts for little.
	levels []float64
}

// level is the mean over so many instants from an index on.
func (s *stretch) level(index, count int64) float64 {
	return (s.levels[index+count-s.start] - s.levels[index-s.start]) / float64(count)
}

// excerpts are the samples that a Survey keeps.
type excerpts struct {
	antennas  int
	stretches []stretch // in order of time
	instants  int64
	// total is the length of the input, or 0 if that is not known.
	total int64
	// keepsAll is for an input that is already short.
	keepsAll bool
}

// wants reports whether a run is to be kept.
func (e *excerpts) wants(run ingest.Run) bool {
	keptInstants := int64(keptValues / max(e.antennas, 4))
	if e.instants < keptInstants || e.keepsAll {
		return true
	}
	part := e.total / laterExcerpts
	if part == 0 || e.instants >= keptInstants+4*laterExcerpts*laterInstants {
		return false
	}
	return run.Index%part+int64(run.Count) > part-laterInstants
}

// keep takes the first antennas of samples that have more.
func (e *excerpts) keep(index int64, samples []complex64, antennas int) {
	if len(e.stretches) == 0 || e.stretches[len(e.stretches)-1].end != index {
		e.stretches = append(e.stretches, stretch{start: index, end: index})
	}
	last := &e.stretches[len(e.stretches)-1]
	for instant := range slices.Chunk(samples, antennas) {
		last.samples = append(last.samples, instant[:e.antennas]...)
		last.end++
		e.instants++
	}
}

// equalize takes out each antenna's DC and gives it a power of 1, so that no antenna counts for more than another.
func (e *excerpts) equalize(antennas []Antenna) {
	for m := range e.antennas {
		a := &antennas[m]
		gain := complex(1/math.Sqrt(a.Power), 0)
		if a.isConstant() {
			gain = 0
		}
		for _, s := range e.stretches {
			for i := m; i < len(s.samples); i += e.antennas {
				s.samples[i] = complex64((complex128(s.samples[i]) - a.DC) * gain)
			}
		}
	}
}

// sumLevels needs the covariance of the noise.
func (e *excerpts) sumLevels(quiet *covariance) {
	for i := range e.stretches {
		s := &e.stretches[i]
		s.levels = append([]float64{0}, quiet.envelope(s.samples)...)
		for at := 1; at < len(s.levels); at++ {
			s.levels[at] = s.levels[at-1] + math.Log1p(min(s.levels[at], loudestPower))
		}
	}
}

// level is 0 unless all of those instants are kept.
func (e *excerpts) level(index, count int64) float64 {
	if s := e.holding(index, count); s != nil {
		return s.level(index, count)
	}
	return 0
}

// quietLevel is that of the quieter windows of so many instants.
func (e *excerpts) quietLevel(count int64) float64 {
	levels := []float64{math.Inf(1)}
	for _, at := range e.frames(0, count+1, int(count), rankedSegments) { // the odd step moves through any frame
		levels = append(levels, e.level(at, count))
	}
	return quantile(levels, quietShare/2)
}

// holding is the stretch that has so many instants from an index on, or nil.
func (e *excerpts) holding(index, count int64) *stretch {
	i := sort.Search(len(e.stretches), func(i int) bool { return e.stretches[i].end > index })
	if i == len(e.stretches) || index < e.stretches[i].start || index+count > e.stretches[i].end {
		return nil
	}
	return &e.stretches[i]
}

// at returns so many instants from an index on, or nil if any of them is not kept.
func (e *excerpts) at(index int64, count int) []complex64 {
	s := e.holding(index, int64(count))
	if s == nil {
		return nil
	}
	return s.samples[int(index-s.start)*e.antennas:][:count*e.antennas]
}

// longest is the first of the longest stretches.
func (e *excerpts) longest() stretch {
	if len(e.stretches) == 0 {
		return stretch{}
	}
	return slices.MaxFunc(e.stretches, func(a, b stretch) int { return cmp.Compare(len(a.samples), len(b.samples)) })
}

// frames lists up to limit indices, from first on in steps of period, at which span instants are kept.
func (e *excerpts) frames(first, period int64, span, limit int) (indices []int64) {
	for _, s := range e.stretches {
		from := max(first, s.start)
		for at := from + floorMod(first-from, period); at+int64(span) <= s.end && len(indices) < limit; at += period {
			indices = append(indices, at)
		}
	}
	return indices
}

// quietest returns the given share of the first segments, those with the least power.
func (e *excerpts) quietest(share float64) [][]complex64 {
	var segments [][]complex64
	var powers []float64
	for _, at := range e.frames(0, segmentInstants, segmentInstants, rankedSegments) {
		segment := e.at(at, segmentInstants)
		if power := totalEnergy(segment); power > 0 { // zeros that fill a gap are not the noise
			segments = append(segments, segment)
			powers = append(powers, -power)
		}
	}
	var chosen [][]complex64
	for _, i := range falling(powers)[:int(math.Ceil(share*float64(len(powers))))] {
		chosen = append(chosen, segments[i])
	}
	return chosen
}
