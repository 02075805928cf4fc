package main

import (
	"crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func fails(t *testing.T, c *call, code int, words string) {
	t.Helper()
	if c.code() != code || !c.log.Has(words) {
		t.Errorf("want exit %d and %q, got exit %d: %s", code, words, c.code(), &c.log)
	}
}

func holdsFiles(t *testing.T, pattern string, want ...string) {
	t.Helper()
	if got := kit.Must(filepath.Glob(pattern)); !slices.Equal(got, want) {
		t.Errorf("%s matches %v, want %v", pattern, got, want)
	}
}

func TestRecordKeepsAnEarlierRecording(t *testing.T) {
	small(t, "")
	do(t, "record sim/capture.sigmf-meta -o sim/lab")
	want := do(t, "run sim/lab.sigmf-meta")
	// Metadata may name their own samples, and must not then be left describing the new ones.
	named := strings.Replace(read("sim/lab.sigmf-meta"), `"global": {`, `"global": {"core:dataset":"lab.sigmf-data",`, 1)
	kit.Write(t, "sim", "lab.sigmf-meta", named)

	silent := begin(t, "record %s -o sim/lab rtp://127.0.0.1:%d", liveFlags, kit.FreePort("udp"))
	silent.ready(t)
	silent.interrupt()
	fails(t, silent, 1, "no samples")
	holdsFiles(t, "sim/*lab*", "sim/lab.sigmf-data", "sim/lab.sigmf-meta")

	fails(t, begin(t, "record sim/capture.sigmf-meta --samples 1000 -o sim/lab"), 0, "kept as sim/lab.1.sigmf-data")
	same(t, "the earlier recording", do(t, "run sim/lab.1.sigmf-meta"), want)
	if frames := len(records(t, do(t, "run sim/lab.sigmf-meta"))); frames != 10 {
		t.Errorf("the new recording has %d frames", frames)
	}
}

func TestPilotsKeepsWhatDevicesWereLoadedWith(t *testing.T) {
	t.Chdir(t.TempDir())
	const command = "pilots --length 8 --devices 4 --seed %d -o A.npy --export tx"
	do(t, command, 1)
	first := read("A.npy")
	do(t, command, 1)
	holdsFiles(t, "*.npy", "A.npy")
	fails(t, begin(t, command, 2), 0, "kept as A.1.npy")
	if read("A.1.npy") != first || read("tx/pilots.1.npy") != first || read("A.npy") == first {
		t.Error("the first pilots were not kept")
	}
}

func TestSimulateReplacesOnlyASimulation(t *testing.T) {
	small(t, "")
	const again = "simulate --frames 1 --antennas 1 -o sim"
	do(t, "record sim/capture.sigmf-meta -o sim/lab")
	do(t, again)
	holdsFiles(t, "sim/*.1.*", "sim/pilots.1.npy")

	kit.Write(t, "sim", "run.yaml", read("sim/run.yaml")+"solver: fast\n")
	kit.Check(t, errors.Join(os.Rename("sim/lab.sigmf-meta", "sim/capture.sigmf-meta"), os.Rename("sim/lab.sigmf-data", "sim/capture.sigmf-data")))
	samples := read("sim/capture.sigmf-data")
	do(t, again)
	holdsFiles(t, "sim/*.1.*", "sim/capture.1.sigmf-data", "sim/capture.1.sigmf-meta", "sim/pilots.1.npy", "sim/run.1.yaml", "sim/truth.1.jsonl")
	if read("sim/capture.1.sigmf-data") != samples {
		t.Error("the recording was changed")
	}
}

func TestResultsReplaceOnlyThoseOfAReplay(t *testing.T) {
	small(t, "")
	const replay = "run --config sim/run.yaml -o out.jsonl --frames %d"
	kit.Write(t, ".", "out.jsonl", "a user's notes")
	do(t, replay, 7)
	do(t, replay, 5)
	holdsFiles(t, "out*", "out.1.jsonl", "out.jsonl")

	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	silent := begin(t, "run %s -o out.jsonl %s", liveFlags, feed)
	silent.ready(t)
	silent.interrupt()
	fails(t, silent, 0, "no record was written")
	live := begin(t, "run %s -o out.jsonl --frames 3 %s", liveFlags, feed)
	live.ready(t)
	begin(t, "send --loop sim/capture.sigmf-meta %s", feed)
	live.succeed(t)
	do(t, replay, 2)
	for name, frames := range map[string]int{"out.2.jsonl": 5, "out.3.jsonl": 3, "out.jsonl": 2} {
		if got := len(records(t, read(name))); got != frames {
			t.Errorf("%s has %d frames, want %d", name, got, frames)
		}
	}
}

func TestAnnotationsSpoilNoRecording(t *testing.T) {
	small(t, "")
	want := do(t, "run sim/capture.sigmf-meta")
	do(t, "record sim/capture.sigmf-meta --samples 500 -o sim/other")
	other := read("sim/other.sigmf-meta")
	fails(t, begin(t, "run sim/capture.sigmf-meta --annotations sim/other.sigmf-meta"), 2, "another recording")
	collection := fmt.Sprintf(`{"collection":{"core:streams":[{"name":"other","hash":"%x"}]}}`, sha512.Sum512([]byte(other)))
	kit.Write(t, "sim", "set.sigmf-collection", collection)
	fails(t, begin(t, "run sim/other.sigmf-meta --annotations sim/other.sigmf-meta"), 2, "set.sigmf-collection")
	if read("sim/other.sigmf-meta") != other {
		t.Error("the other recording was changed")
	}

	const labels = `{"global":{"core:datatype":"cu8","core:metadata_only":true},"annotations":[{"core:sample_start":1}]}`
	kit.Write(t, ".", "labels.sigmf-meta", labels)
	for range 2 {
		do(t, "run sim/capture.sigmf-meta --annotations labels.sigmf-meta")
	}
	holdsFiles(t, "*labels*", "labels.1.sigmf-meta", "labels.sigmf-meta")

	for _, input := range []string{"sim/capture", "sim/capture.sigmf-data"} {
		do(t, "run %s --annotations ./sim/../sim/capture.sigmf-meta", input)
		same(t, "the annotated "+input, do(t, "run sim/capture.sigmf-meta"), want)
	}
}

// onSmallDisk runs the product in a shell in which no file can grow past a number of 512-byte blocks.
func onSmallDisk(t *testing.T, blocks int, command string) string {
	t.Helper()
	if kit.SkipIfShort(t, "needs a process of its own"); runtime.GOOS == "windows" {
		t.Skip("needs ulimit")
	}
	shell := exec.Command("sh", "-c", fmt.Sprintf(`ulimit -f %d; exec "$0" %s`, blocks, command), os.Args[0])
	shell.Env = append(os.Environ(), asProduct+"=1")
	log, _ := shell.CombinedOutput()
	if shell.ProcessState.ExitCode() != 1 || !strings.Contains(string(log), "file too large") {
		t.Errorf("%s: %v: %s", command, shell.ProcessState, log)
	}
	return string(log)
}

func TestAFullDiskLeavesWhatWasWrittenReadable(t *testing.T) {
	small(t, "--gaps 0.2 --antennas 3")
	want := strings.SplitAfter(do(t, "run sim/capture.sigmf-meta"), "\n")
	startsLike := func(what, got string) {
		t.Helper()
		same(t, what, got, strings.Join(want[:strings.Count(got, "\n")], ""))
	}
	for name, redirection := range map[string]string{"named.jsonl": "-o", "redirected.jsonl": ">"} {
		onSmallDisk(t, 9, "run sim/capture.sigmf-meta "+redirection+" "+name)
		startsLike(name, read(name))
	}
	onSmallDisk(t, 101, "record sim/capture.sigmf-meta -o sim/cut")
	startsLike("the recording", do(t, "run --frames 15 sim/cut.sigmf-meta"))

	before := read("sim/cut.sigmf-meta")
	onSmallDisk(t, 1, "record sim/capture.sigmf-meta -o sim/cut")
	onSmallDisk(t, 1, "run sim/cut.sigmf-meta --annotations sim/cut.sigmf-meta")
	if after := read("sim/cut.sigmf-meta"); after != before || !json.Valid([]byte(after)) {
		t.Errorf("the metadata became %s", after)
	}
	holdsFiles(t, "sim/*cut*", "sim/cut.sigmf-data", "sim/cut.sigmf-meta")
}

func TestAKillLeavesWhatWasWrittenReadable(t *testing.T) {
	small(t, "--gaps 0.2")
	want := strings.SplitAfter(do(t, "run sim/capture.sigmf-meta"), "\n")
	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	recorder := spawn(t, "record %s -o sim/cut %s", liveFlags, feed)
	receiver := spawn(t, "run --loop --realtime -o cut.jsonl sim/capture.sigmf-meta")
	begin(t, "send --loop sim/capture.sigmf-meta %s", feed)
	for name, process := range map[string]*exec.Cmd{"sim/cut.sigmf-data": recorder, "cut.jsonl": receiver} {
		kit.Eventually(t, name, func() bool {
			info, err := os.Stat(name)
			return err == nil && info.Size() > 100_000
		})
		kit.Check(t, process.Process.Kill())
		_ = process.Wait()
	}
	same(t, "the results", strings.Join(strings.SplitAfter(read("cut.jsonl"), "\n")[:20], ""), strings.Join(want[:20], ""))
	if frames := len(records(t, do(t, "run sim/cut.sigmf-meta"))); frames < 30 {
		t.Errorf("the recording has %d frames", frames)
	}
}
