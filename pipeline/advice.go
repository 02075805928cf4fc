package pipeline

import (
	"math"
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/doubt"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// Sign is a way in which frames come out under a wrong set-up. A later Sign is a surer one.
type Sign int

const (
	// NoDevice is also what a cell shows in which nobody sends.
	NoDevice Sign = iota
	// UnexplainedPower is also what bursts of interference show, and a rule that lists too few devices.
	UnexplainedPower
	// PoorFit is frames that keep having the doubt "poor_fit".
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
	return advice + ". Bursts of interference also do this, and need nothing"
}

// gauge is a fading sum over the frames.
type gauge struct {
	level float64
	// onset is where it last began to rise.
	onset Trouble
}

// add takes a frame's value, once the sum has faded by one part in so many. Up to calm, it has not begun to rise.
func (g *gauge) add(r *publish.Record, value float64, memory int64, calm float64) {
	if g.level <= calm {
		g.onset.Frame, g.onset.Sample = r.Frame, r.Sample
	}
	g.level += value - g.level/float64(memory)
}

// adviser watches the ok records. It logs the remedy for a doubt that recurs, and reports signs of a wrong set-up.
type adviser struct {
	log       zerolog.Logger
	onTrouble func(Trouble)
	// clearSNRdB is the least SNR of a device that noise would hardly ever be taken for.
	clearSNRdB   float64
	allowsDelays bool

	frames, poorFrames, heardFrames int64
	doubts                          map[doubt.Doubt]*gauge
	unexplained                     gauge
	// firstQuiet starts the present run of frames without a clear device, quiet is its length, and tooQuiet its limit.
	firstQuiet      Trouble
	quiet, tooQuiet int

	// advised is the doubts whose remedy has been logged.
	advised doubt.Doubt
}

func (p *Pipeline) newAdviser() *adviser {
	// Noise gives a pilot an SNR of about x/L, with x of the order of 1/√M. This is past a false alarm in 10⁵.
	length, _ := p.config.Detect.Pilots.Dims()
	least := (1 + 12/math.Sqrt(float64(p.info.Antennas))) / float64(length)
	a := &adviser{
		log: p.log, onTrouble: p.config.OnTrouble, clearSNRdB: 10 * math.Log10(least), allowsDelays: p.config.MaxDelay > 0,
		doubts: map[doubt.Doubt]*gauge{}, unexplained: gauge{onset: Trouble{Sign: UnexplainedPower}},
	}
	for _, d := range doubt.All {
		a.doubts[d] = &gauge{}
	}
	a.doubts[doubt.PoorFit].onset.Sign = PoorFit
	return a
}

func (a *adviser) judge(j *job) {
	r := &j.record
	a.frames++
	for _, d := range doubt.All {
		g := a.doubts[d]
		if j.doubts&d == 0 {
			g.add(r, 0, recalledFrames, 0)
			continue
		}
		const forgotten = 0.9 // of one earlier frame
		if g.add(r, 1, recalledFrames, forgotten); g.level > recurring {
			a.advise(d)
		}
	}
	a.judgeUnexplained(j)
	a.judgeQuiet(r)
}

// advise takes a doubt that recurs.
func (a *adviser) advise(d doubt.Doubt) {
	g := a.doubts[d]
	switch isSymptomOfFit := g.level < 2*a.doubts[doubt.PoorFit].level; {
	case d == doubt.PoorFit && a.onTrouble != nil:
		if a.poorFrames++; a.poorFrames%(judgedFrames/2) == 1 {
			a.onTrouble(g.onset)
		}
	case d != doubt.PoorFit && isSymptomOfFit: // samples that do not fit can look like anything else
	case a.advised&d == 0:
		a.advised |= d
		a.log.Warn().Int64("frame", g.onset.Frame).Str("doubt", d.Word()).Msg(d.Remedy())
	}
}

// judgeUnexplained catches devices that are a little late or detuned. They are still found, so their frames have no
// doubts, but a search of the samples can say how to do better. Bursts do the same, so the log is not told.
func (a *adviser) judgeUnexplained(j *job) {
	share, bursts := j.unexplained, j.solution.Audit.Bursts
	switch {
	case j.doubts&^doubt.PoorFit != 0, j.doubts == 0 && bursts == 1 && a.allowsDelays: // its cause is known
		share = 0
	case bursts > 0 && j.solution.Misfit > poorMisfit: // little power, but too much for distortion
		share = max(share, 3*unexplainedShare)
	}
	memory := min(a.frames, recalledFrames) // the share of a healthy frame scatters by more than the bar
	a.unexplained.add(&j.record, share/float64(memory), memory, unexplainedShare)
	if a.unexplained.level > unexplainedShare && a.frames%(judgedFrames/2) == 0 {
		a.report(a.unexplained.onset)
	}
}

func (a *adviser) report(t Trouble) {
	if a.onTrouble != nil {
		a.onTrouble(t)
	}
}

func (a *adviser) judgeQuiet(r *publish.Record) {
	if slices.ContainsFunc(r.Devices, func(d publish.Device) bool { return d.SNRdB > a.clearSNRdB }) {
		a.quiet = 0
		a.heardFrames++
		return
	}
	if a.quiet == 0 {
		a.tooQuiet = a.longestSilence()
		a.firstQuiet = Trouble{Sign: NoDevice, Frame: r.Frame, Sample: r.Sample}
	}
	a.quiet++
	if a.quiet == a.tooQuiet {
		a.quiet = 0
		a.report(a.firstQuiet)
	}
}

// longestSilence is how many frames in a row the traffic so far would hardly leave without a device.
func (a *adviser) longestSilence() int {
	if a.heardFrames == 0 {
		return firstQuietFrames
	}
	busy := float64(a.heardFrames) / float64(a.frames)
	return max(int(math.Log(quietChance)/math.Log1p(-busy)), quietFrames)
}

// finish reports a run without any device that has ended before judgeQuiet would.
func (a *adviser) finish() {
	if a.heardFrames == 0 && a.frames >= quietFrames && a.frames < firstQuietFrames {
		a.report(a.firstQuiet)
	}
}
