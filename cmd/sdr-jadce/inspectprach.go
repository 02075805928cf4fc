package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/inspect"
)

// findOccasions is inspect for --prach.
func (i *inspectFlags) findOccasions(ctx context.Context, j *job) error {
	source, err := i.input.open(ctx, j, j.args)
	if err != nil {
		return err
	}
	defer source.Close()
	info := source.Info()
	if err := i.waveform.check(j, info.SampleRate); err != nil {
		return err
	}
	if info.Live {
		j.ready(func(*zerolog.Event) {})
	}
	j.gate.Open()
	occasions := inspect.WatchOccasions(source, i.waveform.Waveform, i.waveform.shift/info.SampleRate)
	advance, finish := j.progress(info.Samples, "reading")
	survey, err := inspect.Take(ctx, occasions, advance)
	if finish(); err != nil {
		return err
	}
	report, found := occasions.Framing(i.period)
	if found != nil && !info.Live { // a feed's next run starts at another sample
		report += i.prachCommand(j, found)
	}
	if _, err := fmt.Fprint(j.stdout, survey, "\n", report); err != nil || i.picture == "" {
		return err
	}
	picture, err := survey.Picture(nil)
	if err != nil {
		return err
	}
	return safefile.Write(i.picture, picture)
}

func (i *inspectFlags) prachCommand(j *job, found *inspect.Framing) string {
	flags := j.givenFraming()
	flags["period"], flags["offset"] = strconv.Itoa(found.Period), strconv.Itoa(found.Offset)
	keys := []string{"antennas", "format", "layout", "sample-rate", "skip-checksum", "use-datetime"}
	for _, name := range keys {
		if j.flags.Changed(name) {
			flags[name] = j.flags.Lookup(name).Value.String()
		}
	}
	text := "\n  sdr-jadce run" + asFlags(flags, append(keys, framingKeys...))
	for _, input := range j.args {
		text += " " + shellWord(input)
	}
	return text + "\n"
}
