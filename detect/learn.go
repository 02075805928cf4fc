package detect

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// learner corrects the model of the noise by what the tested devices leave of the block. As one more unknown of the
// likelihood the noise would come out far too low, since N pilots can mimic it.
type learner struct {
	test  *falseAlarmTest
	block *observation

	residual []complex64 // Σ⁻¹Y, scaled so that each of freedom rows has the covariance R
	freedom  float64
	shares   []float64 // of each antenna in it
}

func newLearner(t *falseAlarmTest) *learner {
	return &learner{test: t, block: t.block, shares: make([]float64, t.Antennas)}
}

// alternate goes on from a solution by fast's steps, for as long as learn changes the noise.
func (l *learner) alternate(learn func(*learner) bool) {
	f, b := l.test.fit, l.block
	for round := 1; ; round++ {
		l.test.run()
		b.excess, b.isCrowded = l.test.mean, l.leavesTooLittle()
		before := b.noisePower()
		if f.outcome.Failed || round == noiseRounds || f.solution.Budget.IsLate() || !learn(l) {
			return
		}
		b.applyModel()
		if f.finder == nil {
			copy(f.powers(), l.test.pruned) // the rest fitted the noise
		}
		floats.Scale(before/b.noisePower(), f.powers())
		f.resume()
		if round == f.MaxIterations || f.solution.Budget.IsLate() {
			f.outcome.CutShort = true
			return
		}
	}
}

// learnLevels corrects D alone.
func (l *learner) learnLevels() (hasChanged bool) {
	l.measure()
	return l.correctLevels()
}

// learnBeams corrects the beams, and with them a D that is being estimated.
func (l *learner) learnBeams() (hasChanged bool) {
	b, t := l.block, l.test
	if !b.model.IsLearned() && (!t.isUneven() || t.passedShare() > crowdedShare) || b.isOverloaded {
		return false
	}
	// Where the signals fill the rows, who sent shows only in the strengths of the beams. Whitening levels those, and so
	// leaves much more unexplained than it has allowed for.
	hasFilledRows := t.mean > overloadedResidual || t.passedShare() >= fullShare
	if float64(b.model.StrongBeams()) > overloadedShare*float64(b.rows) && hasFilledRows {
		b.isOverloaded = true
		b.startModel()
		return true
	}
	t.distrustDoubtful()
	l.measure()
	b.excess, hasChanged = b.model.Refit(l.residual, l.freedom, b.source != estimated)
	return b.source == estimated && l.correctLevels() || hasChanged
}

// measure sets the residual. Its rows are correlated as Σ⁻¹ is, which makes them worth tr(Σ⁻¹)²/tr(Σ⁻²).
func (l *learner) measure() {
	samples := l.block.Samples
	l.residual = slices.Grow(l.residual[:0], len(samples))[:len(samples)]
	trace, traceOfSquare := l.test.model.Residual(l.residual, samples, math.Sqrt(l.block.noisePower()))
	l.freedom = trace * trace / traceOfSquare
	scale := float32(math.Sqrt(l.freedom / trace))
	for i, x := range l.residual {
		l.residual[i] = complex(scale*real(x), scale*imag(x))
	}
}

// correctLevels gives each antenna the noise that the residual shows, unless all have about that already.
func (l *learner) correctLevels() (hasChanged bool) {
	b := l.block
	b.model.Whiten(l.residual)
	clear(l.shares)
	for i, x := range l.residual {
		if m := i % b.Antennas; b.levels[m] > 0 {
			l.shares[m] += sample.Power(complex128(x)) / b.levels[m]
		}
	}
	total := floats.Sum(l.shares)
	if !(total > 0 && b.excess > 0) {
		return false
	}
	floats.Scale(float64(b.live)/total, l.shares)
	trust, levels := l.trustInShares(), l.shares
	for m, level := range b.levels {
		levels[m] = max(level*b.excess*(1+trust*(l.shares[m]-1)), b.energies[m]/estimatedRange)
		hasChanged = hasChanged || math.Abs(levels[m]-level) > settledLevel*level
	}
	if hasChanged {
		b.model.Relevel(levels)
		copy(b.levels, levels)
	}
	return hasChanged
}

// trustInShares is how much of the differences between the antennas' residuals is their own noise, from 0 to 1. It is
// none if they are chance, or may come from a signal that the antennas share and that is not whitened yet.
func (l *learner) trustInShares() float64 {
	b, live := l.block, float64(l.block.live)
	scatter, chance := floats.Dot(l.shares, l.shares)/live-1, 1/l.freedom
	isChance := scatter <= chance*(1+unequalAntennas*math.Sqrt((2+6*chance)/live))
	mayBeShared := l.test.scatter-1 > sharedScatter*(scatter-chance)
	if isChance || mayBeShared && b.allowsForDistortion() {
		return 0
	}
	return 1 - chance/scatter
}

// leavesTooLittle says whether the devices leave too little of the block for the noise to be seen alone. Beside few
// devices an uneven residual is coloured noise, as behind a receive filter, whose power is still measured well.
func (l *learner) leavesTooLittle() bool {
	t := l.test
	isColoured := t.scatter > 1+hintTolerance+unevenSpreads*t.misfitSpread()
	return t.passedShare() > crowdedShare || isColoured && t.passedShare() > busyShare
}

// bearsOutHint reports whether the devices leave enough of the block to see the noise in, and it is as hinted.
func (l *learner) bearsOutHint() bool {
	b := l.block
	if !b.allowsForDistortion() {
		l.alternate(func(*learner) bool { return false })
	}
	samples := float64(b.rows*b.live) / 2 // about what the devices leave
	tolerance := max(hintSpreads/math.Sqrt(samples), hintTolerance)
	isAsHinted := b.excess > 1/(1+tolerance) && b.excess < 1+tolerance+missedResidual
	return isAsHinted && !l.test.outcome.Failed && !b.isCrowded
}
