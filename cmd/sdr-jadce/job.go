package main

import (
	"bytes"
	"context"
	"io"
	"os"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// job is a command being run, with its flags settled and its log.
type job struct {
	flags          settings.Flags
	args           []string
	stdout, stderr io.Writer
	log            zerolog.Logger
	gate           *logging.Gate
	logFormat      string
	isTerminal     bool
}

// loggedError has been shown already.
type loggedError struct{ error }

func (e loggedError) Unwrap() error { return e.error }

// define gives a command its action, and the flags of the log.
func define(cmd *cobra.Command, action func(context.Context, *job) error) *cobra.Command {
	var format, level string
	flags := flagsOf(cmd)
	flags.Word(&format, "log-format", "auto", "text, json, or auto: text on a terminal and JSON elsewhere")
	flags.Word(&level, "log-level", "info", "debug, info, warn or error")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		j := &job{flags: flags, args: args, stdout: cmd.OutOrStdout(), stderr: cmd.ErrOrStderr()}
		j.isTerminal = logging.IsTerminal(j.stderr)
		if err := j.settle(cmd); err != nil {
			return refusal.Mark(err)
		}
		j.logFormat = format
		j.gate = logging.NewGate(j.stderr)
		log, err := logging.New(j.gate, j.isTerminal, format, level)
		j.log = logging.Limited(&log)
		if err == nil {
			ctx, finish := j.notingInterruption(cmd.Context())
			err = action(ctx, j)
			finish()
		}
		j.gate.Open()
		if err != nil && format == "json" {
			log.Error().Msg(err.Error())
			return loggedError{err}
		}
		return err
	}
	return cmd
}

// refuseZero is for flags whose zero the library would take for "not given".
func (j *job) refuseZero(names ...string) error {
	for _, name := range names {
		if j.flags.Changed(name) && j.flags.IsZero(name) {
			return refusal.Errorf("%s %s: must be above 0", name, j.flags.Lookup(name).Value)
		}
	}
	return nil
}

// countSamples turns the flags that were typed as times into samples. A rounded period would let the frames drift
// away from the pilots, unless they follow a beacon.
func (j *job) countSamples(rate float64) error {
	if beacon := j.flags.Lookup("sync"); beacon != nil && beacon.Value.String() != "" {
		return refusal.Mark(j.flags.CountSamples(rate))
	}
	return refusal.Mark(j.flags.CountSamples(rate, "period"))
}

// ready logs the line that scripts wait for, whatever the log's level, before any other.
func (j *job) ready(describe func(*zerolog.Event)) {
	var line bytes.Buffer
	always, _ := logging.New(&line, j.isTerminal, j.logFormat, "info") // the format was checked with the log itself
	always.Info().Func(describe).Msg("ready")
	j.gate.OpenWith(line.Bytes())
}

// refuseOverwrite keeps an output from destroying what the command reads.
func (j *job) refuseOverwrite(output string, inputs ...string) error {
	target, err := os.Stat(output)
	if err != nil || !target.Mode().IsRegular() {
		return nil
	}
	for _, input := range expandInputs(inputs) {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return refusal.Errorf("output %s: it is also an input", output)
		}
	}
	return nil
}
