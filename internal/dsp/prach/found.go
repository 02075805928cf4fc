package prach

import (
	"cmp"
	"slices"
)

// NoPreamble is the ID of a path that is none of the cell's preambles, such as an alias or the DC offset.
const NoPreamble = -1

// Found is one path.
type Found struct {
	ID int
	// Delay is in periods of the sequence, and Offset in subcarriers.
	Delay, Offset float64
	// Power is in the block's units. Those of close paths are scaled to add up to the power of their sum.
	Power float64
	// Margin is its evidence over the threshold.
	Margin float64

	index int
	// turn takes the phase of the atom, which is its root's, to that of the preamble.
	turn complex128
}

// Paths lists what Run found, by ID and then by delay. The list is valid until the next Run.
func (s *Search) Paths() []Found {
	s.found = s.found[:0]
	for index, sender := range s.senders {
		if s.listPaths(index); len(s.members) == 0 {
			continue
		}
		id, apart := s.identify(sender.root), 0.0
		for _, k := range s.members {
			apart += s.Support.Power(k)
		}
		share := s.Support.Power(s.members...) / apart
		for _, k := range s.members {
			f := Found{ID: id, Offset: sender.offset, Power: share * s.Support.Power(k), index: k, turn: 1}
			f.Margin = s.Support.Evidence(k) / s.threshold
			if id != NoPreamble {
				f.Delay = s.delay(id, s.paths[k].lag) / float64(s.Length)
				f.turn = phasor(float64(s.Length/2*s.shift(id)) / float64(s.Length))
			}
			s.found = append(s.found, f)
		}
	}
	slices.SortFunc(s.found, func(a, b Found) int { return cmp.Or(a.ID-b.ID, cmp.Compare(a.Delay, b.Delay)) })
	return s.found
}

// AppendPilot appends the preamble as it arrives by a path. Its offset has turned it by nothing in its middle.
func (s *Search) AppendPilot(pilot []complex128, f Found) []complex128 {
	for _, x := range s.Support.Atom(f.index) {
		pilot = append(pilot, complex128(x)*f.turn)
	}
	return pilot
}

// identify names the sender in members by its strongest path.
func (s *Search) identify(root int) int {
	k := slices.MaxFunc(s.members, func(a, b int) int { return cmp.Compare(s.Support.Energy(a), s.Support.Energy(b)) })
	if root == noRoot || s.Support.Energy(k) < s.floor() || s.isAlias(root, k) {
		return NoPreamble
	}
	return s.owner(root, s.paths[k].lag)
}

// isAlias says whether a path lies where a much stronger one would if it were some subcarriers off frequency, where
// phase noise and a changing power put some of its energy. Or it may be what is left of that one's side lobes.
func (s *Search) isAlias(root, k int) bool {
	for j, other := range s.paths {
		if s.senders[other.sender].root != root || other.sender == s.paths[k].sender {
			continue
		}
		if distance := s.apart(other.lag, s.paths[k].lag); s.Support.Energy(k)*distance*distance < lobeShare*s.Support.Energy(j) {
			return true
		}
		for off := 1; s.Support.Energy(k)*float64(off*off) < aliasShare*s.Support.Energy(j); off++ {
			step := float64(off * s.aliases[root])
			if min(s.apart(other.lag+step, s.paths[k].lag), s.apart(other.lag-step, s.paths[k].lag)) < aliasReach {
				return true
			}
		}
	}
	return false
}
