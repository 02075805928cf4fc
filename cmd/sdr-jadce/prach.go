package main

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/prach"
)

// prachKeys describe the cell of --prach.
var prachKeys = []string{"prach-root", "prach-zone", "prach-spacing", "prach-set"}

// prachReplaces are the flags whose work --prach does.
var prachReplaces = []string{"pilots", "transpose-pilots", "length", "devices", "kind", "sps", "fft", "cp", "subcarriers"}

func (w *waveformFlags) addPRACH(f settings.Flags) {
	f.Word(&w.PRACH, "prach", "", "LTE or NR random access in place of pilots: lte0 to lte3, nr0 to nr3, a1 to a3, b1 to b4, c0 or c2")
	f.Whole(&w.PRACHRoot, "prach-root", "0", "its logical root index (rootSequenceIndex)")
	f.Whole(&w.PRACHZone, "prach-zone", "0", "its zero-correlation zone's index (zeroCorrelationZoneConfig)")
	f.Hertz(&w.PRACHSpacing, "prach-spacing", "", "subcarrier spacing of a short format: 15k, 30k, 60k or 120k")
	f.Word(&w.prachSet, "prach-set", "unrestricted", "its set of cyclic shifts; the restricted sets of high-speed cells are refused")
}

// checkPRACH refuses the flags that do not go with --prach, or that need it.
func (w *waveformFlags) checkPRACH(j *job) error {
	if i := slices.IndexFunc(prachKeys, j.flags.Changed); i >= 0 && w.PRACH == "" {
		return refusal.Errorf("%s needs prach", prachKeys[i])
	}
	if i := slices.IndexFunc(prachReplaces, j.flags.Changed); i >= 0 && w.PRACH != "" {
		return refusal.Errorf("prach and %s contradict each other: the cell's parameters give the preambles and their waveform", prachReplaces[i])
	}
	if j.flags.Changed("prach-set") && w.prachSet != "unrestricted" {
		return refusal.Errorf("prach-set %s: restricted sets are not supported; give the cell the unrestricted one (highSpeedFlag off)", w.prachSet)
	}
	return nil
}

func (w *waveformFlags) isPRACH() bool { return w != nil && w.PRACH != "" }

// preambles are the pilots of --prach.
func (w *waveformFlags) preambles(j *job) (*mat.CDense, error) {
	if err := w.checkPRACH(j); err != nil {
		return nil, err
	}
	cell, err := prach.NewCell(w.PRACH, w.PRACHRoot, w.PRACHZone, w.PRACHSpacing)
	if err != nil {
		return nil, refusal.Mark(err)
	}
	return cell.Pilots(), nil
}

// suggestRate gives a command that makes a PRACH's samples the lowest usual rate, unless it has been given one.
func (w *waveformFlags) suggestRate(j *job) error {
	cell, isPRACH := w.RandomAccess()
	if !isPRACH {
		return nil
	}
	rate := 1.92e6
	for rate < float64(cell.Length)*cell.Spacing {
		rate *= 2
	}
	return j.suggest("sample-rate", strconv.FormatFloat(rate, 'f', -1, 64))
}

// subframes is the samples of the whole milliseconds that hold so many.
func subframes(samples int, rate float64) int {
	return int(math.Round(math.Ceil(float64(samples)/rate*1e3) * rate / 1e3))
}

// leaveToPRACH takes the flags out of a run's framing that --prach makes needless.
func leaveToPRACH(framing map[string]string) {
	if framing["prach"] != "" {
		for _, name := range []string{"pilots", "noise-window", "max-delay", "max-cfo"} {
			delete(framing, name)
		}
	}
}
