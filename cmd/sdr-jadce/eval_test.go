package main

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// column is the cells under a head in a .csv file, joined by spaces.
func column(path, head string) string {
	rows := kit.Must(csv.NewReader(strings.NewReader(read(path))).ReadAll())
	var cells []string
	for _, row := range rows[1:] {
		cells = append(cells, row[slices.Index(rows[0], head)])
	}
	return strings.Join(cells, " ")
}

func TestAnyNumberCanBeTheAxis(t *testing.T) {
	t.Chdir(t.TempDir())
	const cell = "eval --length 11 --devices 23 --antennas 5 --snr 10..15 --solver fast --trials 20 --sample-rate 50k -o out "
	table := do(t, cell+"--active 2 --max-cfo 0..1k/500 --false-alarm 1e-6,0.2 --x-axis false-alarm --format svg,pdf")
	if got := column("out/results.csv", "max_cfo"); got != "0 500 1000 0 500 1000" {
		t.Errorf("max_cfo: %s", got)
	}
	// None of 40 senders is missed, and (1 - p)^40 = 0.05 at p = 0.0721575.
	got := column("out/curves-missed.csv", "high")
	if got != strings.TrimSpace(strings.Repeat("0.0721575 ", 6)) || !strings.Contains(table, "< 0.072") {
		t.Errorf("bounds %s in\n%s", got, table)
	}
	if ghosts := strings.Fields(column("out/curves-false-alarms.csv", "false alarms")); ghosts[0] != "0" || ghosts[1] < "0.1" {
		t.Errorf("false alarms at 1e-6 and 0.2: %v", ghosts)
	}
	picture := read("out/curves-missed.svg")
	isPDF := strings.HasPrefix(read("out/curves-nmse.pdf"), "%PDF")
	if !strings.Contains(picture, "upper bound") || !strings.Contains(picture, "max-cfo=500") || !isPDF {
		t.Errorf("the figures lack their bounds or labels, or the PDF is none:\n%s", picture)
	}

	do(t, cell+"--activity 0.05,0.2 --max-delay 0..20us/20us --format svg")
	if got := column("out/results.csv", "K") + "; " + column("out/results.csv", "max_delay"); got != "1.15 1.15 4.6 4.6; 0 20 0 20" {
		t.Error(got)
	}
	for flags, want := range map[string]string{
		"--tone 1..9": "step", "--x-axis tone": "several values", "--format jpg": "jpg",
		"--activity 0.1,7": "activity 7", "--active 1 --activity 1": "contradict",
	} {
		if c := begin(t, "%s", cell+flags); c.code() != 2 || !c.log.Has(want) {
			t.Errorf("%s: exit %d, %s", flags, c.code(), c.log.String())
		}
	}
}

func TestAnotherDetectorIsScoredBesideOurs(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.Write(t, ".", "truth.csv", "frame,id,snr_db\n0,1,-3.5\n0,2,1.5\n1,3,1.5\n1,4,1.5\n2,5,-3.5\n2,6,1.5\n")
	kit.Write(t, ".", "ours.csv", "frame,status,id\n0,ok,1\n0,ok,2\n1,ok,3\n1,ok,4\n2,ok,6\n")
	kit.Write(t, ".", "mine.jsonl", `{"frame":2,"devices":[6,0]}`+"\n"+`{"frame":0,"devices":[2]}`)
	do(t, "eval --truth truth.csv --devices 7 ours.csv mine.jsonl -o out --format svg")
	for head, want := range map[string]string{"results": "ours mine", "frames": "3 3", "missed": "0.16667 0.66667", "false_alarms": "0 0.066667"} {
		if got := column("out/score.csv", head); got != want {
			t.Errorf("%s: %s, want %s", head, got, want)
		}
	}
	got := column("out/missed-by-snr.csv", "missed detections")
	if got != "0.5 0 1 0.5" || !strings.Contains(read("out/missed-by-snr.svg"), ">mine<") {
		t.Errorf("by SNR: %s", got)
	}
}
