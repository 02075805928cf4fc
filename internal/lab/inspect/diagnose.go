package inspect

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

const (
	// diagnosisFlops bounds one blind scan of a diagnosis, which runs beside the work, to a fraction of a second.
	diagnosisFlops = 3e10
	// A diagnosis gives up after so many times that in all.
	diagnosisBudgets = 6
	// quietSaving shortens the scans in a cell where nobody seems to send, which is most often just that.
	quietSaving = 4
)

// Setup is what a run was told.
type Setup struct {
	Pilots *mat.CDense
	Frame  frame.Config
	// MaxDelay counts symbols, or for OFDM samples. MaxCFO is in cycles per sample.
	MaxDelay, MaxCFO float64
}

func (s Setup) query() Query {
	c := &s.Frame
	w := waveform.Of(c)
	rows, _ := s.Pilots.Dims()
	rows += w.LateRows(s.MaxDelay)
	return Query{Pilots: s.Pilots, Waveform: w, Shift: c.Shift, Period: cmp.Or(int(c.Period), w.Length(rows))}
}

// diagnosis compares a Setup with the samples.
type diagnosis struct {
	*searcher
	setup Setup
	// told is where the run takes its pilots from.
	told candidate
}

// Diagnose names what is wrong with a run that took a pilot from the given sample, and says what to do. It is empty if
// nothing is found. For a run that only finds no devices, which may be right, it stops once the pilots are in place.
func (s *Survey) Diagnose(ctx context.Context, setup Setup, start int64, isOnlyQuiet bool) string {
	q := setup.query()
	ctx, giveUp := context.WithCancel(ctx)
	defer giveUp()
	d := diagnosis{searcher: newSearcher(ctx, s, q, diagnosisFlops), setup: setup}
	d.giveUp, d.mostMatches = giveUp, diagnosisBudgets*d.budget
	if isOnlyQuiet {
		d.budget /= quietSaving
	}
	d.told = candidate{tuning: tuning{isConjugated: setup.Frame.Conjugate}, period: int64(q.Period), anchor: start}

	found := d.checkTold()
	if found.strength > 0 {
		if cause := d.windowCause(); cause != "" || isOnlyQuiet {
			return cause
		}
	}
	if found.strength == 0 {
		if doubt := s.encoding.certainDoubt(); doubt != "" {
			return doubt
		}
	}
	found = stronger(found, d.find())
	if found.strength == 0 {
		if doubt := cmp.Or(s.encoding.datatypeDoubt(), s.antennasDoubt()); doubt != "" {
			return doubt
		}
	}
	// A period that is a little off holds for a few frames, and then looks like one slip after another.
	d.Period = 0
	if free := d.freePeriod(found); free.strength > clearlyMore*found.strength && (found.strength == 0 || free.proof == 0 || d.isSure(free)) {
		found = free
	}
	if found.strength == 0 && isOnlyQuiet {
		return ""
	} else if found.strength == 0 {
		return "a short search finds these pilots at no other offset or period either; " +
			"check --pilots, --antennas, --layout planar, and --sps, --fft or --shift"
	}
	framing, err := d.describe(found)
	if err != nil || ctx.Err() != nil {
		return ""
	}
	return d.framingCause(framing, found)
}

// freePeriod searches without the period, unless what was found with it lasts.
func (d *diagnosis) freePeriod(found candidate) candidate {
	if found.strength == 0 {
		return d.find()
	}
	return stronger(d.climb(found), d.fromBursts())
}

// checkTold looks for pilots in the frames from the told one on, at any delay that the run allows for.
func (d *diagnosis) checkTold() (best candidate) {
	for delay := int64(0); float64(delay) <= d.setup.MaxDelay*float64(d.Waveform.DelayUnit()); delay += d.step() {
		c := d.told
		c.anchor += delay
		c.strength = d.strength(d.starts(c, c.anchor, d.checked()), c.tuning)
		best = stronger(best, c)
	}
	return best
}

// windowCause names a noise window that is clearly louder than another part of the frame.
func (d *diagnosis) windowCause() string {
	c := &d.setup.Frame
	period := int(d.told.period)
	starts := d.excerpts.frames(d.told.anchor, d.told.period, period, framesChecked)
	busy := d.Waveform.Length(d.length)
	start := int(floorMod(c.NoiseStart, d.told.period))
	if c.NoiseLength == 0 || len(starts) == 0 || period-busy < shortestSilence {
		return ""
	}
	profile := d.profile(starts, period)
	quietStart, length, _ := quietestRun(profile[busy:])
	if length < shortestSilence {
		return ""
	}
	silence := Silence{QuietStart: busy + quietStart, QuietLength: min(length, longestSilence)}
	excess := stat.Mean(profile[start:][:c.NoiseLength], nil) / stat.Mean(profile[silence.QuietStart:][:length], nil)
	if !(excess > 2) {
		return ""
	}
	return fmt.Sprintf("the noise window is not silent: it is %.0f dB over the quietest part of the frame; give --noise-window %s",
		decibels(excess), silence.NoiseWindow())
}

func (d *diagnosis) framingCause(f *Framing, found candidate) string {
	c := &d.setup.Frame
	period := d.told.period
	switch {
	case found.period%period != 0 && f.fewPilots > 0:
		return ""
	case found.period%period != 0 && c.Beacon == nil:
		return fmt.Sprintf("the period is wrong: the pilots come every %d samples, not %d; `sdr-jadce inspect` prints the flags", f.Period, period)
	case f.IsConjugated && !c.Conjugate:
		return conjugated + ": give --conjugate"
	case !f.IsConjugated && c.Conjugate:
		return "the samples are not conjugated: leave out --conjugate"
	case f.Moves() && (c.Beacon != nil || c.Track): // the run follows them, so its frames cannot be compared with the first
		return ""
	case f.Moves():
		return f.slipDoubt()
	}

	shift := nearestMod(int64(f.Offset)-d.told.anchor, period)
	earliest, latest := float64(shift)+f.Earliest, float64(shift)+f.Latest
	allowed := d.setup.MaxDelay * float64(d.Waveform.DelayUnit())
	harmless := 2 * harmlessDelay * d.resolution()
	remedy := d.remedy(f, shift)
	switch {
	case earliest > allowed+d.resolution()/2 || latest < -d.resolution()/2:
		where := "beside the pilots"
		if f.isSilentAt(floorMod(-shift, int64(f.Period)), d.Waveform.Length(d.length)) {
			where = "into the silent guard"
		}
		return fmt.Sprintf("the offset points %s: the pilots start %+d samples from it; give%s", where, shift, remedy)
	case earliest < -harmless || latest > allowed+harmless:
		return fmt.Sprintf("the devices arrive %.1f to %.1f samples after the offset; give%s", earliest, latest, remedy)
	case f.MaxCFO > 0 && max(-f.LowestCFO, f.HighestCFO) > d.setup.MaxCFO+harmlessOffset*d.cycle():
		rate := d.survey.SampleRate
		return fmt.Sprintf("the devices are %s to %s off frequency; give%s",
			frequencyText(f.LowestCFO, rate), frequencyText(f.HighestCFO, rate), remedy)
	}
	return ""
}

// remedy is the flags that fit a framing whose pilots start so many samples after the told ones, each after a space.
func (d *diagnosis) remedy(f *Framing, shift int64) (words string) {
	c := &d.setup.Frame
	flags := f.Flags(d.survey.SampleRate)
	if shift != 0 {
		offset := c.Offset + shift
		if offset < 0 && c.Beacon == nil {
			offset += d.told.period
		}
		flags["offset"] = fmt.Sprint(offset)
	}
	if c.NoiseLength > 0 && f.QuietLength > 0 { // it counts from the offset, and must lie after the latest pilot
		flags["noise-window"] = f.NoiseWindow()
	}
	for _, name := range slices.Sorted(maps.Keys(flags)) {
		words += fmt.Sprintf(" --%s %s", name, flags[name])
	}
	return words
}

// isSilentAt reports whether the first half of a pilot of the given length, taken from a place in the frame, holds noise alone.
func (s *Silence) isSilentAt(start int64, length int) bool {
	if s.QuietLength == 0 {
		return false
	}
	taken := 0.0
	half := max(length/2, 1)
	for i := range half {
		taken += s.Profile[(int(start)+i)%len(s.Profile)] / float64(half)
	}
	pilot := stat.Mean(s.Profile[:min(length, len(s.Profile))], nil)
	return taken-1 < (pilot-1)/4
}
