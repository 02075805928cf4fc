package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// talking simulates three devices with messages, in a folder that becomes the current one.
func talking(t *testing.T, flags string) {
	t.Helper()
	t.Chdir(t.TempDir())
	do(t, "simulate --devices 40 --antennas 8 --active 3 --snr 10..15 --frames 8 --message hi-{id} %s", flags)
}

func TestSymbolsAreTheSameOnWorkersAndFromADurableStream(t *testing.T) {
	talking(t, "--sps 2 --delay 0..1 --max-cfo 300 --tone 15 --guard 200")
	url := kit.Server(t, server.Options{JetStream: true}).ClientURL()
	const flags = "--config sim/run.yaml --symbols --channels"
	want := do(t, "run %s --workers 1", flags)
	begin(t, "worker --nats %s", url)
	same(t, "the run", do(t, "run %s --nats %s --distribute --durable --retain-bytes 1e7 --output -", flags, url), want)
	stored := records(t, do(t, "sub --nats %s --durable d --symbols --frames 8", url))
	for i, r := range records(t, want) {
		for k, device := range r.Devices {
			if got := stored[i].Devices[k].Symbols; len(got) != 100 || fmt.Sprintf("%.3f", got) != fmt.Sprintf("%.3f", device.Symbols) {
				t.Fatalf("frame %d: the subscriber has %v, and the run %v", i, got, device.Symbols)
			}
		}
	}

	kit.Write(t, ".", "out.jsonl", want)
	if report := do(t, "eval --truth sim/truth.jsonl out.jsonl"); !strings.Contains(report, "symbol errors      0 ±0") {
		t.Error(report)
	}
}

func TestEvalCountsTheSymbolsThatDifferFromTheTruth(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.Write(t, ".", "out.jsonl", `{"frame":0,"status":"ok","devices":[{"id":1,"symbols":[[1,1],[-1,1],[-1,1],[-1,-1]]}]}`)
	// The sign of the real part is the high bit of a label, but the low bit in a truth that names no modulation.
	for modulation, want := range map[string]string{`"modulation":"qpsk",`: "0.25", "": "0.75"} {
		kit.Write(t, ".", "truth.jsonl", `{"frame":0,`+modulation+`"devices":[{"id":1,"payload":"0220"}]}`)
		if report := do(t, "eval --truth truth.jsonl out.jsonl"); !strings.Contains(report, "symbol errors      "+want+" ") {
			t.Errorf("%s: %s", modulation, report)
		}
	}
}

func TestAFrameWhosePayloadIsCutOffKeepsItsDetections(t *testing.T) {
	talking(t, "--delay 0..1")
	const flags = "--config sim/run.yaml --format cf32_le --antennas 8 --symbols"
	samples := read("sim/capture.sigmf-data")
	kit.Check(t, os.WriteFile("cut.dat", []byte(samples[:len(samples)-50*8*8]), 0o600))
	all := records(t, do(t, "run %s cut.dat", flags))
	if before, last := all[6], all[7]; before.SymbolCount != 100 || before.NoSymbols != "" ||
		last.Status != frame.OK || len(last.Devices) < 3 || last.SymbolCount != 0 || last.NoSymbols == "" || last.Devices[0].SINRdB != nil {
		t.Errorf("%+v", last)
	}
}

func TestDevicesWithoutAPayloadAreWarnedOf(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "simulate --devices 40 --antennas 8 --active 3 --snr 10..15 --frames 4 --payload 0 --guard 140")
	const flags = "--config sim/run.yaml --noise-window 30:40 --payload-window 70:100 --modulation qpsk"
	for extra, isWarned := range map[string]bool{"": true, "--pilot-only": false} {
		run := begin(t, "run %s %s", flags, extra)
		if all := records(t, run.succeed(t)); len(all[0].Devices) < 3 || run.log.Has("--pilot-only") != isWarned {
			t.Errorf("%q: %+v\n%s", extra, all[0], &run.log)
		}
	}
}

func TestABadPayloadWindowIsRefusedByName(t *testing.T) {
	talking(t, "")
	for command, want := range map[string]string{
		"run --config sim/run.yaml --payload-window 29:10":   "payload-window 29:10: it overlaps the pilot",
		"run --config sim/run.yaml --payload-window 60:10":   "overlaps noise-window 30:34",
		"run --config sim/run.yaml --payload-window 64:101":  "payload-window 64:101: it leaves the period of 164",
		"run --config sim/run.yaml --payload-window 64:1e5":  "from 1 to 65536 symbols",
		"run --config sim/run.yaml --modulation 8psk":        "choose bpsk, qpsk or 16qam",
		"simulate -o other --payload-window 20:100":          "payload-window 20:100: it overlaps the pilot",
		"simulate -o other --payload 20 --message long-text": "1 bytes fit 20 qpsk symbols",
		"bench --modulation bpsk":                            "modulation bpsk needs payload",
	} {
		if c := begin(t, "%s", command); c.code() != 2 || !c.log.Has(want) {
			t.Errorf("%s: exit %d: %s", command, c.code(), &c.log)
		}
	}
}

func TestTheDemoEndsWithMessages(t *testing.T) {
	out := do(t, "demo --frames 3 --nats-listen :0")
	if !regexp.MustCompile(`(29|30) of 30 arrived`).MatchString(out) || !strings.HasSuffix(out, "\"\n") {
		t.Error(out)
	}
}

func TestBenchAndEvalSetThePayloadBesideThePilot(t *testing.T) {
	const cell = "--devices 40 --antennas 8 --active 3 --solver fast --payload 40"
	if out := do(t, "bench %s --duration 1s", cell); !strings.Contains(out, "x the time of its pilot alone") {
		t.Error(out)
	}
	if out := do(t, "eval %s --trials 2 --max-cycles 0.2", cell); !strings.Contains(out, "fast+payload") || !strings.Contains(out, "symbol errors") {
		t.Error(out)
	}
}
