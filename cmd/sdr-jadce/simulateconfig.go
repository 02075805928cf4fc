package main

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// runsCell is what a run's config says beyond the keys that are flags of simulate too.
type runsCell struct {
	framing framingFlags
	// receiver has the keys that the replay takes over as they are, such as the solver and the rule.
	receiver map[string]string
}

// keysNotReplayed name a file, which the replay has its own copy of, or need a clock, which a simulation lacks.
var keysNotReplayed = []string{"pilots", "transpose-pilots", "sync", "pin-clock"}

func readRunsCell(j *job, rate float64) (*runsCell, error) {
	cell := &runsCell{receiver: map[string]string{}}
	run := &job{flags: settings.Flags{FlagSet: pflag.NewFlagSet("run", pflag.ContinueOnError)}}
	cell.framing.add(run.flags)
	new(ruleFlags).add(run.flags)
	addSolverFlags(run.flags, new(detect.Config))
	addPilotOnlyFlag(run.flags, new(bool))
	if err := cmp.Or(run.applyConfig("simulate", j.flags.Lookup("config").Value.String()), run.countSamples(rate)); err != nil {
		return nil, refusal.Mark(err)
	}
	run.flags.Visit(func(flag *pflag.Flag) {
		if !slices.Contains(keysNotReplayed, flag.Name) && j.flags.Lookup(flag.Name) == nil {
			cell.receiver[flag.Name] = flag.Value.String()
		}
	})
	return cell, nil
}

// follow lays the frames out as the config has them, so that the config itself can read the capture.
func (s *simulateFlags) follow(j *job, c *simulate.Config) error {
	cell, err := readRunsCell(j, c.SampleRate)
	if err != nil {
		return err
	}
	g := &cell.framing
	if c.Beacon, err = readBeacon(g.sync); err != nil {
		return err
	}
	for _, name := range []string{"guard", "beacon", "payload", "lead"} {
		if j.flags.Changed(name) && (name != "lead" || c.Beacon == nil) {
			return refusal.Errorf("%s contradicts config, whose offset, sync and windows lay the frame out", name)
		}
	}
	if c.Payload > 0 && c.PayloadStart == 0 {
		if slices.ContainsFunc([]string{"message", "modulation", "code"}, j.flags.Changed) {
			return refusal.Errorf("a message needs payload-window, in the config or as a flag")
		}
		c.Payload = 0
	}
	if norm := cmplxs.Norm(c.Beacon, 2); norm > 0 { // to the level of simulate's own, so that --beacon-snr holds
		cmplxs.ScaleReal(math.Sqrt(float64(len(c.Beacon))/c.Waveform.Oversampling())/norm, c.Beacon)
	}
	c.Placed = &simulate.Placement{Offset: g.offset, NoiseStart: g.noiseWindow.Start, NoiseLength: g.noiseWindow.Length, Conjugate: g.conjugate}
	if g.noisePower > 0 {
		cell.receiver["noise-power"] = j.flags.Lookup("noise-power").Value.String()
	}
	s.receiver = cell.receiver
	return nil
}

// replayKeys are the keys of the config that replays a capture, in order.
func replayKeys(values map[string]string) []string {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(values)), func(key string) bool { return slices.Contains(framingKeys, key) })
	return slices.Concat(framingKeys, others)
}
