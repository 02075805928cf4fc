package main

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"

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
	isTerminal     bool
}

// loggedError has been shown already.
type loggedError struct{ error }

func (e loggedError) Unwrap() error { return e.error }

// exclusive lists flags of which one may be set. One that is set keeps a config or a recording from setting another.
var exclusive = [][]string{{"top-k", "threshold", "false-alarm"}, {"noise-power", "noise-window"}, {"sync", "pin-clock"}, {"sps", "fft"}}

// define gives a command its action, and the flags of the log.
func define(cmd *cobra.Command, action func(context.Context, *job) error) *cobra.Command {
	var format, level string
	flags := flagsOf(cmd)
	flags.Text(&format, "log-format", "auto", "text, json, or auto: text on a terminal and JSON elsewhere")
	flags.Text(&level, "log-level", "info", "debug, info, warn or error")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		j := &job{flags: flags, args: args, stdout: cmd.OutOrStdout(), stderr: cmd.ErrOrStderr(), isTerminal: logging.IsTerminal(cmd.ErrOrStderr())}
		if err := j.settle(cmd); err != nil {
			return refusal.Mark(err)
		}
		j.gate = logging.NewGate(j.stderr)
		log, err := logging.New(j.gate, j.isTerminal, format, level)
		if j.log = logging.Limited(&log); err == nil {
			err = action(cmd.Context(), j)
		}
		j.gate.Open(func() {})
		if err != nil && format == "json" {
			log.Error().Msg(err.Error())
			return loggedError{err}
		}
		return err
	}
	return cmd
}

func addConfigFlag(flags settings.Flags) {
	flags.File(new(string), "config", "", "YAML file whose keys are the flags of run, and inputs; flags win")
}

// settle fills the flags that were not given from the environment, and then from the config.
func (j *job) settle(cmd *cobra.Command) error {
	if err := j.checkExclusive(j.flags.Changed); err != nil {
		return err
	}
	for _, name := range flagNames(j.flags.FlagSet) {
		variable := "SDR_JADCE_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
		if value := os.Getenv(variable); value != "" && strings.HasPrefix(name, "nats") {
			if err := j.suggest(name, value); err != nil {
				return refusal.Errorf("%s: %w", variable, err)
			}
		}
	}
	if config := j.flags.Lookup("config"); config != nil && config.Changed {
		return j.applyConfig(cmd, config.Value.String())
	}
	return nil
}

func (j *job) checkExclusive(isSet func(string) bool) error {
	for _, group := range exclusive {
		set := slices.DeleteFunc(slices.Clone(group), func(name string) bool { return !isSet(name) })
		if len(set) > 1 && group[0] != "sps" && group[0] != "sync" { // those have values that mean "off", and their stage judges them
			return refusal.Errorf("%s contradict each other: give one", strings.Join(set, " and "))
		}
	}
	return nil
}

// suggest sets a flag unless it, or a rival, is set.
func (j *job) suggest(name, value string) error {
	for _, group := range append(exclusive, []string{name}) {
		if slices.Contains(group, name) && slices.ContainsFunc(group, j.flags.Changed) {
			return nil
		}
	}
	if j.flags.Lookup(name) == nil {
		return nil
	}
	return j.flags.Set(name, value)
}

// applyConfig takes the config of run. Another command uses those of its keys that mean the same to it.
func (j *job) applyConfig(cmd *cobra.Command, path string) error {
	known := slices.DeleteFunc(flagNames(runCommand().Flags()), func(name string) bool { return name == "config" })
	entries, err := settings.ReadConfig(path, append(known, settings.InputsKey, "input"))
	if err != nil {
		return err
	}
	if err := j.checkExclusive(func(name string) bool {
		return slices.ContainsFunc(entries, func(e settings.Entry) bool { return e.Key == name })
	}); err != nil {
		return refusal.Errorf("%s: %w", path, err)
	}
	needsInputs := len(j.args) == 0 || cmd.Name() == "send" && len(j.args) == 1
	for _, e := range entries {
		flag, value := j.flags.Lookup(e.Key), strings.Join(e.Values, ",")
		switch {
		case strings.HasPrefix(e.Key, "input") && needsInputs:
			for _, input := range slices.Backward(e.Values) {
				j.args = slices.Insert(j.args, 0, settings.Relative(path, input))
			}
		case flag == nil, cmd.Name() != "run" && slices.Contains([]string{"output", "frames", "durable"}, e.Key):
		case len(e.Values) > 1 && flag.Value.Type() != "list" && e.Key != "nats":
			return refusal.Errorf("%s: line %d: %s takes one value", path, e.Line, e.Key)
		default:
			if flag.Value.Type() == settings.FileType {
				value = settings.Relative(path, value)
			} else if cmd.Name() != "run" && e.Key == "nats" && value == embeddedServer {
				value = embeddedURL(entries)
			}
			if err := j.suggest(e.Key, value); err != nil {
				return refusal.Errorf("%s: line %d: %w", path, e.Line, err)
			}
		}
	}
	return nil
}

// ready logs the line that scripts wait for, whatever the log's level, before any other.
func (j *job) ready(describe func(*zerolog.Event)) {
	j.gate.Open(func() {
		always := j.log.Level(zerolog.InfoLevel)
		always.Info().Func(describe).Msg("ready")
	})
}

// refuseOverwrite keeps an output from destroying what the command reads.
func (j *job) refuseOverwrite(flag, output string, inputs ...string) error {
	target, err := os.Stat(output)
	if err != nil || !target.Mode().IsRegular() {
		return nil
	}
	for _, input := range expandInputs(inputs) {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return refusal.Errorf("%s %s: it is also an input", flag, output)
		}
	}
	return nil
}
