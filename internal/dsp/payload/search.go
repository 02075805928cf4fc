package payload

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// sureShare of the false-alarm rate is left to the devices that are reported on their pilot alone.
	sureShare = 1e-3
	// leastShortlist is one tile of the widest kernels.
	leastShortlist = 16
	// nulling multiplies a found device's power in the model against which the others are tested. At its true power, it
	// would leave some of itself in just the direction that the payload marks, which doubles the false alarms.
	nulling = 30
	// usualLevel is what weak devices add to the residuals' power on the paper's model.
	usualLevel = 1.25
	// harmlessCrowd is the sum of the members' symbol variances, per pilot symbol, up to which the rate holds as it is.
	// It and the square in crowding are fitted to Monte Carlo runs with 20 to 40 devices on pilots of 30 symbols.
	harmlessCrowd = 0.15
	// beamCaution divides the rate where beams were turned down, since their noise is known only roughly. Without it,
	// cheap transmitters at 30 dB give 1.6 times the asked rate.
	beamCaution = 2
	// worstScatter is how much wider than in noise the statistic may scatter before it can no longer overrule the pilot.
	worstScatter = 2
	// wrongPowerCost is the logarithm of what a likelihood loses by not knowing the power: about a third of it is left.
	wrongPowerCost = 1.1
)

// search decides anew on every device but the sure members. Those no longer use up the pilot's dimensions, since the
// payload has shown their channels.
type search[T kernel.Float] struct {
	flat *flat[T]
	evidence[T]

	dictionary     kernel.Matrix[T]
	observedForms  []T
	expectedForms  []T
	isSure         []bool
	shortlist      []candidate
	picks          []candidate
	seen, foreseen []complex128 // observed and expected between the shortlist's pilots
	column, across []complex128

	atoms, atomsH, through, inverse, duals, remover, scratch kernel.Matrix[T]
}

type candidate struct {
	id     int
	ratio  float64
	energy float64 // aᴴ·expected·a
}

// nulledPower is what the candidate gets in the model.
func (c candidate) nulledPower() float64 { return nulling * max(c.ratio-1, 0.1) / c.energy }

// run replaces the members that are not sure, and returns how many of the new ones were none before.
func (s *search[T]) run() (newcomers int, ok bool) {
	f := s.flat
	sure := 0
	for sure < len(f.members) && f.members[sure].isSure {
		sure++
	}
	if !s.gather(f, sure) {
		return 0, false
	}
	room := min(max(f.length/2, 1), maxMembers-sure)
	threshold := s.statistic.threshold(f.Rule.rate() / s.crowding())
	// Noise that is louder than it was said to be shows in both the pilot and the payload.
	least := threshold * max(min(s.level, s.observed.Trace(f.length)/s.expected.Trace(f.length))/usualLevel, 1)
	if f.Rule.IsCount {
		room, least = min(room, f.Rule.Count-countDevices(f.members[:sure])), math.Inf(-1)
	}
	s.listBest(sure, max(leastShortlist, room))
	s.pick(room, least)
	mean, scatter, ok := s.retest()
	if !ok {
		return 0, false
	}
	threshold = mean + (threshold-1)*max(scatter, 1)
	if !f.Rule.IsCount {
		s.picks = slices.DeleteFunc(s.picks, func(c candidate) bool { return !(c.ratio >= threshold) })
	}
	isPartial := scatter > worstScatter || len(s.picks) == room
	if isPartial && !f.Rule.IsCount {
		s.picks = s.picks[:0]
	}
	return s.admit(sure, threshold, isPartial), true
}

// crowding divides the asked rate in a frame with many weak devices, which leak into the silent ones' statistics.
func (s *search[T]) crowding() float64 {
	undecided := 0.0
	for _, m := range s.flat.members {
		undecided += m.variance
	}
	excess := max(undecided/(harmlessCrowd*float64(s.flat.length)), 1)
	if len(s.flat.samples.beams) > 0 {
		return beamCaution * excess * excess
	}
	return excess * excess
}

func (s *search[T]) listBest(sure, count int) {
	f := s.flat
	if s.isSure == nil {
		f.k.Reset(&s.dictionary, f.length, len(f.atomOf))
		for id, atom := range f.atomOf {
			s.dictionary.PutColumn(id, atom, 1)
		}
		s.observedForms = kernel.Aligned[T](s.dictionary.Tiles * f.k.Lanes)
		s.expectedForms = kernel.Aligned[T](len(s.observedForms))
	}
	s.isSure = zeroed(s.isSure, len(f.atomOf))
	for _, m := range f.members[:sure] {
		if !m.isDC() {
			s.isSure[m.id] = true
		}
	}
	f.k.Forms(s.observedForms, &s.observed, &s.dictionary, len(f.atomOf))
	f.k.Forms(s.expectedForms, &s.expected, &s.dictionary, len(f.atomOf))
	s.shortlist = s.shortlist[:0]
	for id, isSure := range s.isSure {
		c := candidate{id: id, ratio: float64(s.observedForms[id] / s.expectedForms[id])}
		isTestable := !isSure && s.expectedForms[id] > 0
		if !isTestable || len(s.shortlist) == count && c.ratio <= s.shortlist[count-1].ratio {
			continue
		}
		place := len(s.shortlist)
		for place > 0 && s.shortlist[place-1].ratio < c.ratio {
			place--
		}
		s.shortlist = slices.Insert(s.shortlist[:min(len(s.shortlist), count-1)], place, c)
	}
}

func (s *search[T]) setAtoms(list []candidate) {
	f := s.flat
	f.k.Reset(&s.atoms, f.length, len(list))
	for i, c := range list {
		s.atoms.PutColumn(i, f.atomOf[c.id], 1)
	}
}

// between appends Aᴴ·m·A for the count pilots in atoms, row after row.
func (s *search[T]) between(dst []complex128, m *kernel.Matrix[T], count int) []complex128 {
	k, length := s.flat.k, s.flat.length
	k.Reset(&s.through, length, count)
	k.Multiply(&s.through, m, kernel.Full, &s.atoms, length, count, length)
	k.Reset(&s.scratch, count, count)
	k.Multiply(&s.scratch, &s.atoms, kernel.Full, &s.through, count, count, length)
	for i := range count {
		for j := range count {
			dst = append(dst, s.scratch.Entry(i, j))
		}
	}
	return dst
}

// pick is matching pursuit on the shortlist: it takes the best, removes it from the others' statistics, and repeats.
func (s *search[T]) pick(room int, least float64) {
	s.picks = s.picks[:0]
	count := len(s.shortlist)
	if count == 0 || room <= 0 || s.shortlist[0].ratio < least {
		return
	}
	s.setAtoms(s.shortlist)
	s.seen = s.between(s.seen[:0], &s.observed, count)
	s.foreseen = s.between(s.foreseen[:0], &s.expected, count)
	for len(s.picks) < room {
		best := -1
		for i := range s.shortlist {
			c := &s.shortlist[i]
			c.energy = real(s.foreseen[i*count+i])
			c.ratio = real(s.seen[i*count+i]) / c.energy
			if c.id >= 0 && c.energy > 0 && c.ratio >= least && (best < 0 || c.ratio > s.shortlist[best].ratio) {
				best = i
			}
		}
		if best < 0 {
			return
		}
		s.picks = append(s.picks, s.shortlist[best])
		s.remove(best)
	}
}

// remove adds an entry of the shortlist to the model. Each pilot's residual then loses column[i] times that entry's.
func (s *search[T]) remove(picked int) {
	count, c := len(s.shortlist), &s.shortlist[picked]
	total := c.energy + 1/c.nulledPower()
	own := s.seen[picked*count+picked]
	s.column, s.across = s.column[:0], s.across[:0]
	for i := range count {
		share := s.foreseen[i*count+picked] * complex(1/total, 0)
		s.column = append(s.column, share)
		s.across = append(s.across, s.seen[i*count+picked]-share*own*0.5)
	}
	for i, share := range s.column {
		seen, foreseen, across := s.seen[i*count:][:count], s.foreseen[i*count:][:count], s.across[i]
		weighted := share * complex(total, 0)
		for j, other := range s.column {
			seen[j] -= share*cmplx.Conj(s.across[j]) + across*cmplx.Conj(other)
			foreseen[j] -= weighted * cmplx.Conj(other)
		}
	}
	c.id = -1
}

// retest gives each pick its statistic against all the others. It returns the mean of what a pilot from outside the
// cell would then get, and its standard deviation over that in noise. These hold the rate where the model is off.
func (s *search[T]) retest() (mean, scatter float64, ok bool) {
	length := s.flat.length
	if len(s.picks) > 0 && !s.removePicks() {
		return 0, 0, false
	}
	freedom := s.expected.Trace(length)
	mean = s.observed.Trace(length) / freedom
	variance := s.observed.HermitianDistance(&s.expected, T(mean), length) / (freedom * freedom)
	return mean, math.Sqrt(variance / s.statistic.variance), true
}

// removePicks does in one step to observed and expected what remove did to the shortlist.
func (s *search[T]) removePicks() bool {
	f, count := s.flat, len(s.picks)
	k, length := f.k, f.length
	s.setAtoms(s.picks)
	k.Reset(&s.through, length, count)
	k.Multiply(&s.through, &s.expected, kernel.Full, &s.atoms, length, count, length)
	normal := f.inverter.Begin(k, count)
	k.Multiply(normal, &s.atoms, kernel.Full, &s.through, count, count, length)
	k.Reset(&s.atomsH, count, length)
	for i, c := range s.picks {
		normal.Add(i, i, complex(1/c.nulledPower(), 0))
		s.atomsH.PutConjugateRow(i, f.atomOf[c.id], -1)
	}
	if !f.inverter.Invert(&s.inverse) {
		return false
	}
	// Column i of duals, −A·inverse, estimates pick i's channel from the residual.
	k.Reset(&s.duals, length, count)
	k.Multiply(&s.duals, &s.atomsH, kernel.Full, &s.inverse, length, count, count)
	k.Forms(s.observedForms, &s.observed, &s.duals, count)
	for i := range s.picks {
		c, spread := &s.picks[i], s.inverse.Diagonal(i)
		share := 1 - spread/c.nulledPower()
		c.ratio = float64(s.observedForms[i]) / (spread * share)
		c.energy = share / spread
	}
	// remover is I − A·inverse·Aᴴ·expected.
	k.Reset(&s.scratch, count, length)
	k.Multiply(&s.scratch, &s.atoms, kernel.Full, &s.expected, count, length, length)
	k.Reset(&s.through, count, length)
	k.Multiply(&s.through, &s.inverse, kernel.Full, &s.scratch, count, length, count)
	k.ResetIdentity(&s.remover, length)
	k.MultiplyAdd(&s.remover, &s.atomsH, &s.through, length, length, count, 1, &s.remover)

	k.Reset(&s.scratch, length, length)
	k.Multiply(&s.scratch, &s.observed, kernel.Full, &s.remover, length, length, length)
	k.Multiply(&s.observed, &s.remover, kernel.Full, &s.scratch, length, length, length)
	k.Multiply(&s.scratch, &s.expected, kernel.Full, &s.remover, length, length, length)
	s.expected.Copy(&s.scratch)
	return true
}

// admit makes the picks members. The other doubtful members go, or if the search could not judge them
// all, only those without a payload.
func (s *search[T]) admit(sure int, threshold float64, isPartial bool) (newcomers int) {
	f := s.flat
	sureThreshold := threshold * s.statistic.threshold(sureShare*f.Rule.rate()) / s.statistic.threshold(f.Rule.rate())
	priorOdds := math.Log(float64(len(f.members)+1) / float64(len(f.atomOf)))
	for _, m := range f.members[sure:] {
		m.isPicked = false
	}
	for i, c := range s.picks {
		place := slices.IndexFunc(f.members, func(m *member) bool { return m.id == c.id })
		if place < 0 {
			place = len(f.members)
			s.startChannel(f.addMember(c.id, max(c.ratio-1, 0.1)/c.energy), i)
			newcomers++
		}
		m := f.members[place]
		m.isPicked = true
		m.isSure = c.ratio > sureThreshold
		m.margin = c.ratio / threshold
		m.logOdds = priorOdds + s.statistic.logLikelihood(c.ratio) - wrongPowerCost
	}
	doubtful := f.members[sure:]
	slices.SortStableFunc(doubtful, func(a, b *member) int { return cmp.Compare(b.rank(), a.rank()) })
	kept := sure + len(s.picks)
	if f.Rule.IsCount {
		kept = min(len(f.members), len(f.members)-countDevices(f.members)+f.Rule.Count)
	} else if isPartial {
		kept += len(slices.DeleteFunc(f.members[kept:], func(m *member) bool { return m.isMute }))
	}
	f.members = f.members[:kept]
	return newcomers
}

// startChannel gives a new member its channel from the pilot's residual.
func (s *search[T]) startChannel(m *member, pick int) {
	f, c := s.flat, s.picks[pick]
	shrink := m.power * c.energy / (1 + m.power*c.energy)
	for row := range f.length {
		f.misfit.Row(row, f.row, shrink) // both misfit and duals have a minus sign
		rotate(f.row, f.row, cmplx.Conj(s.duals.Entry(row, pick)))
		for antenna, x := range f.row {
			m.channel[antenna] += x
		}
	}
}
