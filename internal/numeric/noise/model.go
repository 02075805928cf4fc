package noise

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Model is R for one block of pilots Y at a time. Its beams are, in this order:
//
//  1. the interference that is known beforehand;
//  2. the block's own strong directions, where a power of p brings the noise 1 + κp;
//  3. the bursts: what stands out beyond those in the residual, be it another system or a radio that is worse than the rest.
type Model struct {
	Colour
	// Foreign is the residual's power that is too much for distortion, over the noise of all antennas. Refit sets it.
	Foreign float64

	block    []complex64
	known    int     // beams of interference
	kappa    float64 // κ
	isPeeled bool    // the strong directions have been found
	strong   []float64
	total    float64 // p of each strong direction, and its sum over all directions

	left   []float64   // the residual's power in each strong direction
	rest   []complex64 // a copy to work on
	bursts Colour      // the earlier ones, while new ones are tried
}

// Start takes a block, which it keeps. The model then has no beams but the interference.
func (m *Model) Start(kernels sweep.Kernels, block []complex64, levels []float64, interference []Beam) {
	m.Reset(kernels, levels)
	m.Add(interference...)
	m.block, m.known = block, len(interference)
	m.strong, m.isPeeled = m.strong[:0], false
	m.kappa, m.Foreign = 0, 0
}

// Suppose assumes the κ of a cheap radio. κ is best learned from above: with too little of it, ghosts take up the
// distortion and leave no trace. It follows Start.
func (m *Model) Suppose() {
	m.findStrongBeams()
	m.distort(usualDistortion)
}

// Relevel replaces D, and keeps κ and the bursts. It is for a model without interference.
func (m *Model) Relevel(levels []float64) {
	m.saveBursts()
	m.Reset(m.kernels, levels)
	if m.isPeeled {
		m.findStrongBeams()
		m.distort(m.kappa)
		m.Add(m.bursts.Beams...)
	}
}

// IsLearned reports whether a beam other than the known interference is turned down.
func (m *Model) IsLearned() bool { return logDeterminant(m.Beams[m.known:]) > 0 }

// StrongBeams is the number of the block's strong directions, if they have been looked for.
func (m *Model) StrongBeams() int { return len(m.strong) }

// findStrongBeams keeps the directions in which distortion could matter, and which noise alone would not give.
func (m *Model) findStrongBeams() {
	m.rest = append(m.rest[:0], m.block...)
	m.Whiten(m.rest)
	rows, live := float64(len(m.block)/len(m.roots)), float64(m.live)
	m.strong, m.isPeeled = m.strong[:0], true
	m.total = m.Energy(m.rest) / rows
	least := max(1/mostDistortion, outlierMargin*Edge(live, rows))
	for left := m.total; left > least && float64(len(m.strong)) < min(rows, live); {
		power := m.Peel(m.rest) / rows
		if !(power > least) {
			m.Beams = m.Beams[:len(m.Beams)-1]
			return
		}
		m.strong = append(m.strong, power)
		left -= power
	}
}

// distort gives each strong direction the noise 1 + κp, and removes the bursts.
func (m *Model) distort(kappa float64) {
	m.kappa, m.Beams = kappa, m.Beams[:m.known+len(m.strong)]
	for j, power := range m.strong {
		noise := 1 + kappa*power
		if noise < harmlessNoise {
			noise = 1
		}
		m.Beams[m.known+j].Noise = noise
	}
}

func (m *Model) saveBursts() {
	m.bursts.roots, m.bursts.Beams = m.roots, m.bursts.Beams[:0]
	m.bursts.Add(m.Beams[m.known+len(m.strong):]...)
}

// Refit learns the bursts and κ from what the pilots leave of the block, which it overwrites. That residual is worth
// freedom independent rows. isLevelKnown says that D is no mere guess. Refit makes only changes that are worth solving
// the block again, and reports whether it has made one. level is the residual's white noise, over D.
func (m *Model) Refit(residual []complex64, freedom float64, isLevelKnown bool) (level float64, hasChanged bool) {
	if !m.isPeeled {
		m.findStrongBeams()
	}
	for j, beam := range m.Beams[:m.known] {
		m.Amplify(j, residual, 1/math.Sqrt(beam.Noise))
	}
	hasChanged = m.refitBursts(residual, freedom)
	kappa, level := m.fitDistortion(residual, freedom, isLevelKnown)
	if !isLevelKnown { // D is about to follow the level
		kappa *= level
	}
	// Too much κ costs weak devices a few directions, and too little raises ghosts.
	kappa = min(max(m.kappa, kappa), distortionAllowance*kappa)
	if len(m.strong) > 0 && !isWithin(1+kappa*m.strong[0], 1+m.kappa*m.strong[0], settledNoise) {
		m.learnBursts(residual, freedom, kappa)
		hasChanged = true
	}
	power, white := m.Energy(residual)/freedom, level*float64(m.live)
	m.Foreign = max(power-white-mostDistortion*max(m.total-power, 0), 0) / white
	return level, hasChanged
}

func isWithin(a, b, factor float64) bool { return a <= b*factor && b <= a*factor }

// refitBursts keeps the old ones unless the new ones are clearly more likely.
func (m *Model) refitBursts(residual []complex64, freedom float64) (hasChanged bool) {
	before := m.cost(residual, freedom)
	m.saveBursts()
	m.learnBursts(residual, freedom, m.kappa)
	if freedom*(before-m.cost(residual, freedom)) > leastGain {
		return true
	}
	m.distort(m.kappa)
	m.Add(m.bursts.Beams...)
	return false
}

func (m *Model) learnBursts(residual []complex64, freedom, kappa float64) {
	m.distort(kappa)
	m.Learn(m.whitened(residual), freedom, outlierMargin)
}

// whitened returns a copy of a residual, which is rid of the interference already.
func (m *Model) whitened(residual []complex64) []complex64 {
	m.rest = append(m.rest[:0], residual...)
	m.WhitenFrom(m.known, m.rest)
	return m.rest
}

// cost is minus the log-likelihood of a row of the residual, at the level that suits it best.
func (m *Model) cost(residual []complex64, freedom float64) float64 {
	return levelCost(m.Energy(m.whitened(residual))/freedom, float64(m.live)) + logDeterminant(m.Beams[m.known:])
}

// levelCost is the least of power/level + directions·ln(level), but for a constant.
func levelCost(power, directions float64) float64 {
	return directions * math.Log(max(power/directions, math.SmallestNonzeroFloat32))
}

func logDeterminant(beams []Beam) (total float64) {
	for _, beam := range beams {
		total += math.Log(beam.Noise)
	}
	return total
}

// fitDistortion takes the residual's power in a direction to be level·(1 + κp), and finds the most likely κ among values
// that double. The level is left free, since missed devices raise every direction alike and ghosts lower every one. A
// known D only counts as one more direction, with a level of 1.
func (m *Model) fitDistortion(residual []complex64, freedom float64, isLevelKnown bool) (kappa, level float64) {
	whitened, live := m.whitened(residual), float64(m.live)
	weak := m.Energy(whitened) / freedom
	m.left = m.left[:0]
	for j := range m.strong {
		power := m.EnergyIn(m.known+j, whitened) / freedom
		m.left = append(m.left, power*m.Beams[m.known+j].Noise)
		weak = max(weak-power, 0)
	}
	witness := 0.0
	if isLevelKnown {
		witness = 1
	}
	for tried, best := 0.0, math.Inf(1); ; tried = max(2*tried, (harmlessNoise-1)/m.strong[0]) {
		power, logs := weak, 0.0
		for j, p := range m.strong {
			power += m.left[j] / (1 + tried*p)
			logs += math.Log1p(tried * p)
		}
		itsLevel := max(power/live, math.SmallestNonzeroFloat32)
		if tried*max(itsLevel, witness) > mostDistortion {
			return kappa, level
		}
		if cost := levelCost(power+witness, live+witness) + logs; !(cost >= best) {
			best, kappa, level = cost, tried, itsLevel
		}
		// Once distortion drowns the noise of every direction, more of it only stands in for a lower level.
		if len(m.strong) == 0 || len(m.strong) == m.live && tried*m.strong[m.live-1] > drownedNoise || tried > loudestBeam {
			return kappa, level
		}
	}
}

// Bursts is the number of beams that are neither known interference nor distortion.
func (m *Model) Bursts() int { return len(m.Beams) - m.known - len(m.strong) }
