package main

import (
	"math"
	"testing"
)

func TestTheBeaconCommandGivesTimeOffsetAndDrift(t *testing.T) {
	folder := t.TempDir()
	do(t, "simulate -o %s --antennas 1 --active 1 --sps 4 --beacon 63 --beacon-snr 20 --period 900 --lead 333 --frames 100 "+
		"--sample-rate 2M --shift 31k --clock-ppm -40", folder)
	lines := decodeLines[map[string]any](t, do(t, "beacon --config %s/run.yaml --shift 50k --max-cfo 25k", folder))
	if len(lines) != 100 {
		t.Fatalf("%d lines", len(lines))
	}
	for field, want := range map[string][2]float64{"sample": {(333 + 99*900) * (1 - 40e-6), 0.1}, "cfo_hz": {-19e3, 300}, "drift_ppm": {-40, 1}} {
		if got, _ := lines[99][field].(float64); math.Abs(got-want[0]) > want[1] || lines[99]["locked"] != true {
			t.Errorf("%s should be %g: %v", field, want[0], lines[99])
		}
	}
}
