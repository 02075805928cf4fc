package main

import (
	"os"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// The config that was given reads the capture, and so does the one that simulate writes.
func TestSimulateMakesTheCaptureThatAConfigExpects(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "pilots --length 13 --devices 21 -o A.npy")
	do(t, "pilots --length 47 --devices 1 --kind gaussian --seed 5 -o beacon.npy")
	for name, keys := range map[string]string{
		"blocks":          "noise-power: 3",
		"touching pulses": "sps: 3; period: 39; offset: 1; noise-power: 0.01; conjugate: true",
		"windows":         "sps: 2; period: 301; offset: 777; noise-window: -70:41; payload-window: 31:71; modulation: qpsk; max-delay: 0.7",
		"ofdm in times":   "fft: 16; cp: 4; subcarriers: [-3..-1, 1..4]; sample-rate: 2M; period: 61us; offset: 2.5us; noise-window: 50:30",
		"a later beacon":  "sync: beacon.npy; period: 211; offset: -57; noise-window: 14:37",
	} {
		config := "pilots: A.npy; antennas: 7; false-alarm: 1e-7; " + keys
		kit.Check(t, os.WriteFile("cell.yaml", []byte(strings.ReplaceAll(config, "; ", "\n")), 0o666))
		do(t, "simulate --config cell.yaml --activity 0.1 --snr 8..12 --frames 20")
		if !strings.Contains(read("sim/run.yaml"), "false-alarm: 1e-7\n") {
			t.Errorf("%s: the rule is not in\n%s", name, read("sim/run.yaml"))
		}
		for _, replay := range []string{"--config cell.yaml sim/capture.sigmf-meta", "--config sim/run.yaml"} {
			kit.Check(t, os.WriteFile("out.jsonl", []byte(do(t, "run --channels %s", replay)), 0o666))
			score := do(t, "eval --truth sim/truth.jsonl out.jsonl")
			for _, want := range []string{"scored      20 (", "missed detections  0 ", "false alarms       0 ", "NMSE               0.0"} {
				if !strings.Contains(score, want) {
					t.Errorf("%s, run %s: no %q in\n%s", name, replay, want, score)
				}
			}
		}
	}
}
