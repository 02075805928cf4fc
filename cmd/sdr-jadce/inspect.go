package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/inspect"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

type inspectFlags struct {
	input    inputFlags
	pilots   pilotFlags
	waveform waveformFlags
	period   int
	picture  string
}

func inspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "inspect [flags] INPUT...", Short: "Say what a capture holds, what is wrong with it, and how to run it",
		Example: "  sdr-jadce inspect --format sc16 'usrp_ch*.dat'\n  sdr-jadce inspect --pilots A.npy --plot frame.png capture.sigmf-meta",
	}
	i := &inspectFlags{}
	f := flagsOf(cmd)
	i.input.add(f)
	i.pilots.add(f)
	f.Samples(&i.period, "period", "", "search only for the offset, at this period")
	i.waveform.add(f)
	f.File(&i.picture, "plot", "", "draw the power over a frame and the spectrum to this PNG file")
	i.input.auth.add(f)
	return define(cmd, i.run)
}

func (i *inspectFlags) run(ctx context.Context, j *job) error {
	if i.picture != "" && !strings.HasSuffix(strings.ToLower(i.picture), ".png") {
		return refusal.Errorf("plot %s: the name must end in .png", i.picture)
	}
	source, err := i.input.open(ctx, j, j.args)
	if err != nil {
		return err
	}
	defer source.Close()
	if source.Info().Live {
		j.ready(func(*zerolog.Event) {})
	}
	j.gate.Open()
	advance, finish := j.progress(source.Info().Samples, "reading")
	survey, err := inspect.Take(ctx, source, advance)
	finish()
	if err != nil {
		return err
	}
	fmt.Fprint(j.stdout, survey)

	var found *inspect.Framing
	if i.pilots.path != "" {
		if found, err = i.search(ctx, j, survey); err != nil {
			return err
		}
	}
	if _, err := fmt.Fprint(j.stdout, i.report(j, survey, found, source.Info())); err != nil || i.picture == "" {
		return err
	}
	picture, err := survey.Picture(found)
	if err != nil {
		return err
	}
	return safefile.Write(i.picture, picture)
}

// search returns nil if no framing fits.
func (i *inspectFlags) search(ctx context.Context, j *job, survey *inspect.Survey) (*inspect.Framing, error) {
	pilots, err := i.pilots.read(j)
	shift, unknownRate := perSample("shift", i.waveform.shift, survey.SampleRate)
	if err = cmp.Or(err, unknownRate, i.waveform.check(j, survey.SampleRate)); err != nil {
		return nil, err
	}
	if length, _ := pilots.Dims(); j.flags.Changed("period") && i.period < i.waveform.Reach(length) {
		return nil, refusal.Errorf("period %d: shorter than the pilot", i.period)
	}
	const steps = 1000
	advance, finish := j.progress(steps, "searching")
	defer finish()
	found, err := survey.Search(ctx, inspect.Query{
		Pilots: pilots, Waveform: i.waveform.Waveform, Shift: shift, Period: i.period,
		Progress: func(share float64) { advance(int64(share * steps)) },
	})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return found, refusal.Mark(err)
}

// report is all that follows the table of antennas.
func (i *inspectFlags) report(j *job, survey *inspect.Survey, found *inspect.Framing, info ingest.Info) string {
	var text strings.Builder
	text.WriteString("\n")
	switch {
	case found != nil:
		text.WriteString(found.Describe(i.waveform.Waveform, survey.SampleRate))
	case i.pilots.path == "":
		text.WriteString("framing   with --pilots FILE, inspect also searches for the period and the offset\n")
	default:
		text.WriteString("framing   found none: no period and offset fit these pilots\n")
	}
	doubts := survey.Doubts(found)
	if found != nil || len(doubts) == 0 { // misread bytes would show as all kinds of interference
		for _, line := range survey.Interference(found).Describe(survey.SampleRate) {
			fmt.Fprintf(&text, "interference: %s\n", line)
		}
	}
	for _, doubt := range doubts {
		fmt.Fprintf(&text, "\nwarning: %s\n", doubt)
	}
	if found != nil {
		text.WriteString(i.command(j, survey, found, info))
	} else if i.pilots.path != "" && len(doubts) == 0 {
		text.WriteString("\nCheck the pilots, --antennas, --format, and --sps, --fft or --shift.\n")
	}
	return text.String()
}

// command is the run that replays the inputs, after any remark on it.
func (i *inspectFlags) command(j *job, survey *inspect.Survey, found *inspect.Framing, info ingest.Info) (text string) {
	flags := j.givenFraming()
	inputKeys := []string{"antennas", "format", "layout", "sample-rate", "skip-checksum", "use-datetime"}
	for _, name := range inputKeys {
		if j.flags.Changed(name) {
			flags[name] = j.flags.Lookup(name).Value.String()
		}
	}
	maps.Copy(flags, found.Flags(survey.SampleRate))
	flags["period"] = strconv.Itoa(found.Period)
	flags["offset"] = strconv.Itoa(found.Offset)
	if found.IsConjugated {
		flags["conjugate"] = "true"
	}
	if found.QuietLength > 0 {
		flags["noise-window"] = found.NoiseWindow()
	}

	_, hasBeacon := info.Framing["sync"]
	startsElsewhere := info.Live || info.Framing["pin-clock"] != "" // the next run's first sample is another one
	if hasBeacon {
		// The recording's own offset counts from the beacon, and these count from that offset.
		delete(flags, "offset")
		delete(flags, "noise-window")
		delete(flags, "max-delay")
	} else if survey.HasClock && startsElsewhere {
		period := int64(found.Period)
		flags["pin-clock"] = "true"
		flags["offset"] = strconv.FormatInt(((survey.Clock+int64(found.Offset))%period+period)%period, 10)
		text = "clock     offset " + flags["offset"] + " on the sender's clock\n"
	}

	text += "\n  sdr-jadce run" + asFlags(flags, append(inputKeys, framingKeys...))
	for _, input := range j.args {
		if strings.Contains(input, "://") {
			input = natsclient.Redact(input)
		}
		text += " " + shellWord(input)
	}
	return text + "\n"
}
