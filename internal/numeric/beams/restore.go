package beams

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"

// standsOut is the multiple of its error variance from which a signal's gain in a noisy beam is believed. Noise
// reaches it once in 3000 times.
const standsOut = 8

// Restore writes the power that each signal has in the block as it came, in units of the Floor. d and e are the
// signals' in the whitened block. It follows Whiten.
//
// In each direction the unbiased gain is q/d, with q = aᴴΣ⁻¹y, and its error variance is 1/d − γ times the direction's
// noise. A gain that stands out from that counts as it is, which restores a strong device's own beam. The other
// directions are averaged by their reliability.
func (s *Set) Restore(signals Signals, d, e, restored []float64) bool {
	if !s.factor(signals, 1) {
		return false
	}
	noisy := len(s.whitenedNoise)
	s.k.Solve(s.left, s.sigma, s.noisySignals, kernel.Full, noisy, nil)
	for list := signals.List; len(list) > 0; list = list[min(batch, len(list)):] {
		part := list[:min(batch, len(list))]
		for i, n := range part {
			s.columns.PutColumn(i, signals.Atoms.Atom(int(n)), 1)
		}
		s.k.Solve(s.columns, s.sigma, s.columns, kernel.Full, len(part), nil)
		s.k.Multiply(s.outputs, s.columns, kernel.Full, s.left, len(part), noisy, s.rows)
		for i, n := range part {
			restored[n] = s.restoredPower(i, signals.Powers[n], d[n], e[n])
		}
	}
	return true
}

func (s *Set) restoredPower(output int, power, d, e float64) float64 {
	live, variance := float64(s.live), max(1/d-power, 0)
	quiet := live * e / (d * d) // the squared gains of all directions of the whitened block
	var sure, sureCount, excess, weight float64
	for j, noise := range s.whitenedNoise {
		re, im := s.outputs.At(output, j)
		gain, level := (re*re+im*im)/(d*d*s.whitenedFloor), noise/s.whitenedFloor
		quiet -= gain / level
		if gain > standsOut*level*variance {
			sure += gain - level*variance
			sureCount++
		} else {
			excess += (gain - level*variance) / (level * level)
			weight += 1 / (level * level)
		}
	}
	others := live - float64(len(s.whitenedNoise))
	excess += quiet - others*variance
	typical := max(excess/max(weight+others, 1e-300), 0)
	return max((sure+(live-sureCount)*typical)/live, power)
}
