package payload

import (
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
)

// maxRounds bounds the alternation between symbols and channels.
const maxRounds = 20

// model is how the members' signals add up to the block: as in the paper, or by paths. The receiver alternates between
// the symbols, given the channels, and the channels, given the symbols as more pilot.
type model interface {
	// start takes the block, and fits the members' channels to the pilot alone.
	start() error
	// reseat follows a change of the members, which are new from the given place on, or of the block's whitening. A new
	// member has no symbols yet, and so gets its channel from the pilot.
	reseat(firstNew int) bool
	// equalize separates the symbols in so much white noise, has the decider judge them, and renders them.
	equalize(noise float64) bool
	// render sets the regressors from the members' means.
	render()
	// refit fits the channels to pilot and payload.
	refit() bool
	// conclude gives each member the channels to report.
	conclude() bool

	// uncertainty is the power that the channels' errors add to the noise.
	uncertainty() float64
	judgePilot() pilotFit
	agreesWith(pilot pilotFit) bool
	// leftOfPayload appends what the regressors leave of the payload, and remainder what the sure members leave of the pilot.
	leftOfPayload(dst []complex64) []complex64
	remainder(dst []complex64) ([]complex64, bool)
}

// separate receives the members from scratch.
func (r *Receiver) separate(m model) error {
	if err := m.start(); err != nil {
		return err
	}
	pilot := m.judgePilot()
	noise := 1 + m.uncertainty()
	if !m.equalize(noise) {
		return ErrTooStrong
	}
	if r.looksDisturbed() {
		return r.quietenBurst(m)
	}
	// Soft symbols without a constellation would teach paths little, and with more devices than antennas, the first
	// ones are too poor to.
	canRefit := r.IsFlat() || r.Scheme != modulation.Gaussian
	if (r.isOverloaded() && !r.decodes() || !canRefit) && !r.settle(m, noise) {
		return ErrTooStrong
	}
	if canRefit && (!m.refit() || !r.iterate(m)) {
		return ErrTooStrong
	}
	r.model = m
	r.hasChannels = r.countDecoded() > 0 || canRefit && r.bursts.found == 0 && m.agreesWith(pilot)
	return nil
}

// settle runs the equalizer and the decisions alone, with the channels of the pilot.
func (r *Receiver) settle(m model, noise float64) bool {
	for pace := r.pace(2); pace.goesOn(); {
		if !m.equalize(noise) {
			return false
		}
	}
	return true
}

// iterate also fits the channels to the symbols.
func (r *Receiver) iterate(m model) bool {
	least := 2
	if r.IsFlat() || r.decodes() {
		least = 1
	}
	for pace := r.pace(least); pace.goesOn(); {
		noise := 1.0
		if r.decodes() {
			noise += m.uncertainty()
		}
		if !m.equalize(noise) || !m.refit() {
			return false
		}
	}
	return true
}

// pace decides how many rounds are run.
type pace struct {
	*Receiver
	rounds, least      int
	decoded            int // at the start
	progress, variance float64
}

func (r *Receiver) isOverloaded() bool { return countDevices(r.members) > r.samples.antennas }

func (r *Receiver) pace(least int) pace {
	load := float64(countDevices(r.members)) / float64(r.samples.antennas)
	r.decider.damping = 0
	if r.isOverloaded() {
		r.decider.damping = overloadDamping
	}
	p := pace{Receiver: r, least: least, progress: usualProgress, variance: math.Inf(1)}
	if load > crowdedLoad {
		p.least++
		p.progress = crowdedProgress
	}
	p.decoded = r.countDecoded()
	return p
}

func (p *pace) goesOn() bool {
	variance := 0.0
	for _, m := range p.members {
		variance += m.variance
	}
	before := p.variance
	p.variance = variance
	p.rounds++
	decoded := p.countDecoded()
	if decoded > p.decoded { // another look at the pilot now gains more than slow rounds do
		p.progress = usualProgress
	}
	if decoded == countDevices(p.members) || p.rounds > maxRounds || p.IsLate() {
		return false
	}
	return p.rounds <= p.least || variance < (1-p.progress)*before && variance > settledVariance*float64(len(p.members))
}

// IsLate reports whether the frame's Deadline has passed. The receiver then keeps what it has.
func (r *Receiver) IsLate() bool { return !r.deadline.IsZero() && time.Now().After(r.deadline) }
