package prach

import (
	"math"
	"slices"
)

// lagCurvature is ‖∂a/∂lag‖²/‖a‖² for a flat spectrum. That by the offset is Repeats² times as much.
const lagCurvature = math.Pi * math.Pi / 3

// move is a step in one path's lag: its own, and what it adds for each subcarrier that its sender's offset moves.
type move struct{ own, withOffset float64 }

// polish takes a Gauss-Newton step in a sender's offset and its paths' lags, and reports whether that was worth it.
// The two are fitted together because on a root near 1, which is a plain chirp, an offset looks much like a delay.
func (s *Search) polish(index int) bool {
	sender, energy := &s.senders[index], s.listPaths(index)
	if sender.root == noRoot || energy <= repolishGrowth*sender.polishedAt {
		return false
	}
	// The prior keeps an offset near 0 that the samples cannot tell.
	prior := 1 / (2 * usualOffset * usualOffset)
	slope, curvature, gain := -prior*sender.offset, prior, 0.0
	s.moves = s.moves[:0]
	for _, k := range s.members {
		atom, own := s.Support.Atom(k), s.Support.Energy(k)
		byLag := s.Support.Slope(k, s.lagSlope(atom))
		byOffset := s.offsetSlope(atom, sender.root, s.paths[k].lag, sender.offset)
		coupling := s.coupling(atom, byOffset)
		slope += s.Support.Slope(k, byOffset) - coupling*byLag
		curvature += own * lagCurvature * max(float64(s.Repeats*s.Repeats)-coupling*coupling, leastCurvature)
		m := move{withOffset: -coupling}
		if s.isAlone(k) { // among close paths, the channels make up for the lags
			m.own = byLag / (own * lagCurvature)
			gain += m.own * byLag
		}
		s.moves = append(s.moves, m)
	}
	step := clamp(slope/curvature, longestStep/float64(s.Repeats))
	if gain += step * slope; !(gain > leastGain) {
		sender.polishedAt = energy
		return false
	}
	sender.offset, sender.polishedAt = sender.offset+step, 0
	for i, k := range s.members {
		s.paths[k].lag += clamp(s.moves[i].own, longestStep) + s.moves[i].withOffset*step
		s.Support.Replace(k, s.shape(sender.root, s.paths[k].lag, sender.offset))
	}
	if math.Abs(sender.offset) > mostOffset {
		s.unalias(index)
	}
	return true
}

// unalias moves the sender in members to where it is less than half a subcarrier off. If another is there, it was
// that one's echo.
func (s *Search) unalias(index int) {
	root, whole := s.senders[index].root, math.Round(s.senders[index].offset)
	s.senders[index].offset -= whole
	for _, k := range slices.Backward(s.members) {
		lag := s.paths[k].lag + whole*float64(s.aliases[root])
		s.remove(k)
		owner, distance := s.nearest(root, lag)
		if !s.isEcho(distance) {
			owner = index
		}
		if distance >= leastDistance {
			s.add(s.shape(root, lag, s.senders[owner].offset), path{owner, lag})
		}
	}
}

// coupling is the lags that look most like an offset of one subcarrier.
func (s *Search) coupling(atom, byOffset []complex64) float64 {
	var sum float32
	for i, a := range atom {
		sum += imag(s.byLag[i]) * (real(a)*imag(byOffset[i]) - imag(a)*real(byOffset[i]))
	}
	return float64(sum) / (float64(len(atom)) * lagCurvature)
}

func (s *Search) isAlone(k int) bool {
	return !slices.ContainsFunc(s.members, func(j int) bool { return j != k && s.apart(s.paths[j].lag, s.paths[k].lag) < 1 })
}

func clamp(x, bound float64) float64 { return min(max(x, -bound), bound) }
