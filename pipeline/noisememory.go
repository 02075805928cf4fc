package pipeline

import (
	"slices"
	"sync"
)

const (
	// scoutInterval is how many blocks there are to each scout. A scout takes three times as long as the others.
	scoutInterval = 128
	// scoutsKept is how many of the latest scouts a hint is the median of. So many blocks open a run as scouts.
	scoutsKept = 5
	// A scout is first used some blocks later, so that workers seldom wait for it: shortestLag at the start of a run,
	// and longestLag in the end.
	shortestLag, longestLag = 8, 256
)

// noiseMemory saves a run that is not told its noise from estimating it afresh in every block. Now and then a block is
// a scout, which is solved alone, and the blocks that follow get the scouts' noise as a hint. Which scouts a block
// hears of depends only on its number, so its result does not depend on the workers.
//
// The reader owns it.
type noiseMemory struct {
	blocks  int
	waiting []*scout // not used yet
	hint    *noiseHint
}

// scout is a block whose noise is estimated without a hint.
type scout struct {
	firstUse int
	done     chan struct{}
	noise    []float64 // nil if the block did not show it
}

// noiseHint is the median of some scouts' noise.
type noiseHint struct {
	scouts []*scout
	once   sync.Once
	noise  []float64
}

// next makes the next block a scout, or gives it a hint, or early in a run does neither.
func (m *noiseMemory) next() (*scout, *noiseHint) {
	number := m.blocks
	m.blocks++
	for len(m.waiting) > 0 && m.waiting[0].firstUse <= number {
		m.hint = m.hint.with(m.waiting[0])
		m.waiting = m.waiting[1:]
	}
	if number >= scoutsKept && number%scoutInterval != 0 {
		return nil, m.hint
	}
	s := &scout{firstUse: number + min(max(number, shortestLag), longestLag), done: make(chan struct{})}
	m.waiting = append(m.waiting, s)
	return s, nil
}

// report must be called once for every scout, even if its block was never solved.
func (s *scout) report(noise []float64) {
	s.noise = slices.Clone(noise)
	close(s.done)
}

// with is the hint that also goes by a newer scout.
func (h *noiseHint) with(newest *scout) *noiseHint {
	var kept []*scout
	if h != nil {
		kept = h.scouts[max(len(h.scouts)-scoutsKept+1, 0):]
	}
	return &noiseHint{scouts: append(slices.Clone(kept), newest)}
}

// wait returns each antenna's noise, or nil. The scouts left the queue earlier, so other workers are solving them.
func (h *noiseHint) wait() []float64 {
	if h == nil {
		return nil
	}
	h.once.Do(func() {
		var reports [][]float64
		for _, s := range h.scouts {
			if <-s.done; s.noise != nil {
				reports = append(reports, s.noise)
			}
		}
		h.noise = medians(reports)
	})
	return h.noise
}

// medians gives the median of each column, or nil if there are no rows.
func medians(rows [][]float64) []float64 {
	if len(rows) == 0 {
		return nil
	}
	middle, column := make([]float64, len(rows[0])), make([]float64, len(rows))
	for m := range middle {
		for i, row := range rows {
			column[i] = row[m]
		}
		slices.Sort(column)
		middle[m] = column[(len(column)-1)/2]
	}
	return middle
}
