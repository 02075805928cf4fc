package detect

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/beams"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
)

// These were tuned on simulated cheap transmitters and bursts, and checked on the recordings of Iris radios.
const (
	// distortionRounds bounds the alternation between the devices and the beams' noise. Most blocks take two or three.
	distortionRounds = 6
	// settledBeams is the factor within which each beam's noise must repeat for the alternation to end.
	settledBeams = 1.5
	// blindFloor is how far below a blind estimate the true noise is first supposed to lie, since the estimate
	// includes the distortion.
	blindFloor = 0.25
	// staleGate is the factor by which the noise may then differ from that before the strong beams are chosen anew.
	staleGate = 2
	// A device is sure from a margin of sureMargin, which few ghosts reach. From doubtfulMargin it is tried as the
	// cause of a noisy beam.
	sureMargin     = 3
	doubtfulMargin = 0.7
)

// distortion is the working memory for the noisy beams.
type distortion struct {
	beams      *beams.Set // made when first needed
	hasBeams   bool       // it is formed for this block
	gate       float64    // the floor that it was formed for
	isCapped   bool       // its noise is assumed, and not learned
	whitened   []complex64
	levels     []float64 // the noise of the beams by which the block is now whitened
	signals    []int32
	doubtful   []int32
	directions []complex128
	reported   []Beam
}

// allowsForDistortion is false where the results must be the paper's.
func (d *engine) allowsForDistortion() bool {
	isNoiseGiven := !d.isBlind && !d.isHinted
	isAsInThePaper := d.Rule.kind != falseAlarmRule && isNoiseGiven && d.DCShape == nil && d.finder == nil
	return !d.PaperModel && !isAsInThePaper
}

// useRaw makes the block as it came the one to solve.
func (d *engine) useRaw() {
	d.hasBeams, d.isCapped = false, false
	d.levels = d.levels[:0]
	d.use(d.raw, 1)
}

// formBeams reports whether the block has a strong beam, if its true noise is floor times the antennas'. A blind estimate
// may be mostly interference, so at first the weaker beams can lower that floor.
func (d *engine) formBeams(floor float64) bool {
	total := 0.0
	for m, noise := range d.noise {
		if noise > 0 {
			total += d.energies[m] / (noise * float64(d.rows))
		}
	}
	if !d.hasBeams && total < floor*beams.StrongPower(d.rows, d.live) {
		return false
	}
	if d.beams == nil {
		d.beams = beams.New(d.path, d.rows, d.Antennas)
		d.whitened = make([]complex64, d.rows*d.Antennas)
	}
	if !d.beams.Form(d.raw, d.noise) {
		d.outcome.Failed = true
		return false
	}
	if d.isBlind && !d.hasBeams {
		floor = min(floor, d.beams.Median())
	}
	d.gate = floor
	d.hasBeams = d.beams.KeepStrong(floor) > 0
	return d.hasBeams
}

// capBeams prepares a first solution among strong devices, which would otherwise be slow and end with ghosts. It reports
// whether any beam was strong enough for that.
func (d *engine) capBeams() bool {
	if !d.formBeams(1) {
		return false
	}
	d.beams.Cap()
	d.whiten()
	d.isCapped = len(d.levels) > 0
	return d.isCapped
}

// whiten makes the block with the beams' present noise the one to solve.
func (d *engine) whiten() {
	d.isCapped = false
	d.levels = append(d.levels[:0], d.beams.Noise...)
	if len(d.levels) == 0 {
		d.use(d.raw, d.beams.Floor)
		return
	}
	d.beams.Whiten(d.whitened)
	d.use(d.whitened, d.beams.Floor)
}

// learnDistortion alternates between the devices and the noise that they leave in the strong beams. It follows assess,
// and leaves a clean block's solution as it is.
func (d *engine) learnDistortion() {
	for round := 1; round <= distortionRounds; round++ {
		d.test(d.testedRate())
		if len(d.levels) == 0 && !d.isSuspect() || d.outcome.Failed || d.outcome.CutShort {
			return
		}
		floor, wasCapped := d.floor, d.isCapped
		hasLearned := d.learnBeams()
		isGivingUp := hasLearned && d.wouldBuryDevices()
		switch {
		case isGivingUp && len(d.levels) == 0:
			return
		case isGivingUp:
			d.useRaw()
		case hasLearned && !d.haveBeamsSettled():
			d.whiten()
		case wasCapped:
			d.useRaw()
		case !hasLearned && round == 1 && d.misfit > suspectLevel: // ghosts have left nothing to learn from
			if !d.capBeams() {
				return
			}
		default:
			return
		}
		if d.finder == nil {
			copy(d.grid.Gamma, d.pruned) // the rest fitted the distortion
		}
		d.rescale(floor / d.floor)
		d.resume(covariance.SingleInverseRange)
		d.assess()
		if isGivingUp {
			return
		}
	}
}

// ensureBeams forms the block's beams if that has not been done, and reports whether any is strong.
func (d *engine) ensureBeams() bool {
	if d.isBlind {
		return d.hasBeams || d.formBeams(blindFloor)
	}
	return d.hasBeams || d.formBeams(1)
}

// listSignals lists the atoms with more than some margin in either test, and the doubtful ones below it. It follows test.
func (d *engine) listSignals(least float64) {
	d.signals, d.doubtful = d.signals[:0], d.doubtful[:0]
	for _, n := range d.support {
		if margin := max(d.margins[n], d.firstMargins[n]); margin > least {
			d.signals = append(d.signals, n)
		} else if margin > doubtfulMargin {
			d.doubtful = append(d.doubtful, n)
		}
	}
}

func (d *engine) signalSet() beams.Signals {
	return beams.Signals{Atoms: d.fit.Atoms(), List: d.signals, Powers: d.fit.Gamma}
}

// learnBeams reports whether the beams' noise could be measured. It follows test.
func (d *engine) learnBeams() bool {
	if !d.ensureBeams() {
		return false
	}
	d.listSignals(sureMargin)
	signals := d.signalSet()
	if !d.beams.Learn(signals, d.isBlind) {
		return false
	}
	// A device that is not sure yet may be all that makes a beam noisy. Whitening would bury it for good.
	if d.signals = d.beams.AppendExplaining(d.signals, d.fit.Atoms(), d.doubtful); len(d.signals) > len(signals.List) {
		signals.List = d.signals
		if !d.beams.Learn(signals, d.isBlind) {
			return false
		}
	}
	if floor := d.beams.Floor; d.isBlind && !isWithin(floor, d.gate, staleGate) {
		d.formBeams(floor) // which beams are strong depends on the noise
		return d.beams.Learn(signals, true)
	}
	return true
}

func isWithin(a, b, factor float64) bool { return a <= b*factor && b <= a*factor }

// haveBeamsSettled compares the noise just learned with that by which the block is whitened.
func (d *engine) haveBeamsSettled() bool {
	learned := d.beams.Noise
	if len(learned) == 0 && len(d.levels) == 0 {
		return !d.isBlind || d.floor == 1 || isWithin(d.beams.Floor, d.floor, 1+noiseSettled)
	}
	if len(learned) == 0 || len(d.levels) == 0 || d.isCapped {
		return false
	}
	for j := range max(len(learned), len(d.levels)) {
		// A beam that only one side has was near the bar for being noisy on the other.
		now, before := learned[min(j, len(learned)-1)], d.levels[min(j, len(d.levels)-1)]
		if !isWithin(now, before, settledBeams) {
			return false
		}
	}
	return isWithin(d.beams.Floor, d.floor, math.Sqrt(settledBeams))
}

// restorePowers turns the powers of the whitened block into those of the block as it came. Nothing is solved after it.
func (d *engine) restorePowers() {
	if len(d.levels) == 0 || !d.factor(d.fit.Gamma) {
		return
	}
	d.listSupport()
	d.model.Measure(d.support, d.fit.D, d.fit.E)
	signals := beams.Signals{Atoms: d.fit.Atoms(), List: d.support, Powers: d.fit.Gamma}
	if !d.beams.Restore(signals, d.fit.D, d.fit.E, d.pruned) {
		d.outcome.Failed = true
	}
	for _, n := range d.support {
		d.fit.Gamma[n] = d.pruned[n]
	}
}
