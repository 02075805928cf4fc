package pipeline

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/base/doubt"
)

// doubter finds the reasons not to trust each ok frame. It sees them in order, so what it remembers of earlier frames
// does not depend on the workers.
type doubter struct {
	// filled is the share of a block's rows that a pilot takes. The others are for its delay.
	filled                   float64
	rows                     int
	hasWindow, hasGivenNoise bool

	copies copies
	split  *split
	// usualNoise is the noise power of the last frame that vouched for it, or a later one that has lasted.
	usualNoise float64
	// bursts is how many were lately seen beside devices that fit, and burstsLast for how many more frames that counts.
	bursts, burstsLast int
	// troubled is the share of the recent frames that had a symptom. The last of them had that symptom and that noise.
	troubled, troubledNoise float64
	lastSymptom             doubt.Doubt
}

func (p *Pipeline) newDoubter() *doubter {
	c := &p.config
	length, _ := c.Detect.Pilots.Dims()
	return &doubter{
		filled: float64(length) / float64(p.rows), rows: p.rows,
		hasWindow: c.Frame.NoiseLength > 0, hasGivenNoise: c.Frame.NoisePower > 0,
		split: newSplit(c, p.info.Antennas),
	}
}

// judge sets a solved job's doubts. It names the cause where it knows one, and otherwise the symptom.
func (d *doubter) judge(j *job) {
	j.unexplained = d.unexplainedIn(j)
	var symptom doubt.Doubt
	if !isDecoded(j) {
		symptom = d.linger(j, d.symptomOf(j))
	}
	hasJumped := d.hasNoiseJumped(j)
	isUnsettled := d.hasWindow && len(j.block.Noise) == 0 // the window has contradicted those before it
	switch {
	case d.copies.areIn(j.block.Samples, len(j.solution.Noise)):
		j.doubts = doubt.CopiedAntennas
	case d.isWindowLoud(j):
		j.doubts = doubt.LoudWindow
	case d.split.shows(j):
		j.doubts = doubt.SplitArray
	case isUnsettled && symptom != 0, hasJumped && symptom == 0 && !isDecoded(j):
		j.doubts = doubt.NoiseChanged | symptom
	default:
		j.doubts = symptom
	}
}

// unexplainedIn is the share of a block's power that is not noise, known interference or a reported device. It is negative
// where those add up to more than there is.
func (d *doubter) unexplainedIn(j *job) float64 {
	s := &j.solution
	if !(s.Audit.Power > 0 && s.NoisePower > 0) {
		return 0
	}
	explained := 1 + j.block.Interference.Power/s.NoisePower
	for i := range s.Devices {
		explained += d.filled * s.Devices[i].SNR
	}
	return max(1-explained/s.Audit.Power, -1)
}

// isDecoded says that the messages vouch for the frame, however crowded its pilot was: most devices have one, and those
// found leave little unexplained.
func isDecoded(j *job) bool {
	decoded := 0
	for _, message := range j.solution.Messages {
		if message != nil {
			decoded++
		}
	}
	return 2*decoded > len(j.solution.Devices) && j.unexplained < unexplainedShare
}

// isWindowLoud says that a device was nulled, and so has been counted twice: as itself, and as interference or noise.
func (d *doubter) isWindowLoud(j *job) bool {
	a := &j.solution.Audit
	return a.NullsPilot && (j.unexplained < -countedTwice || a.Residual < faintResidual)
}

// symptomOf is Overloaded, PoorFit or nothing.
func (d *doubter) symptomOf(j *job) doubt.Doubt {
	s, a := &j.solution, &j.solution.Audit
	isUnexplained := j.unexplained > unexplainedShare
	if wasTested := a.Residual > 0; !wasTested {
		return doubt.PoorFit.If(isUnexplained && s.Misfit > poorMisfit)
	}
	antennas := len(s.Noise)
	isUnsure := a.Sure <= max(a.Passed, 0)/2
	chance := residualSpreads / math.Sqrt(float64(d.rows*antennas))
	isLeftOver := a.Residual > hopelessResidual || isUnexplained && isUnsure && a.Residual > 1+unexplainedShare+chance
	isNoiseEstimated := len(j.block.Noise) == 0
	mayHideInNoise := isNoiseEstimated || j.block.Interference.Power > 0
	switch {
	case d.hasStrangers(j):
		return doubt.PoorFit
	case isLeftOver && a.Passed < fewestOfCrowd && a.Scatter > crowdScatter:
		return doubt.PoorFit
	case isLeftOver,
		a.Fill > 1 && antennas < d.rows && a.Sure < sureOfFull*a.Passed,
		mayHideInNoise && a.Passed >= fewestOfCrowd && a.Sure <= a.Passed/3 && a.Scatter > crowdScatter:
		return doubt.Overloaded
	}
	isNoiseUneven := isNoiseEstimated && a.Scatter > strangeScatter
	isNoiseTooHigh := d.hasGivenNoise && a.Residual < faintResidual/2
	return doubt.PoorFit.If(a.Sure == 0 && (isNoiseUneven || isNoiseTooHigh))
}

// linger lowers the bar while a symptom recurs: a frame that has none of its own then needs a clean fit to be trusted.
func (d *doubter) linger(j *job, own doubt.Doubt) doubt.Doubt {
	s, a := &j.solution, &j.solution.Audit
	d.troubled -= d.troubled / judgedFrames
	if own != 0 {
		d.troubled += 1.0 / judgedFrames
		d.lastSymptom, d.troubledNoise = own, s.NoisePower
		return own
	}
	mayBeCrowd := len(j.block.Noise) == 0 && a.Sure <= max(a.Passed, 0)/2 && s.NoisePower > d.troubledNoise/noiseJump
	mayBeGhosts := a.Passed > float64(2*len(s.Noise)) || a.Fill > 1
	return d.lastSymptom.If(d.troubled > troubledShare && (j.unexplained > unexplainedShare || a.Bursts > 0 || mayBeCrowd || mayBeGhosts))
}

// hasStrangers says that the signals which were nulled as bursts are more likely devices that do not fit their pilots.
// One frame cannot tell the two apart. So bursts are believed while the devices outnumber them, and for a while after that.
func (d *doubter) hasStrangers(j *job) bool {
	a := &j.solution.Audit
	if d.burstsLast--; d.burstsLast < 0 {
		d.bursts = 0
	}
	switch {
	case a.Bursts == 0 || j.unexplained < unexplainedShare:
		return false
	case a.Sure > float64(a.Bursts):
		d.bursts, d.burstsLast = max(d.bursts, a.Bursts), burstMemory
		return false
	case a.Bursts <= d.bursts, a.Bursts == 1 && a.Sure == 1:
		return false
	}
	d.bursts = 0
	return true
}

// hasNoiseJumped says that an estimate of the noise is far over the usual one, with no device to vouch for it. A large
// crowd looks just like that.
func (d *doubter) hasNoiseJumped(j *job) bool {
	s := &j.solution
	hasJumped := len(j.block.Noise) == 0 && s.Audit.Sure == 0 && d.usualNoise > 0 && s.NoisePower > noiseJump*d.usualNoise
	if hasJumped {
		d.usualNoise *= math.Pow(s.NoisePower/d.usualNoise, 1.0/jumpMemory)
	} else if s.Audit.Sure > s.Audit.Passed/2 || s.NoisePower < noiseJump*d.usualNoise || d.usualNoise == 0 {
		d.usualNoise = s.NoisePower
	}
	return hasJumped
}
