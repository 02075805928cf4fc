package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/inspect"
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
	} else if i.waveform.isPRACH() {
		return i.findOccasions(ctx, j)
	}
	n, err := i.take(ctx, j)
	if err != nil {
		return err
	} else if i.waveform.isPRACH() { // as the recording has said
		return i.findOccasions(ctx, j)
	}
	if i.pilots.path != "" {
		if n.found, err = i.search(ctx, j, n.Survey); err != nil {
			return err
		}
		n = i.orOtherLayout(ctx, j, n)
	}
	report := i.report(ctx, j, n)
	if ctx.Err() != nil && i.pilots.path != "" {
		return ctx.Err()
	}
	if _, err := fmt.Fprint(j.stdout, n.Survey, report); err != nil || i.picture == "" {
		return err
	}
	picture, err := n.Picture(n.found)
	if err != nil {
		return err
	}
	return safefile.Write(i.picture, picture)
}

// take reads the inputs once.
func (i *inspectFlags) take(ctx context.Context, j *job) (n inspection, err error) {
	source, err := i.input.open(ctx, j, j.args)
	if err != nil {
		return n, err
	}
	defer source.Close()
	if source.Info().Live {
		j.ready(func(*zerolog.Event) {})
	}
	j.gate.Open()
	advance, finish := j.progress(source.Info().Samples, "reading")
	defer finish()
	n.Survey, err = inspect.Take(ctx, source, advance)
	n.info = source.Info()
	return n, err
}

// orOtherLayout reads a file in which no pilot fits again, with its antennas the other way, and keeps that if a framing fits.
func (i *inspectFlags) orOtherLayout(ctx context.Context, j *job, n inspection) inspection {
	file, err := os.Stat(j.args[0])
	isOneRawFile := err == nil && file.Mode().IsRegular() && len(j.args) == 1 && i.input.Antennas > 1 && !strings.Contains(j.args[0], ".sigmf")
	if n.found != nil || !isOneRawFile {
		return n
	}
	layout := "planar"
	if i.input.Layout == layout {
		layout = "interleaved"
	}
	i.input.Layout = layout
	other, err := i.take(ctx, j)
	if err == nil {
		other.found, err = i.search(ctx, j, other.Survey)
	}
	if err != nil || other.found == nil || j.flags.Set("layout", layout) != nil {
		return n
	}
	other.remark = "the pilots fit only with --layout " + layout + ", and all of this report is for that"
	return other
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
func (i *inspectFlags) report(ctx context.Context, j *job, n inspection) string {
	survey, found := n.Survey, n.found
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
	command := ""
	if found != nil {
		tried := n.triedCommand(ctx, j)
		text.WriteString(tried.lines)
		doubts, command = append(doubts, tried.doubts...), tried.command
	}
	if n.remark != "" {
		doubts = append(doubts, n.remark)
	}
	for _, doubt := range doubts {
		fmt.Fprintf(&text, "\nwarning: %s\n", doubt)
	}
	if command != "" {
		fmt.Fprintf(&text, "\n  %s\n", command)
	} else if i.pilots.path != "" && len(doubts) == 0 {
		text.WriteString("\nCheck the pilots, --antennas, --format, --layout planar, and --sps, --fft or --shift.\n")
	}
	return text.String()
}
