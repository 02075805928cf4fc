package main

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/app/relay"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
)

func recordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "record [flags] INPUT... -o FILE", Short: "Save any input as SigMF, with its gaps marked",
		Long: "Saves any input as FILE.sigmf-meta and FILE.sigmf-data. The framing flags are stored for a later run.\n" +
			"An earlier recording of that name is kept as FILE.1, FILE.2 and so on, once the first sample has come.",
		Example: "  sdr-jadce record --antennas 8 --sample-rate 1e6 --period 1000 --duration 10s rtp://127.0.0.1:5004 -o lab",
	}
	var output string
	var framing framingFlags
	c, f := &copyFlags{}, flagsOf(cmd)
	f.File(&output, "output", "", "name of the recording")
	c.add(f)
	framing.add(f)
	return define(cmd, func(ctx context.Context, j *job) error {
		stem := sigmf.Stem(output)
		format, err := c.check(j)
		if output == "" || output == "-" {
			return refusal.Errorf("output: name the recording with -o FILE")
		} else if err := cmp.Or(err, j.refuseOverwrite(stem+sigmf.DataSuffix, j.args...),
			j.refuseOverwrite(stem+sigmf.MetaSuffix, j.args...)); err != nil {
			return err
		}
		release, err := safefile.Claim(stem + sigmf.MetaSuffix)
		if err != nil {
			return err
		}
		defer release()
		source, err := c.input.open(ctx, j, j.args)
		if err != nil {
			return err
		}
		defer source.Close()
		writer, err := sigmf.Create(stem)
		if err != nil {
			return err
		}
		writer.KeepEarlier(j.log)
		j.ready(func(e *zerolog.Event) { e.Str("output", stem+sigmf.MetaSuffix).Int("antennas", source.Info().Antennas) })
		totals, err := c.copy(ctx, j, source, &relay.Recorder{Writer: writer, Source: source, Framing: withBareNames(j.givenFraming())}, format)
		if err == nil && totals.Samples == 0 {
			err = errors.New("no samples came, so there is no recording")
		}
		return errors.Join(err, writer.Close())
	})
}

// withBareNames leaves the folders out of file names, since a recording may refer only to files beside it.
func withBareNames(framing map[string]string) map[string]string {
	for _, key := range []string{"pilots", "sync"} {
		if framing[key] != "" {
			framing[key] = filepath.Base(framing[key])
		}
	}
	return framing
}
