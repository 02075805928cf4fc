package main

import (
	"encoding/csv"
	"image/png"
	"slices"
	"strconv"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestTheAirPresetSetsOurDetectorBesideThePapers(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	t.Chdir(t.TempDir())
	do(t, "eval --preset air --devices 60 --antennas 8 --active 3 --snr 10..20,20..30 --solver fast --trials 20 -o out")
	rows := kit.Must(csv.NewReader(strings.NewReader(read("out/results.csv"))).ReadAll())
	if _, err := png.Decode(strings.NewReader(read("out/air.png"))); err != nil || len(rows) != 1+3*2*2 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		cell := func(column string) string { return row[slices.Index(rows[0], column)] }
		isOutOfItsDepth := strings.Contains(cell("solver"), "paper") && strings.Contains(cell("signal"), "late")
		if missed := kit.Must(strconv.ParseFloat(cell("missed"), 64)); isOutOfItsDepth != (missed > 0.15) {
			t.Errorf("%s misses %v of the devices among %s", cell("solver"), missed, cell("signal"))
		}
	}
}

func TestBenchMakesSignalsAsTheyComeOffTheAir(t *testing.T) {
	out := do(t, "bench --length 12 --devices 20 --antennas 4 --active 2 --duration 300ms --sample-rate 2M "+
		"--fft 32 --cp 12 --subcarriers -6..-1,1..6 --delay 0..2 --profile eva --cheap --max-cfo 1k --tone 10")
	if !strings.Contains(out, "frames per second") {
		t.Error(out)
	}
}
