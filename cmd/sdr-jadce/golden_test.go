package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var goldenBinary = flag.String("golden", "", "rewrite testdata/golden/results.jsonl with this released binary")

const goldenResults = "testdata/golden/results.jsonl"

// goldenRun is a command, and the records that the first release gave for it.
type goldenRun struct {
	Command string
	Records []map[string]any
}

func goldenCommands() (commands []string) {
	inputs := map[string]string{"v1": "testdata/v1/capture.sigmf-meta --pilots testdata/v1/pilots.npy"}
	for _, scene := range []string{"v1", "plain", "pulses", "ofdm", "offsets"} {
		input, found := inputs[scene]
		if !found {
			input = "testdata/golden/" + scene + "/capture.sigmf-meta"
		}
		for _, solver := range []string{"sca", "fast", "cwo", "em", "mp"} {
			for _, rule := range []string{
				"--noise-power 2e-4 --top-k 3 --channels", "--noise-power 2e-4 --threshold 5e-5", "--noise-power 2e-4 --false-alarm 1e-4",
				"--noise-power 2e-4 --top-k 3 --refine", "--false-alarm 1e-4",
			} {
				commands = append(commands, fmt.Sprintf("run %s --frames 2 --solver %s %s", input, solver, rule))
			}
		}
	}
	return commands
}

func decodeLines[T any](t *testing.T, lines string) (values []T) {
	for line := range strings.Lines(lines) {
		var value T
		kit.Check(t, json.Unmarshal([]byte(line), &value))
		values = append(values, value)
	}
	return values
}

func rewriteGolden(t *testing.T) {
	var lines []byte
	for _, command := range goldenCommands() {
		out := kit.Must(exec.CommandContext(t.Context(), *goldenBinary, strings.Fields(command)...).Output())
		run := goldenRun{command, decodeLines[map[string]any](t, string(out))}
		for _, record := range run.Records {
			delete(record, "run")
		}
		lines = append(append(lines, kit.Must(json.Marshal(run))...), '\n')
	}
	kit.Check(t, os.WriteFile(goldenResults, lines, 0o600))
}

// goldenSlack is how far each field may lie from the release's: a share of its value, and an amount besides. A field
// that is not listed must be equal, and an infinite amount only asks that the field is there.
type goldenSlack map[string]struct{ share, amount float64 }

// sameModel allows for the rounding of another processor's kernels. Between AVX-512 and AVX2 the release itself moves
// the stop of em by some steps, and a ghost's power by a thousandth of the noise.
var sameModel = goldenSlack{
	"power": {0.01, 2e-7}, "snr_db": {0, 0.05}, "error_variance": {0.01, 0}, "channel": {0, 5e-5}, "margin": {0.01, 0},
	"probability": {0, 0.01}, "misfit": {0.02, 0}, "noise_power": {1e-4, 0}, "iterations": {0.1, 2},
}

// otherSteps is for fast, which stops short of the optimum. On these ten antennas it leaves a power up to 2 % from it, as
// the release's did by other steps.
var otherSteps = goldenSlack{
	"power": {0.04, 2e-7}, "snr_db": {0, 0.17}, "error_variance": {0.01, 0}, "channel": {0, 5e-5}, "margin": {0.01, 0},
	"probability": {0, 0.01}, "misfit": {0.02, 0}, "noise_power": {1e-4, 0}, "iterations": {0.1, 2},
}

// otherFit is for --max-delay, which the release tried at whole symbols only. The same devices must be found at the same
// whole delays. Two fits may differ by twice the spread that noise gives: 12 % for a weak device's power, and √2 times
// the offset's Cramér-Rao bound of 240 Hz, which turns the channel with it. The release fitted noise with its many
// atoms, which lowered misfit by 0.4; its spread is 0.24.
var otherFit = goldenSlack{
	"power": {0.24, 0}, "snr_db": {0, 0.95}, "error_variance": {0.3, 0}, "channel": {0, 4e-3}, "margin": {0.3, 0},
	"probability": {0, 0.01}, "misfit": {0, 0.64}, "noise_power": {1e-4, 0}, "iterations": {0, math.Inf(1)}, "cfo_hz": {0, 680},
}

// compare reports every field of want that got lacks or has another value for. New fields are no fault.
func (s goldenSlack) compare(field string, got, want any, report func(format string, args ...any)) {
	switch want := want.(type) {
	case map[string]any:
		got, _ := got.(map[string]any)
		for key, value := range want {
			s.compare(key, got[key], value, report)
		}
	case []any:
		got, _ := got.([]any)
		if len(got) != len(want) {
			report("%s has %d entries, want %d", field, len(got), len(want))
			return
		}
		for i, value := range want {
			s.compare(field, got[i], value, report)
		}
	case float64:
		number, isNumber := got.(float64)
		if !isNumber || math.Abs(number-want) > s[field].share*math.Abs(want)+s[field].amount {
			report("%s is %v, want %v", field, got, want)
		}
	default:
		if got != want && field != "converged" || got == nil {
			report("%s is %v, want %v", field, got, want)
		}
	}
}

func TestResultsAreTheFirstReleasesFieldByField(t *testing.T) {
	if *goldenBinary != "" {
		rewriteGolden(t)
	}
	runs := decodeLines[goldenRun](t, read(goldenResults))
	if len(runs) != len(goldenCommands()) {
		t.Fatalf("%d golden runs for %d commands", len(runs), len(goldenCommands()))
	}
	for _, run := range runs {
		got, slack := decodeLines[map[string]any](t, do(t, "%s", run.Command)), sameModel
		if strings.Contains(run.Command, "offsets") {
			slack = otherFit
		} else if strings.Contains(run.Command, "fast") {
			slack = otherSteps
		}
		if len(got) != len(run.Records) {
			t.Fatalf("%s: %d records, want %d", run.Command, len(got), len(run.Records))
		}
		for frame, want := range run.Records {
			slack.compare("", got[frame], want, func(format string, args ...any) {
				t.Errorf("%s: frame %d: %s", run.Command, frame, fmt.Sprintf(format, args...))
			})
		}
	}
}
