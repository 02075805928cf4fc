package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
)

// contradictions are groups of flags of which only one may be set.
var contradictions = [][]string{{"top-k", "threshold", "false-alarm"}, {"noise-power", "noise-window"}, {"active", "activity"}}

// rivals are groups in which a flag that is set keeps a config or a recording from setting another. The first four have
// values that mean "off", so their stage judges whether they contradict each other.
var rivals = append([][]string{{"sync", "track", "pin-clock"}, {"sps", "fft"}, {"prach", "pilots"}, {"delay", "max-delay"}}, contradictions...)

// keysOfRunAlone mean something else to the other commands that read the config of run.
var keysOfRunAlone = []string{"output", "frames", "durable"}

func addConfigFlag(flags settings.Flags) {
	flags.File(new(string), "config", "", "YAML file whose keys are the flags of run, and inputs; flags win")
}

// settle fills the flags that were not given from the environment, and then from the config.
func (j *job) settle(cmd *cobra.Command) error {
	if err := checkContradictions(j.flags.Changed); err != nil {
		return err
	}
	if err := j.applyEnvironment(); err != nil {
		return err
	}
	if config := j.flags.Lookup("config"); config != nil && config.Changed {
		return j.applyConfig(cmd.Name(), config.Value.String())
	}
	return nil
}

func checkContradictions(isSet func(name string) bool) error {
	for _, group := range contradictions {
		set := slices.DeleteFunc(slices.Clone(group), func(name string) bool { return !isSet(name) })
		if len(set) > 1 {
			return fmt.Errorf("%s contradict each other: give one", strings.Join(set, " and "))
		}
	}
	return nil
}

// suggest sets a flag that the command has, unless it or a rival is set.
func (j *job) suggest(name, value string) error {
	if j.flags.Lookup(name) == nil || j.flags.Changed(name) {
		return nil
	}
	for _, group := range rivals {
		if slices.Contains(group, name) && slices.ContainsFunc(group, j.flags.Changed) {
			return nil
		}
	}
	return j.flags.Set(name, value)
}

// applyEnvironment reads the NATS flags, so that a password need not be on the command line.
func (j *job) applyEnvironment() error {
	for _, name := range flagNames(j.flags.FlagSet) {
		variable := "SDR_JADCE_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
		value := os.Getenv(variable)
		if value == "" || !strings.HasPrefix(name, "nats") {
			continue
		}
		if err := j.suggest(name, value); err != nil {
			return fmt.Errorf("%s: %w", variable, err)
		}
	}
	return nil
}

func configKeys() []string {
	keys := slices.DeleteFunc(flagNames(runCommand().Flags()), func(name string) bool { return name == "config" })
	return append(keys, settings.InputsKey, "input")
}

// applyConfig takes the config of run. Another command uses those of its keys that mean the same to it.
func (j *job) applyConfig(command, path string) error {
	entries, err := settings.ReadConfig(path, configKeys())
	if err != nil {
		return err
	}
	hasKey := func(name string) bool {
		return slices.ContainsFunc(entries, func(e settings.Entry) bool { return e.Key == name })
	}
	if err := checkContradictions(hasKey); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	needsInputs := len(j.args) == 0 || command == "send" && len(j.args) == 1 // send's last argument is its target
	for _, entry := range entries {
		if entry.Key == settings.InputsKey || entry.Key == "input" {
			if needsInputs {
				j.prependInputs(path, entry.Values)
			}
			continue
		}
		if command != "run" && slices.Contains(keysOfRunAlone, entry.Key) {
			continue
		}
		if command != "run" && entry.Key == "nats" && strings.EqualFold(entry.Values[0], embeddedServer) {
			entry.Values = []string{embeddedURL(entries)}
		}
		if err := j.applyEntry(path, entry); err != nil {
			return fmt.Errorf("%s: line %d: %w", path, entry.Line, err)
		}
	}
	return nil
}

func (j *job) prependInputs(config string, inputs []string) {
	for _, input := range slices.Backward(inputs) {
		j.args = slices.Insert(j.args, 0, settings.Relative(config, input))
	}
}

func (j *job) applyEntry(config string, entry settings.Entry) error {
	flag := j.flags.Lookup(entry.Key)
	if flag == nil {
		return nil
	}
	takesSeveral := flag.Value.Type() == "list" || entry.Key == "nats"
	if len(entry.Values) > 1 && !takesSeveral {
		return fmt.Errorf("%s takes one value", entry.Key)
	}
	value := strings.Join(entry.Values, ",")
	if flag.Value.Type() == settings.FileType {
		value = settings.Relative(config, value)
	}
	return j.suggest(entry.Key, value)
}
