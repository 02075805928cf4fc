package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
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
	i, f := &inspectFlags{}, flagsOf(cmd)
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
	j.gate.Open(func() {})
	survey, err := inspect.Take(ctx, source)
	if err != nil {
		return err
	}
	fmt.Fprint(j.stdout, survey)
	for _, doubt := range survey.Doubts() {
		fmt.Fprintln(j.stdout, "\nwarning:", doubt)
	}
	var found *inspect.Framing
	if i.pilots.path == "" {
		_, err = fmt.Fprintln(j.stdout, "\nWith --pilots FILE, inspect also searches for the period and the offset.")
	} else {
		found, err = i.search(ctx, j, survey, source.Info())
	}
	if err != nil || i.picture == "" {
		return err
	}
	picture, err := survey.Picture(found)
	if err != nil {
		return err
	}
	return os.WriteFile(i.picture, picture, 0o666)
}

func (i *inspectFlags) search(ctx context.Context, j *job, survey *inspect.Survey, info ingest.Info) (*inspect.Framing, error) {
	pilots, err := i.pilots.read(j)
	shift, unknownRate := perSample("shift", i.waveform.shift, survey.SampleRate)
	if err = cmp.Or(err, unknownRate, i.waveform.check(j)); err != nil {
		return nil, err
	} else if length, _ := pilots.Dims(); j.flags.Changed("period") && i.period < i.waveform.Reach(length) {
		return nil, refusal.Errorf("period %d: shorter than the pilot", i.period)
	}
	found, searched, err := survey.Search(ctx, inspect.Query{Pilots: pilots, Waveform: i.waveform.Waveform, Shift: shift, Period: i.period})
	if err != nil {
		return nil, refusal.Mark(err)
	} else if found == nil {
		_, err = fmt.Fprintf(j.stdout, "\nframing   found none: no period and offset fit these pilots in %d samples.\n"+
			"          Check the pilots, --antennas, --format, and --sps, --fft or --shift.\n", searched)
		return nil, err
	}
	flags := j.givenFraming()
	flags["period"], flags["offset"] = strconv.Itoa(found.Period), strconv.Itoa(found.Offset)
	report := fmt.Sprintf("\nframing   period %d, offset %d, with about %.1f devices in a frame\n", found.Period, found.Offset, found.Devices)
	if found.IsConjugated {
		flags["conjugate"], report = "true", report+"warning:  the samples are conjugated, or I and Q are swapped\n"
	}
	if found.QuietLength > 0 {
		flags["noise-window"] = settings.Window{Start: found.QuietStart, Length: found.QuietLength}.String()
		report += "silence   " + flags["noise-window"] + "\n"
	} else {
		report += "silence   none found, so the noise will be estimated from the pilots\n"
	}
	if _, hasBeacon := info.Framing["sync"]; hasBeacon { // its own offset counts from the beacon
		delete(flags, "offset")
	} else if survey.HasClock && (info.Live || info.Framing["pin-clock"] != "") { // the next run starts at another sample
		period := int64(found.Period)
		flags["pin-clock"], flags["offset"] = "true", strconv.FormatInt(((survey.Clock+int64(found.Offset))%period+period)%period, 10)
		report += "clock     offset " + flags["offset"] + " on the sender's clock\n"
	}
	inputKeys := []string{"antennas", "format", "layout", "sample-rate", "skip-checksum"}
	for _, name := range inputKeys {
		if j.flags.Changed(name) {
			flags[name] = j.flags.Lookup(name).Value.String()
		}
	}
	report += "\n  sdr-jadce run" + asFlags(flags, append(inputKeys, framingKeys...))
	for _, input := range j.args {
		if strings.Contains(input, "://") {
			input = natsclient.Redact(input)
		}
		report += " " + shellWord(input)
	}
	_, err = fmt.Fprintln(j.stdout, report)
	return found, err
}
