package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// secondRelease holds what 8862787 wrote: a simulation of four frames in which each device says "hi ID", and the results
// of run with --device-table names.csv --channels --symbols, in each format and as a JetStream store. That was made with
// --retain-for 876000h, since the server deletes older messages.
var secondRelease = filepath.Join(repository, "cmd/sdr-jadce/testdata/8862787")

var anyRunID = regexp.MustCompile(`\d{8}T\d{6}Z-\w+`)

// jsonValues keeps every digit and every field of JSON lines, but for the run's id and how a whole number is spelled.
func jsonValues(lines string) string {
	return regexp.MustCompile(`\.0([,\]}])`).ReplaceAllString(anyRunID.ReplaceAllString(lines, "RUN"), "$1")
}

func TestTablesOfTheSecondReleaseOpenWhole(t *testing.T) {
	want := read(secondRelease + "/results.jsonl")
	for _, suffix := range []string{".jsonl", ".csv", ".npz", ".mat"} {
		path := secondRelease + "/results" + suffix
		if got := do(t, "print %s", path); jsonValues(got) != jsonValues(want) {
			t.Errorf("%s is printed as\n%s", suffix, got)
		}
	}
	const scoring = "eval --truth %[1]s/truth.jsonl %[1]s/results.%s"
	if table, lines := do(t, scoring, secondRelease, "csv"), do(t, scoring, secondRelease, "jsonl"); table != lines {
		t.Errorf("the table scores\n%s\nand the lines\n%s", table, lines)
	}
}

func TestCSVKeepsItsReleasedColumnsInTheirPlaces(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "run --config %[1]s/run.yaml --code none --device-table %[1]s/names.csv --channels --symbols --output now.csv", secondRelease)
	released, _, _ := strings.Cut(read(secondRelease+"/results.csv"), "\n")
	if now, _, _ := strings.Cut(read("now.csv"), "\n"); !strings.HasPrefix(now, released+",") {
		t.Errorf("the header is\n%s\nand was\n%s", now, released)
	}
}

func TestRecordsAreEncodedAsTheSecondReleaseDid(t *testing.T) {
	for line := range strings.Lines(read(secondRelease + "/results.jsonl")) {
		record := decodeOne[publish.Record](t, line)
		if got := string(kit.Must(record.MarshalJSON())) + "\n"; got != line {
			t.Errorf("got\n%swant\n%s", got, line)
		}
	}
}

func decodeOne[T any](t *testing.T, text string) (value T) {
	kit.Check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func TestPacketsOfTheSecondReleaseStillDecode(t *testing.T) {
	got := messagesIn(t, do(t, "run --config %s/run.yaml --code none", secondRelease))
	for frameAndID, message := range got {
		if _, id, _ := strings.Cut(frameAndID, " "); message != "hi "+id {
			t.Errorf("device %s says %q", id, message)
		}
	}
	if len(got) != 6 {
		t.Errorf("its recording gave %d of the 6 messages", len(got))
	}
}

func TestRunMessagesOfTheSecondReleaseOpenWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.Check(t, os.CopyFS("store", os.DirFS(secondRelease+"/store")))
	host := begin(t, "run --config %s/run.yaml --antennas 5 --cell other "+
		"--nats embedded --nats-listen :0 --nats-store store rtp://127.0.0.1:%d", secondRelease, kit.FreePort("udp"))
	heard := do(t, "sub --nats %s --durable new --events --channels --symbols --until-end", host.ready(t)["nats"])
	lines := strings.SplitAfter(strings.TrimSpace(heard), "\n")
	if got := strings.Join(lines[1:len(lines)-1], ""); got != read(secondRelease+"/results.jsonl") {
		t.Errorf("the records are\n%s", got)
	}
	stored := regexp.MustCompile(`\{"schema":1,[^{}]*"(live|ending)"[^{}]*\}`).
		FindAllString(read(secondRelease+"/store/jetstream/$G/streams/JADCE_default/msgs/1.blk"), -1)
	got := decodeOne[any](t, "["+lines[0]+","+lines[len(lines)-1]+"]")
	if want := decodeOne[any](t, `[{"start":`+stored[0]+`},{"end":`+stored[1]+`}]`); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
