package pipeline

import (
	"math"
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// A judgement waits for an average over about this many frames, and is made twice in that time.
	judgedFrames = 16
	poorMisfit   = 1.5
	// outlierMisfit caps one frame's part in that average, so that a single burst does not raise the warning.
	outlierMisfit = 4 * poorMisfit
	// crowdedShare is how many of the frames may have an unreliable noise estimate without a warning.
	crowdedShare = 0.25
	// quietFrames in a row without a clear device are worth a look.
	quietFrames = 8
)

// Trouble is frames that keep coming out as a wrong set-up would make them.
type Trouble struct {
	// Frame is one of the first such frames, and Sample is where its pilot was taken from.
	Frame, Sample int64
	// Symptom says what is seen. Advice says what to try, and is empty if all may be well, as in a cell with no device on.
	Symptom, Advice string
}

// adviser watches the ok records for signs of a wrong set-up.
type adviser struct {
	log       zerolog.Logger
	onTrouble func(Trouble)
	// clearSNRdB is the least SNR of a device that noise would hardly ever be taken for.
	clearSNRdB float64

	frames           int64
	misfit, crowding float64 // running means
	// The first frames of the present runs of poor fits and of frames without a clear device, and the latter's length.
	firstPoor, firstQuiet Trouble
	wasPoor               bool
	quiet                 int

	hasWarnedOfMisfit, hasWarnedOfCrowding bool
}

func (p *Pipeline) newAdviser() *adviser {
	// Noise gives a pilot an SNR of about x/L, with x of the order of 1/√M. This is past a false alarm in 10⁵.
	length, _ := p.config.Detect.Pilots.Dims()
	least := (1 + 12/math.Sqrt(float64(p.info.Antennas))) / float64(length)
	return &adviser{log: p.log, onTrouble: p.config.OnTrouble, clearSNRdB: 10 * math.Log10(least)}
}

func (a *adviser) judge(r *publish.Record) {
	a.frames++
	a.judgeFit(r)
	a.judgeQuiet(r)
	a.judgeCrowding(r)
}

// follow moves a running mean towards a frame's value.
func (a *adviser) follow(mean *float64, value float64) {
	*mean += (value - *mean) / float64(min(a.frames, judgedFrames))
}

func (a *adviser) isDue() bool { return a.frames%(judgedFrames/2) == 0 }

func (a *adviser) judgeFit(r *publish.Record) {
	a.follow(&a.misfit, min(r.Misfit, outlierMisfit))
	isPoor := a.misfit > poorMisfit
	if isPoor && !a.wasPoor {
		a.firstPoor = Trouble{
			Frame: r.Frame, Sample: r.Sample, Symptom: "the samples do not fit these pilots",
			Advice: "if devices are late or off frequency, give --max-delay or --max-cfo; else check --offset, --period and the noise level, " +
				"as `sdr-jadce inspect` does. Strongly correlated antennas also raise the misfit, and need nothing",
		}
	}
	a.wasPoor = isPoor
	if !isPoor || !a.isDue() || a.hasWarnedOfMisfit {
		return
	}
	a.hasWarnedOfMisfit = true
	if a.onTrouble != nil {
		a.onTrouble(a.firstPoor)
		return
	}
	a.log.Warn().Float64("misfit", math.Round(10*a.misfit)/10).Int64("frame", r.Frame).Msg(a.firstPoor.Symptom + ": " + a.firstPoor.Advice)
}

func (a *adviser) judgeQuiet(r *publish.Record) {
	if slices.ContainsFunc(r.Devices, func(d publish.Device) bool { return d.SNRdB > a.clearSNRdB }) {
		a.quiet = 0
		return
	}
	if a.quiet == 0 {
		a.firstQuiet = Trouble{Frame: r.Frame, Sample: r.Sample, Symptom: "no device is found"}
	}
	a.quiet++
	if a.quiet == quietFrames && a.onTrouble != nil {
		a.quiet = 0
		a.onTrouble(a.firstQuiet)
	}
}

func (a *adviser) judgeCrowding(r *publish.Record) {
	crowded := 0.0
	if r.NoiseUnreliable {
		crowded = 1
	}
	a.follow(&a.crowding, crowded)
	// Samples that do not fit look crowded too.
	if a.crowding > crowdedShare && a.isDue() && !a.wasPoor && !a.hasWarnedOfCrowding {
		a.hasWarnedOfCrowding = true
		a.log.Warn().Int64("frame", r.Frame).
			Msg("too many devices are on to estimate the noise from the pilots: give --noise-window or --noise-power")
	}
}
