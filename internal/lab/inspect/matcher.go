package inspect

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mathext"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// match is a pilot that fits a block. Its surprise is -ln of the probability that any of the pilots fits as well by
// chance, so where there is no pilot it exceeds x once in eˣ blocks.
type match struct {
	id       int
	surprise float64
	// score is about the share of the pilot that lies in the block's strong beams.
	score float64
}

// tuning is how the samples are read before they are matched.
type tuning struct {
	isConjugated bool
	// offset is a frequency beyond the Query's Shift, in cycles per sample.
	offset float64
}

// matcher says how surely a pilot starts at a sample, at about the cost of one matched filter.
//
// For a block Y and a unit pilot a, the score is aᴴY(YᴴY + μC)⁻¹Yᴴa, with C the quiet covariance and μ the block's
// mean level over it. The inverse keeps one strong beam, of a near device or an interferer, from drowning the others.
// By chance the score is about Beta distributed, with a mean and a variance that the block itself gives.
type matcher struct {
	Query
	excerpts        *excerpts
	length, devices int
	modem           *waveform.Modem
	whiteners       map[bool]*whitener // by isConjugated

	kernels                    *kernel.Set[float32]
	atoms, block, root, solved *kernel.Matrix[float32]
	gram                       *kernel.Triangle[float32]
	samples, symbols           []complex64
	scores, sums               []float32
	// matches counts the blocks that were scored.
	matches int
}

func newMatcher(s *Survey, q Query) *matcher {
	k := kernel.Paths()[0].Single
	length, devices := q.Pilots.Dims()
	antennas := s.excerpts.antennas
	m := &matcher{
		Query: q, excerpts: &s.excerpts, length: length, devices: devices, modem: waveform.NewModem(q.Waveform),
		whiteners: map[bool]*whitener{false: newWhitener(s.quiet, length, false), true: newWhitener(s.quiet, length, true)},
		kernels:   k,
		atoms:     k.NewMatrix(length, devices),
		block:     k.NewMatrix(length, antennas),
		root:      k.NewMatrix(length, antennas),
		solved:    k.NewMatrix(antennas, length),
		gram:      k.NewTriangle(antennas),
		symbols:   make([]complex64, length*antennas),
		scores:    kernel.Aligned[float32](devices + k.Lanes),
		sums:      kernel.Aligned[float32](max(length, antennas) + k.Lanes),
	}
	for id := range devices {
		m.atoms.PutColumn(id, pilotset.UnitColumn(q.Pilots, id), 1)
	}
	return m
}

// flops is what scoring one block costs.
func (m *matcher) flops() float64 {
	const preparation = 6000 // for each symbol and antenna, in the flops that the kernels do in the same time
	return float64(m.length*m.excerpts.antennas) * (8*float64(m.devices) + preparation)
}

// demodulate fills symbols from the pilot's start on. It reports whether their samples are kept.
func (m *matcher) demodulate(symbols []complex64, start int64, t tuning) bool {
	antennas := m.excerpts.antennas
	first := start - int64(m.Waveform.Tail())
	kept := m.excerpts.at(first, m.Waveform.Span(len(symbols)/antennas))
	if kept == nil {
		return false
	}
	m.samples = append(m.samples[:0], kept...)
	for i := 0; t.isConjugated && i < len(kept); i++ {
		m.samples[i] = complex(real(kept[i]), -imag(kept[i]))
	}
	waveform.Rotate(m.samples, antennas, first, -m.Shift-t.offset)
	m.modem.Demodulate(symbols, m.samples, antennas, 0)
	return true
}

// chance is the distribution of a score where there is no pilot: largest times a Beta(alpha, beta) variable.
type chance struct {
	alpha, beta, largest float64
	mean, deviation      float64
}

// score sets the scores of the block at a start. It reports false if there is no block, or nothing in it.
func (m *matcher) score(start int64, t tuning) (chance, bool) {
	if !m.demodulate(m.symbols, start, t) {
		return chance{}, false
	}
	m.matches++
	k := m.kernels
	antennas := m.excerpts.antennas
	w := m.whiteners[t.isConjugated]
	level := sum32(w.whiten(m.symbols)) / float64(antennas)
	for row := range m.length {
		m.block.PutRow(row, m.symbols[row*antennas:][:antennas], 1)
	}
	k.Gram(m.gram.Matrix, m.block, m.length, float32(level), w.matrix)
	if !k.Cholesky(m.gram) {
		return chance{}, false
	}

	// root is Y R⁻¹, where RᴴR is that sum. A score is then ‖rootᴴa‖².
	k.Solve(m.solved, m.gram, w.adjoint, kernel.Full, m.length, m.sums)
	trace := sum32(m.sums[:m.length])
	for row := range m.length {
		for antenna := range antennas {
			re, im := m.solved.At(antenna, row)
			m.root.Put(row, antenna, re, -im)
		}
	}
	k.Measure(nil, m.scores, nil, m.root, kernel.Full, antennas, m.atoms, nil, m.devices)
	k.Measure(nil, m.sums, nil, m.root, kernel.Full, antennas, m.root, nil, antennas)
	return newChance(trace, sum32(m.sums[:antennas]), m.length, antennas)
}

// newChance matches the moments of aᴴWa for a random unit vector a, given the traces of W and W².
func newChance(trace, squares float64, rows, antennas int) (chance, bool) {
	n := float64(rows)
	c := chance{
		mean:      trace / n,
		deviation: math.Sqrt((squares - trace*trace/n) / (n * (n + 1))),
		largest:   min(math.Sqrt(squares), float64(antennas)/float64(antennas+1)),
	}
	mean, deviation := c.mean/c.largest, c.deviation/c.largest
	size := mean*(1-mean)/(deviation*deviation) - 1
	c.alpha = mean * size
	c.beta = (1 - mean) * size
	return c, c.alpha > 0 && c.beta > 0 && !math.IsInf(size, 0)
}

func (m *matcher) matchOf(id int, c chance) match {
	const leastShortfall, leastProbability = 1e-6, 1e-300 // what float32 and float64 resolve
	shortfall := min(max(1-float64(m.scores[id])/c.largest, leastShortfall), 1)
	probability := max(mathext.RegIncBeta(c.beta, c.alpha, shortfall), leastProbability)
	return match{id: id, score: float64(m.scores[id]), surprise: -math.Log(probability * float64(m.devices))}
}

// best is the pilot that fits best at a start. Where there is no block, its surprise is the least there can be.
func (m *matcher) best(start int64, t tuning) match {
	c, ok := m.score(start, t)
	if !ok {
		return match{surprise: -math.Log(float64(m.devices))}
	}
	best := 0
	for id, score := range m.scores[:m.devices] {
		if score > m.scores[best] {
			best = id
		}
	}
	return m.matchOf(best, c)
}

// all lists the pilots that fit with at least the given surprise.
func (m *matcher) all(start int64, t tuning, least float64) (matches []match) {
	const fewestDeviations = 2.5 // nothing under this is a surprise, and the exact tail is costly
	c, ok := m.score(start, t)
	if !ok {
		return nil
	}
	var ids []int
	for id, score := range m.scores[:m.devices] {
		if float64(score) > c.mean+fewestDeviations*c.deviation {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b int) int { return cmp.Compare(m.scores[b], m.scores[a]) })
	for _, id := range ids {
		found := m.matchOf(id, c)
		if found.surprise < least {
			break
		}
		matches = append(matches, found)
	}
	return matches
}

// energyOf is what a waveform takes from the samples of the last block, over all antennas.
func (m *matcher) energyOf(sent []complex128) (total float64) {
	antennas := m.excerpts.antennas
	sent = sent[:min(len(sent), len(m.samples)/antennas)]
	for antenna := range antennas {
		var sum complex128
		for i, x := range sent {
			sum += cmplx.Conj(x) * complex128(m.samples[i*antennas+antenna])
		}
		total += energy(sum)
	}
	return total / real(cmplxs.Dot(sent, sent))
}

// resolution is the samples by which a pilot must move to look like another signal.
func (m *matcher) resolution() float64 { return m.Waveform.Resolution(m.length) }

// step is the widest spacing of starts at which no pilot slips through.
func (m *matcher) step() int64 { return max(int64(m.resolution()/2), 1) }

// cycle is the frequency offset that turns a pilot once, in cycles per sample.
func (m *matcher) cycle() float64 { return 1 / float64(m.Waveform.Length(m.length)) }

func sum32(values []float32) (total float64) {
	for _, x := range values {
		total += float64(x)
	}
	return total
}
