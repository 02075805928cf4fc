package settings

import (
	"fmt"
	"slices"
	"testing"

	"github.com/spf13/pflag"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var known = []string{"inputs", "noise-window", "sample-rate", "period"}

const config = "# note\n---\ninputs:\n  - a.dat\n  - 'b c.dat'\nnoise_window: 30:34\nsample-rate: 1e6 # Hz\nperiod:\n"

func TestConfigKeepsValuesAsTyped(t *testing.T) {
	if got := fmt.Sprint(kit.Must(ParseConfig(config, known))); got != "[{3 inputs [a.dat b c.dat]} {6 noise-window [30:34]} {7 sample-rate [1e6]}]" {
		t.Error(got)
	}
	for words, text := range map[string]string{
		`line 2: unknown key "peroid"; the nearest is "period"`: "inputs: a\nperoid: 3",
		"line 1: period takes a plain value":                    "period: {a: 1}",
		"line 2":                                                "period: 1\nperiod: 2",
	} {
		_, err := ParseConfig(text, known)
		kit.Refused(t, err, words)
	}
}

func TestLists(t *testing.T) {
	if got := kit.Must(ParseList("-3..-1,1e1,20..40/10")); !slices.Equal(got, []int{-3, -2, -1, 10, 20, 30, 40}) {
		t.Error(got)
	}
	_, err := ParseList("0..1e9")
	kit.Refused(t, err, "over")
}

func FuzzSettings(f *testing.F) {
	f.Add(config)
	f.Add("-7..-1,1..8/2")
	f.Add("30:34")
	f.Add("1.5ms")
	f.Add("2.4 GHz")
	f.Fuzz(func(t *testing.T, text string) {
		entries, _ := ParseConfig(text, known)
		if list, _ := ParseList(text); len(entries) > len(known) || len(list) > maxListLength {
			t.Error("more than there can be")
		}
		flags, _ := everyKind()
		flags.VisitAll(func(flag *pflag.Flag) {
			if flag.Value.Set(text) == nil && flag.Value.Set(flag.Value.String()) != nil {
				t.Errorf("%s refuses what it shows", flag.Name)
			}
		})
		_ = flags.CountSamples(1e6, "period")
	})
}
