package pipeline

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// A judgement waits for an average over about this many frames, and is made twice in that time.
	judgedFrames = 16
	poorMisfit   = 1.5
	// outlierMisfit caps one frame's part in that average, so that a single burst does not raise the warning.
	outlierMisfit = 4 * poorMisfit
	// unexplainedShare of the power is about twice what cheap transmitters' distortion and timing errors leave.
	unexplainedShare = 0.15
	// The power is measured in each of the first frames, and then in one of every few, since that takes a pass over the block.
	firstMeasured, measuredEvery = 256, 7
	// crowdedShare is how many of the frames may have an unreliable noise estimate without a warning.
	crowdedShare = 0.25
	// quietFrames in a row without a clear device are worth a look.
	quietFrames = 8
)

// Sign is a way in which frames come out under a wrong set-up. A later Sign is a surer one.
type Sign int

const (
	// NoDevice is also what a cell shows in which nobody sends.
	NoDevice Sign = iota
	// UnexplainedPower is also what bursts of interference show, and a rule that lists too few devices.
	UnexplainedPower
	// PoorFit is a misfit that stays high.
	PoorFit
)

// String says what is seen.
func (s Sign) String() string {
	switch s {
	case NoDevice:
		return "no device is found"
	case UnexplainedPower:
		return "the devices found leave much of the power unexplained"
	default:
		return "the samples do not fit these pilots"
	}
}

// Trouble is frames that keep showing a Sign.
type Trouble struct {
	Sign Sign
	// Frame is one of the first such frames, and Sample is where its pilot was taken from.
	Frame, Sample int64
}

// Advice says what to try, without a look at the samples.
func (t Trouble) Advice() string {
	advice := "if devices are late or off frequency, give --max-delay or --max-cfo; else check --offset, --period and the noise level, " +
		"as `sdr-jadce inspect` does"
	if t.Sign == NoDevice {
		return advice
	}
	return advice + ". Bursts of interference and strongly correlated antennas also do this, and need nothing"
}

// gauge is a running mean that shows a Sign while it is over a limit.
type gauge struct {
	limit, mean float64
	count       int
	// onset is where it last rose over the limit.
	onset Trouble
}

func (g *gauge) isHigh() bool { return g.mean > g.limit }

// add takes a frame's value, and reports whether it is time to say that the mean is high.
func (g *gauge) add(r *publish.Record, value float64) bool {
	if !g.isHigh() {
		g.onset.Frame, g.onset.Sample = r.Frame, r.Sample
	}
	g.count++
	g.mean += (value - g.mean) / float64(min(g.count, judgedFrames))
	return g.isHigh() && g.count%(judgedFrames/2) == 0
}

// adviser watches the ok records for signs of a wrong set-up.
type adviser struct {
	log       zerolog.Logger
	onTrouble func(Trouble)
	detection *detect.Config
	// clearSNRdB is the least SNR of a device that noise would hardly ever be taken for.
	clearSNRdB float64

	frames                        int64
	misfit, unexplained, crowding gauge
	// firstQuiet starts the present run of frames without a clear device, and quiet is its length.
	firstQuiet Trouble
	quiet      int

	hasAdvised, hasWarnedOfCrowding bool
}

func (p *Pipeline) newAdviser() *adviser {
	// Noise gives a pilot an SNR of about x/L, with x of the order of 1/√M. This is past a false alarm in 10⁵.
	length, _ := p.config.Detect.Pilots.Dims()
	least := (1 + 12/math.Sqrt(float64(p.info.Antennas))) / float64(length)
	return &adviser{
		log: p.log, onTrouble: p.config.OnTrouble, detection: &p.config.Detect, clearSNRdB: 10 * math.Log10(least),
		misfit:      gauge{limit: poorMisfit, onset: Trouble{Sign: PoorFit}},
		unexplained: gauge{limit: unexplainedShare, onset: Trouble{Sign: UnexplainedPower}},
		crowding:    gauge{limit: crowdedShare},
	}
}

func (a *adviser) judge(j *job) {
	r := &j.record
	a.frames++
	if a.misfit.add(r, min(r.Misfit, outlierMisfit)) {
		a.report(a.misfit.onset)
	}
	isMeasured := a.frames <= firstMeasured || a.frames%measuredEvery == 0
	if isMeasured && a.unexplained.add(r, a.unexplainedIn(j)) {
		a.report(a.unexplained.onset)
	}
	a.judgeQuiet(r)
	a.judgeCrowding(r)
}

// report tells OnTrouble each time, and the log once.
func (a *adviser) report(t Trouble) {
	if a.onTrouble != nil {
		a.onTrouble(t)
	} else if !a.hasAdvised && t.Sign != NoDevice {
		a.hasAdvised = true
		a.log.Warn().Int64("frame", t.Frame).Msgf("%v: %s", t.Sign, t.Advice())
	}
}

// unexplainedIn is the share of a block's power that is not noise, known interference or a reported device. The detector
// takes what a late or detuned device leaves for its distortion, so misfit does not show it.
func (a *adviser) unexplainedIn(j *job) float64 {
	s := &j.solution
	total := a.powerOverNoise(j.block.Samples, s.Noise)
	if !(total > 0) {
		return 0
	}
	length, _ := a.detection.Pilots.Dims()
	filled := float64(length*len(s.Noise)) / float64(len(j.block.Samples)) // a block has further rows for the delays
	explained := 1 + j.block.Interference.Power/s.NoisePower
	for i := range s.Devices {
		explained += filled * s.Devices[i].SNR
	}
	return max(1-explained/total, -1)
}

// powerOverNoise is the mean over the antennas in use, without a DC offset that the detector fits.
func (a *adviser) powerOverNoise(block []complex64, noise []float64) float64 {
	shape := a.detection.DCShape
	var shapeEnergy, total, live float64
	for _, x := range shape {
		shapeEnergy += real(x * cmplx.Conj(x))
	}
	for m, level := range noise {
		if level == 0 {
			continue
		}
		var energy float64
		var dc complex128
		for row := range len(block) / len(noise) {
			x := complex128(block[row*len(noise)+m])
			energy += real(x)*real(x) + imag(x)*imag(x)
			if shapeEnergy > 0 {
				dc += x * cmplx.Conj(shape[row])
			}
		}
		if shapeEnergy > 0 {
			energy -= real(dc*cmplx.Conj(dc)) / shapeEnergy
		}
		total += energy / level
		live++
	}
	return total * float64(len(noise)) / (live * float64(len(block)))
}

func (a *adviser) judgeQuiet(r *publish.Record) {
	if slices.ContainsFunc(r.Devices, func(d publish.Device) bool { return d.SNRdB > a.clearSNRdB }) {
		a.quiet = 0
		return
	}
	if a.quiet == 0 {
		a.firstQuiet = Trouble{Sign: NoDevice, Frame: r.Frame, Sample: r.Sample}
	}
	a.quiet++
	if a.quiet == quietFrames {
		a.quiet = 0
		a.report(a.firstQuiet)
	}
}

func (a *adviser) judgeCrowding(r *publish.Record) {
	crowded := 0.0
	if r.NoiseUnreliable {
		crowded = 1
	}
	isExplained := !a.misfit.isHigh() && !a.unexplained.isHigh() // samples that do not fit look crowded too
	if a.crowding.add(r, crowded) && isExplained && !a.hasWarnedOfCrowding {
		a.hasWarnedOfCrowding = true
		a.log.Warn().Int64("frame", r.Frame).
			Msg("too many devices are on to estimate the noise from the pilots: give --noise-window or --noise-power")
	}
}
