package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// messagesIn lists the messages of results or of a truth, by frame and device.
func messagesIn(t *testing.T, lines string) map[string]string {
	messages := map[string]string{}
	for line := range strings.Lines(lines) {
		r := decodeOne[publish.Record](t, line)
		for _, d := range r.Devices {
			if d.Message != nil {
				messages[fmt.Sprint(r.Frame, d.ID)] = string(d.Message)
			}
		}
	}
	return messages
}

func TestTheBytesSentReachEveryOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	broker := kit.Server(t, server.Options{}).ClientURL()
	for _, flags := range []string{
		"--code conv --modulation bpsk", "--code conv --modulation 16qam --sps 2", "--code none --fft 32 --cp 8 --subcarriers -7..-1,1..8",
		"--code conv --payload 46", // which holds only the empty message
	} {
		do(t, "simulate --frames 4 --antennas 8 --devices 40 --active 3 --snr 10..20 %s", flags)
		want := messagesIn(t, read("sim/truth.jsonl"))
		subscriber := begin(t, "sub --nats %s --json --until-end", broker)
		subscriber.ready(t)
		outputs := map[string]string{"run": do(t, "run --config sim/run.yaml --solver fast --nats %s -o -", broker), "sub": subscriber.succeed(t)}
		for _, table := range []string{"out.csv", "out.npz", "out.mat"} {
			do(t, "run --config sim/run.yaml --solver fast -o %s", table)
			outputs[table] = do(t, "print %s", table)
		}
		for output, lines := range outputs {
			if got := messagesIn(t, lines); len(want) != 12 || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: %s has %q, want %q", flags, output, got, want)
			}
		}
	}
}

func TestSubShowsTextAsTextAndOtherBytesInHexadecimal(t *testing.T) {
	for message, want := range map[string]string{"": `""`, "21 °C\n": `"21 °C\n"`, "\x1b[2J": "0x1b5b324a", "\xff\x00": "0xff00"} {
		if got := describeMessage([]byte(message)); got != want {
			t.Errorf("%q is shown as %s", message, got)
		}
	}
}

func TestEvalCountsMessagesAgainstATruth(t *testing.T) {
	t.Chdir(t.TempDir())
	// The second device's is text, as a sender without --code writes it. The third's arrives wrong, and the fourth's not at all.
	kit.Write(t, ".", "truth.jsonl", `{"frame":0,"devices":[{"id":1,"message":"00ff"},{"id":2,"message":"12"},`+
		`{"id":3,"message":"aa"},{"id":4,"message":""}]}`)
	results := []byte(`{"frame":0,"status":"ok","devices":[{"id":1,"message":"00ff"},{"id":2,"message":"3132"},` +
		`{"id":3,"message":"ab"},{"id":4,"sinr_db":1}]}`)
	report := do(t, "eval --truth truth.jsonl %s", kit.Write(t, ".", "out.jsonl", results))
	if !regexp.MustCompile(`messages lost +0.5 .*\nmessages per frame 2 .* 1 wrong`).MatchString(report) {
		t.Error(report)
	}
	kit.Write(t, ".", "out.jsonl", bytes.ReplaceAll(results, []byte("message"), []byte("name")))
	if report := do(t, "eval --truth truth.jsonl out.jsonl"); !strings.Contains(report, "no --code") {
		t.Error(report)
	}
}

func TestCancellingCarriesMoreThanDecodingAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "eval --preset messages --antennas 8 --devices 100 --active 18 --snr 5..20 --trials 4 -o figure")
	perFrame := map[string]float64{}
	rows := kit.Must(csv.NewReader(strings.NewReader(read("figure/results.csv"))).ReadAll())
	for _, row := range rows[1:] {
		perFrame[row[0]] = kit.Must(strconv.ParseFloat(row[slices.Index(rows[0], "messages_per_frame")], 64))
	}
	ours, behind, correlator := perFrame["decode and cancel"], perFrame["decoder behind the symbols"], perFrame["correlator told K"]
	if !(ours > 17 && ours > behind && behind > correlator) || read("figure/load.png") == "" {
		t.Errorf("messages per frame: %v", perFrame)
	}
}
