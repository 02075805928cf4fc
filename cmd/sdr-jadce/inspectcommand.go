package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/inspect"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// inputKeys are the flags that say how the samples are read.
var inputKeys = []string{"antennas", "format", "layout", "sample-rate", "skip-checksum", "use-datetime"}

// inspection is what inspect has learned of an input. found is nil if no framing fits.
type inspection struct {
	*inspect.Survey
	info  ingest.Info
	found *inspect.Framing
	// remark says how the input was read, if not as the user asked.
	remark string
}

// verdict is what came of trying a framing. Its command is empty if none worked, and its doubts then say why.
type verdict struct {
	lines, command string
	doubts         []string
}

// triedCommand gives the first run that works on the kept samples.
func (n inspection) triedCommand(ctx context.Context, j *job) verdict {
	var failure string
	for _, flags := range n.proposals(j) {
		trial, err := n.try(ctx, flags)
		switch {
		case err != nil:
			failure = "run refuses it: " + err.Error()
		case !trial.IsPassed():
			failure = trial.String()
		default:
			v := verdict{lines: fmt.Sprintf("tried     %v\n", trial), command: runLine(flags, j.args), doubts: trial.Doubts()}
			if flags["pin-clock"] != "" {
				v.lines += "clock     offset " + flags["offset"] + " on the sender's clock\n"
			}
			if n.hasNewPayload() && flags["payload-window"] == "" {
				v.doubts = append(v.doubts, "the payload is left out of the command, since with it "+failure)
			}
			return v
		}
	}
	return verdict{doubts: []string{"there is no command to print, since this framing fails when it is tried: " + failure}}
}

func runLine(flags map[string]string, inputs []string) string {
	line := "sdr-jadce run" + asFlags(flags, slices.Concat(inputKeys, framingKeys))
	for _, input := range inputs {
		if strings.Contains(input, "://") {
			input = natsclient.Redact(input)
		}
		line += " " + shellWord(input)
	}
	return line
}

// hasNewPayload is false for a recording's own window, which comes to a run by itself.
func (n inspection) hasNewPayload() bool {
	return n.found.PayloadSymbols > 0 && n.info.Framing["payload-window"] == ""
}

// proposals are flags of run, by name: first with all that was found, and then with less.
func (n inspection) proposals(j *job) (all []map[string]string) {
	flags := n.flags(j)
	with := func(flags map[string]string, name, value string) map[string]string {
		more := maps.Clone(flags)
		more[name] = value
		return more
	}
	timings := []map[string]string{flags}
	if n.found.Moves() && flags["offset"] != "" && flags["pin-clock"] == "" {
		timings = slices.Insert(timings, 0, with(flags, "track", "true"))
	}
	for _, timing := range timings {
		if n.hasNewPayload() {
			all = append(all, with(timing, "payload-window", n.found.PayloadWindow()))
		}
		all = append(all, timing)
	}
	return all
}

func (n inspection) flags(j *job) map[string]string {
	flags, found := j.givenFraming(), n.found
	for _, name := range inputKeys {
		if j.flags.Changed(name) {
			flags[name] = j.flags.Lookup(name).Value.String()
		}
	}
	maps.Copy(flags, found.Flags(n.SampleRate))
	flags["period"] = strconv.Itoa(found.Period)
	flags["offset"] = strconv.Itoa(found.Offset)
	if found.IsConjugated {
		flags["conjugate"] = "true"
	}
	if found.QuietLength > 0 {
		flags["noise-window"] = found.NoiseWindow()
	}

	_, hasBeacon := n.info.Framing["sync"]
	startsElsewhere := n.info.Live || n.info.Framing["pin-clock"] != "" // the next run's first sample is another one
	if hasBeacon {
		// The recording's own offset counts from the beacon, and these count from that offset.
		delete(flags, "offset")
		delete(flags, "noise-window")
		delete(flags, "max-delay")
	} else if n.HasClock && startsElsewhere {
		period := int64(found.Period)
		flags["pin-clock"] = "true"
		flags["offset"] = strconv.FormatInt(((n.Clock+int64(found.Offset))%period+period)%period, 10)
	}
	return flags
}

// try reads the flags as run does, with the recording's own framing behind them.
func (n inspection) try(ctx context.Context, flags map[string]string) (inspect.Trial, error) {
	r := &runFlags{}
	j := &job{flags: flagsOf(&cobra.Command{}), log: zerolog.Nop()}
	r.input.add(j.flags)
	r.framing.add(j.flags)
	r.rule.add(j.flags)
	addSolverFlags(j.flags, &r.config.Detect)
	for name, value := range flags {
		if err := j.flags.Set(name, value); err != nil {
			return inspect.Trial{}, err
		}
	}
	info := n.info
	if info.SampleRate = n.SampleRate; info.SampleRate == 0 {
		info.SampleRate = r.input.SampleRate
	}
	if err := j.adopt(info); err != nil {
		return inspect.Trial{}, err
	}
	if err := r.configure(j, info, &observers{}); err != nil {
		return inspect.Trial{}, err
	}
	r.config.Observe = nil
	return n.Try(ctx, n.found, r.config)
}
