package main

import (
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestADesignedConfigDeliversItsMessages(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	t.Chdir(t.TempDir())
	const cell = "--activity 0.11 --snr 6..12"
	do(t, "design %s --devices 19 --antennas 5 --sample-rate 2M --fft 16 --cp 5 --subcarriers -4..-1,1..3 --message-bytes 3 --loss 0.05 "+
		"--crystal-ppm 2 --carrier 433M --range 210 --trials 120", cell)
	// 2 ppm of 433 MHz are 866 Hz, and 420 m take 2.802 samples.
	if config := read("cell/run.yaml"); !strings.Contains(config, "max-cfo: 866 ") || !strings.Contains(config, "max-delay: 2.81 ") {
		t.Error(config)
	}
	do(t, "simulate --config cell/run.yaml %s --frames 100", cell)
	sent, heard := messagesIn(t, read("sim/truth.jsonl")), messagesIn(t, do(t, "run --config cell/run.yaml sim/capture.sigmf-meta"))
	lost := 0
	for place, message := range sent {
		if len(message) != 3 || heard[place] != message {
			lost++
		}
	}
	if len(sent) < 150 || 20*lost > len(sent) {
		t.Errorf("%d of %d messages are lost", lost, len(sent))
	}
}

func TestDesignRefusesWhatNoTrialIsNeededFor(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, want := range map[string]string{
		"--prach lte0": "no message",
		"--loss 1e-7":  "--trials", "--loss 0": "loss 0", "--activity 0": "activity 0", "--devices 0": "devices 0", "--carrier 1G": "crystal-ppm",
		"--message-bytes 1M": "message-bytes", "--range 1e6": "the limit is the range", "--crystal-ppm 40 --carrier 5G": "frequency offsets",
	} {
		if c := begin(t, "design %s", flags); c.code() != 2 || !c.log.Has(want) {
			t.Errorf("%s: exit %d, %s", flags, c.code(), c.log.String())
		}
	}
}
