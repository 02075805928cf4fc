package prach

import (
	"math"
	"math/bits"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/lowrank"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// noRoot is the root of the DC offset.
const noRoot = -1

// path is an atom of the support, at the same index.
type path struct {
	sender int
	lag    float64
}

// sender is paths that lie close together, and so share a radio and its offset.
type sender struct {
	root   int
	offset float64
	// polishedAt is the energy, over the noise of that time, at which its paths were last found in place. It is 0 once
	// they have changed.
	polishedAt float64
}

// Search finds the preambles in one occasion at a time. It goes round the roots, and takes in the paths that stand out
// of the residual, until a whole round brings none. It allocates nothing once it has warmed up.
type Search struct {
	*looker
	// Support holds the occasion, which the caller loads, and then its noise.
	Support *lowrank.Support
	dc      []complex64

	paths   []path
	senders []sender
	// threshold is the energy that a path must have in the present residual.
	threshold float64
	hasFailed bool

	members []int // the paths of the sender in hand
	moves   []move
	found   []Found
}

// NewSearch makes a Search that reports a preamble in noise in the given share of the occasions. dc is a DC offset's
// atom, or nil.
func NewSearch(c Cell, antennas int, falseAlarm float64, dc []complex128, kernels sweep.Kernels) *Search {
	s := &Search{Support: lowrank.New(c.Rows(), antennas, kernels)}
	s.looker = newLooker(newShaper(c, kernels), s.Support)
	windows := float64(Preambles * len(s.offsets))
	s.background = background{length: c.Length, repeats: c.Repeats}
	s.background.thresholds = thresholds{windows * float64(c.Window), windows, falseAlarm, make([]float64, antennas+1)}
	for _, x := range dc {
		s.dc = append(s.dc, complex64(x))
	}
	return s
}

// Run searches the occasion that the Support holds. An iteration is a round of the roots.
func (s *Search) Run(budget solver.Budget) (o solver.Outcome) {
	s.paths, s.senders, s.hasFailed = s.paths[:0], s.senders[:0], false
	s.measure()
	if s.dc != nil && s.standsOut(s.dc, peak{threshold: s.threshold}) {
		s.senders = append(s.senders, sender{root: noRoot})
		s.add(s.dc, path{})
		s.settle()
	}
	quiet, looks := 0, 0
	for ; quiet < s.Roots() && looks < mostRounds*s.Roots() && !s.hasFailed && !o.CutShort; looks++ {
		if quiet++; s.scan(looks % s.Roots()) {
			quiet = 0
		}
		isSpent := budget.Iterations > 0 && looks+1 >= budget.Iterations*s.Roots()
		o.CutShort = quiet < s.Roots() && (isSpent || budget.IsLate())
	}
	o.Iterations, o.Failed = (looks+s.Roots()-1)/s.Roots(), s.hasFailed
	o.Converged = quiet == s.Roots() && !s.isFull() && !s.leavesCrowd()
	return o
}

func (s *Search) isFull() bool { return len(s.paths) >= min(3*s.Length/4, mostPaths) }

// leavesCrowd says that the residual still repeats as preambles do, beside many that were found. None of those in it stands
// out of the others.
func (s *Search) leavesCrowd() bool {
	var found uint64
	for _, p := range s.paths {
		if root := s.senders[p.sender].root; root != noRoot && s.owner(root, p.lag) != NoPreamble {
			found |= 1 << s.owner(root, p.lag)
		}
	}
	return s.highestLevel > crowdLevel && bits.OnesCount64(found) >= crowdPreambles
}

// measure follows every change of the residual that matters.
func (s *Search) measure() {
	coherence := s.Support.MeasureNoise()
	s.background.note(s.Support.Live, coherence, 1/s.Support.Freedom())
	s.threshold = s.background.thresholdAt(1)
}

// floor is the energy of the peaks that the strongest path's distortion may leave anywhere.
func (s *Search) floor() (energy float64) {
	for k, p := range s.paths {
		if s.senders[p.sender].root != noRoot {
			energy = max(energy, s.Support.Energy(k))
		}
	}
	return distortionPeak * energy
}

// scan looks at one root, and reports whether that has explained more of the residual.
func (s *Search) scan(root int) bool {
	before, floor := len(s.paths), s.floor()
	peaks := s.look(root, floor)
	for _, p := range peaks {
		if s.isFull() || p.energy < batchShare*peaks[0].energy && len(s.paths) > before {
			break
		}
		s.try(root, p)
	}
	if len(s.paths) == before {
		return false
	}
	noise := s.noise()
	s.settle()
	return len(s.paths) > before || s.noise() < noise*(1-s.threshold/float64(s.Rows()*s.Support.Live))
}

func (s *Search) noise() (sum float64) {
	for m := range s.Support.Weights {
		sum += s.Support.Noise(m)
	}
	return sum
}

// try takes a peak in, unless it was a side lobe or an alias of one that has been taken since the look.
func (s *Search) try(root int, p peak) {
	owner, distance := s.nearest(root, p.lag)
	isEcho := s.isEcho(distance)
	if isEcho {
		p.offset = s.senders[owner].offset
	}
	atom := s.shape(root, p.lag, p.offset)
	if distance < leastDistance || !s.standsOut(atom, p) {
		return
	}
	if !isEcho {
		owner, s.senders = len(s.senders), append(s.senders, sender{root: root, offset: p.offset})
	}
	s.add(atom, path{owner, p.lag})
	for step := 0; !isEcho && step < mostSteps && s.polish(owner); step++ { // before its aliases are tried
	}
}

func (s *Search) isEcho(distance float64) bool { return distance < min(echoReach, float64(s.Window)/2) }

func (s *Search) add(atom []complex64, p path) {
	s.Support.Add(atom)
	s.paths, s.senders[p.sender].polishedAt = append(s.paths, p), 0
}

// nearest finds the sender of the path on a root that is closest to a lag.
func (s *Search) nearest(root int, lag float64) (owner int, distance float64) {
	distance = math.Inf(1)
	for _, p := range s.paths {
		if s.senders[p.sender].root == root && s.apart(p.lag, lag) < distance {
			owner, distance = p.sender, s.apart(p.lag, lag)
		}
	}
	return owner, distance
}

func (s *Search) apart(a, b float64) float64 { return math.Abs(math.Remainder(a-b, float64(s.Length))) }

// standsOut tests an atom that is not in the support. The noise was measured with the atom's own signal in it, so each
// antenna's share of the residual is turned into the likelihood ratio, which for noise is exponential at any length.
func (s *Search) standsOut(atom []complex64, p peak) bool {
	var energy, evidence float64
	freedom := s.Support.Freedom()
	for m, sum := range s.Support.Correlate(atom) {
		own := s.Support.Weights[m] * sample.Power(complex128(sum)) / float64(s.Rows())
		energy += own
		evidence -= (freedom - 1) * math.Log1p(-min(own/freedom, 0.999))
	}
	return evidence > p.threshold && energy >= p.energy/2
}

// settle fits all paths together, drops those that the others have made needless, and moves the rest into place.
func (s *Search) settle() {
	s.measure()
	for round := 0; !s.hasFailed; {
		s.hasFailed = !s.Support.Refit()
		s.measure()
		if s.hasFailed || s.prune() {
			continue
		}
		hasMoved := false
		for i := 0; i < len(s.senders) && round < mostSteps; i++ {
			hasMoved = s.polish(i) || hasMoved
		}
		if round++; !hasMoved {
			return
		}
	}
}

// prune drops the path with the least evidence, if that is too little.
func (s *Search) prune() bool {
	weakest, least := -1, s.threshold
	for k := range s.paths {
		if evidence := s.Support.Evidence(k); evidence < least {
			weakest, least = k, evidence
		}
	}
	if weakest >= 0 {
		s.remove(weakest)
	}
	return weakest >= 0
}

// remove puts the last path in the place of another.
func (s *Search) remove(k int) {
	s.Support.Remove(k)
	s.senders[s.paths[k].sender].polishedAt = 0
	s.paths[k] = s.paths[len(s.paths)-1]
	s.paths = s.paths[:len(s.paths)-1]
}

// listPaths sets members to the paths of a sender, and returns their energy.
func (s *Search) listPaths(sender int) (energy float64) {
	s.members = s.members[:0]
	for k, p := range s.paths {
		if p.sender == sender {
			s.members = append(s.members, k)
			energy += s.Support.Energy(k)
		}
	}
	return energy
}
