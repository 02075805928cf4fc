package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path"
	"slices"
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
// that is not listed must be equal.
type goldenSlack map[string]struct{ share, amount float64 }

// sameModel allows for the rounding of another processor's kernels. Between AVX-512 and AVX2 the release itself moves
// the stop of em by some steps, and a ghost's power by a thousandth of the noise.
var sameModel = goldenSlack{
	"power": {0.01, 2e-7}, "snr_db": {0, 0.05}, "error_variance": {0.01, 0}, "channel": {0, 5e-5},
	"probability": {0, 0.01}, "misfit": {0.02, 0}, "noise_power": {1e-4, 0}, "iterations": {0.1, 2},
}

// otherSteps is for fast, which stops short of the optimum. On these ten antennas it leaves a power up to 2 % from it, as
// the release's did by other steps.
var otherSteps = goldenSlack{
	"power": {0.04, 2e-7}, "snr_db": {0, 0.17}, "error_variance": {0.01, 0}, "channel": {0, 5e-5},
	"probability": {0, 0.01}, "misfit": {0.02, 0}, "noise_power": {1e-4, 0}, "iterations": {0.1, 2},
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

// isThePapers says whether the paper's model fixes a command's results. The others are free to improve.
func (g goldenRun) isThePapers() bool {
	return !strings.Contains(g.Command, "--false-alarm") && !strings.Contains(g.Command, "offsets")
}

// keepsFields reports the fields of a release's record that got lacks, and any change in which frame it is.
func keepsFields(got, want map[string]any, report func(format string, args ...any)) {
	for key, value := range want {
		isFixed := slices.Contains([]string{"schema", "cell", "frame", "sample", "status"}, key)
		if got[key] == nil || isFixed && got[key] != value {
			report("%s is %v, and was %v", key, got[key], value)
		}
	}
	if devices, _ := got["devices"].([]any); len(devices) > 0 {
		keepsFields(devices[0].(map[string]any), want["devices"].([]any)[0].(map[string]any), report)
	}
}

func goldenRuns(t *testing.T) []goldenRun {
	if *goldenBinary != "" {
		rewriteGolden(t)
	}
	runs := decodeLines[goldenRun](t, read(goldenResults))
	if len(runs) != len(goldenCommands()) {
		t.Fatalf("%d golden runs for %d commands", len(runs), len(goldenCommands()))
	}
	return runs
}

func TestThePapersResultsAndEveryFieldAreTheFirstReleases(t *testing.T) {
	for _, run := range goldenRuns(t) {
		got, slack := decodeLines[map[string]any](t, do(t, "%s", run.Command)), sameModel
		if strings.Contains(run.Command, "fast") {
			slack = otherSteps
		}
		if len(got) != len(run.Records) {
			t.Fatalf("%s: %d records, want %d", run.Command, len(got), len(run.Records))
		}
		for frame, want := range run.Records {
			report := func(format string, args ...any) {
				t.Errorf("%s: frame %d: %s", run.Command, frame, fmt.Sprintf(format, args...))
			}
			if strings.Contains(run.Command, "--solver sca") { // it reaches the same optimum from a better start
				want["iterations"] = min(want["iterations"].(float64), got[frame]["iterations"].(float64))
			}
			if run.isThePapers() {
				slack.compare("", got[frame], want, report)
			} else {
				keepsFields(got[frame], want, report)
			}
		}
	}
}

// goldenScenes describes the stored captures, by their folders.
var goldenScenes = map[string]fitScene{
	"v1":      {length: 12, window: 10},
	"plain":   {length: 16, window: 20},
	"pulses":  {length: 16, window: 45},
	"ofdm":    {length: 16, window: 44},
	"offsets": {length: 16, window: 20, seconds: 16e-5, resolution: 1},
}

func TestTheFirstReleasesCapturesGiveTheirTruth(t *testing.T) {
	for _, command := range goldenCommands() {
		folder := path.Dir(strings.Fields(command)[1])
		fit := goldenScenes[path.Base(folder)]
		fit.noise, fit.isGreedy = 2e-4, strings.Contains(command, "--solver mp")
		if strings.Contains(command, "--noise-power") {
			fit.window = 0
		}
		score := fit.score(t, read(folder+"/truth.jsonl"), do(t, "%s --channels", command))
		forced := 0
		if strings.Contains(command, "v1") && strings.Contains(command, "--top-k 3") {
			forced = 2 // its two frames have two senders each
		}
		if score.missed > 0 || score.ghosts != forced {
			t.Errorf("%s: %d devices missed, and %d false alarms", command, score.missed, score.ghosts)
		}
		score.check(t, command)
	}
}
