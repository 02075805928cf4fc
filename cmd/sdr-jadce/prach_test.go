package main

import (
	"strings"
	"testing"
)

func TestPRACHSweep(t *testing.T) {
	for i, cell := range []string{
		"lte0 --prach-root 128 --prach-zone 5 --antennas 5 --sample-rate 7.68M --shift -1.62M --delay 0..15us --dc 20 --format sc16",
		"lte2 --prach-root 837 --prach-zone 12 --prach-set unrestricted --antennas 3 --max-cfo 250 --delay 1us..50us --dead 1",
		"b4 --prach-spacing 30k --prach-zone 14 --antennas 4 --delay 1us..5us --profile tdlc300 --gain-spread 6",
	} {
		t.Chdir(t.TempDir())
		const folder = "sim"
		do(t, "simulate -o %s --seed %d --frames 6 --active 2 --snr 3..15 --lead 333 --prach %s", folder, i+1, cell)
		do(t, "run --config %s/run.yaml --false-alarm 1e-6 --output %[1]s/out.jsonl", folder)
		results := read(folder + "/out.jsonl")
		if frames, missed, ghosts := score(t, folder+"/truth.jsonl", results); frames != 6 || missed != 0 || ghosts != 0 {
			t.Errorf("%s: %d frames, %v missed, %v ghosts", cell, frames, missed, ghosts)
		}
		if strings.Contains(results, "doubts") || strings.Count(results, "timing_advance") != 12 {
			t.Errorf("%s: %s", cell, results)
		}
	}
}

func TestInspectFindsTheOccasions(t *testing.T) {
	folder := t.TempDir()
	do(t, "simulate -o %s --frames 4 --active 1 --antennas 2 --snr 15..15 --lead 777 --period 5ms --prach lte0 --prach-zone 8", folder)
	if report := do(t, "inspect %s/capture.sigmf-meta", folder); !strings.Contains(report, "--period=9600 --offset=777 ") {
		t.Error(report)
	}
}

func TestPRACHRefusesByName(t *testing.T) {
	for flags, cause := range map[string]string{
		"--prach-set restricted": "restricted sets", "--sample-rate 1M": "sample-rate 1000000", "--shift 500k": "shift 500000",
		"--prach-zone 16": "prach-zone 16", "--fft 64": "prach and fft",
	} {
		c := begin(t, "simulate -o %s --prach lte0 %s", t.TempDir(), flags)
		if code := c.code(); code != 2 || !strings.Contains(c.log.String(), cause) {
			t.Errorf("%s: exit %d, %s", flags, code, c.log.String())
		}
	}
}
