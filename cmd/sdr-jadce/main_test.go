package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// asProduct makes the test binary the product, for tests that need a process to kill.
const asProduct = "TEST_AS_SDR_JADCE"

var repository = kit.Must(filepath.Abs("../.."))

func TestMain(m *testing.M) {
	if os.Getenv(asProduct) != "" {
		main()
	}
	os.Exit(m.Run())
}

// call is a command that runs in this process.
type call struct {
	out, log  kit.Buffer
	interrupt context.CancelFunc
	exit      chan int
}

func begin(t *testing.T, format string, args ...any) *call {
	return beginWith(t, strings.Fields(fmt.Sprintf(format, args...)))
}

func beginWith(t *testing.T, words []string) *call {
	c := &call{exit: make(chan int, 1)}
	var ctx context.Context
	ctx, c.interrupt = context.WithCancel(kit.Context(t))
	go func() { c.exit <- execute(ctx, words, &c.out, &c.log) }()
	t.Cleanup(func() { c.interrupt(); c.code() })
	return c
}

func (c *call) code() int {
	code := <-c.exit
	c.exit <- code
	return code
}

// ready waits for the first line of the log, and returns its fields.
func (c *call) ready(t *testing.T) (fields map[string]any) {
	t.Helper()
	kit.Eventually(t, "the first line", func() bool { return c.log.Has("\n") })
	line, _, _ := strings.Cut(c.log.String(), "\n")
	if err := json.Unmarshal([]byte(line), &fields); err != nil || fields["message"] != "ready" {
		t.Fatalf("the log begins: %s", line)
	}
	return fields
}

func (c *call) succeed(t *testing.T) string {
	t.Helper()
	if code := c.code(); code != 0 {
		t.Fatalf("exit %d: %s", code, &c.log)
	}
	return c.out.String()
}

func do(t *testing.T, format string, args ...any) string {
	t.Helper()
	return begin(t, format, args...).succeed(t)
}

func spawn(t *testing.T, format string, args ...any) *exec.Cmd {
	kit.SkipIfShort(t, "needs a process of its own")
	process := exec.CommandContext(kit.Context(t), os.Args[0], strings.Fields(fmt.Sprintf(format, args...))...)
	log := &kit.Buffer{}
	process.Env, process.Stderr = append(os.Environ(), asProduct+"=1"), log
	kit.Check(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() })
	kit.Eventually(t, "ready", func() bool { return log.Has("ready") })
	return process
}

// small simulates a cell that is quick to solve, in a folder that becomes the current one.
func small(t *testing.T, flags string) {
	t.Chdir(t.TempDir())
	do(t, "simulate --length 16 --devices 40 --antennas 4 --active 2 --snr 10..15 --period 100 --frames 100 %s", flags)
}

// records has one for each frame, without what differs between runs.
func records(t *testing.T, lines string) (all []publish.Record) {
	for line := range strings.Lines(lines) {
		var r publish.Record
		kit.Check(t, json.Unmarshal([]byte(line), &r))
		for i := range max(r.Frames, 1) {
			if r.Run = ""; r.Status != frame.OK {
				all = append(all, publish.Record{Frame: r.Frame + i, Status: r.Status})
			} else {
				all = append(all, r)
			}
		}
	}
	return all
}

func same(t *testing.T, what, got, want string) {
	t.Helper()
	if a, b := records(t, got), records(t, want); len(b) == 0 || !reflect.DeepEqual(a, b) {
		t.Errorf("%s: %d frames, unlike the %d expected", what, len(a), len(b))
	}
}

func read(path string) string { return string(kit.Must(os.ReadFile(path))) }

// score returns the frames scored, the share missed and the false alarms per frame.
func score(t *testing.T, truth, results string) (frames int, missed, ghosts float64) {
	kit.Write(t, ".", "results.jsonl", results)
	lines := strings.Split(do(t, "eval --truth %s results.jsonl", truth), "\n")
	for i, into := range []any{&frames, &missed, &ghosts} {
		kit.Must(fmt.Sscan(strings.Fields(lines[i])[2], into))
	}
	return frames, missed, ghosts
}
