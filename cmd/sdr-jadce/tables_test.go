package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestTablesFromRunAndSubScoreAsTheLinesDo(t *testing.T) {
	small(t, "--gaps 0.1")
	broker := kit.Server(t, server.Options{}).ClientURL()
	subscriber := begin(t, "sub --nats %s --channels --output heard.csv", broker)
	subscriber.ready(t)
	do(t, "run --config sim/run.yaml --nats %s --channels --output out.csv", broker)
	subscriber.succeed(t)
	do(t, "run --config sim/run.yaml --channels --output out.jsonl")
	want := do(t, "eval --truth sim/truth.jsonl out.jsonl")
	for _, path := range []string{"out.csv", "heard.csv"} {
		if got := do(t, "eval --truth sim/truth.jsonl %s", path); got != want {
			t.Errorf("%s scores\n%s\nand the lines\n%s", path, got, want)
		}
	}
}

func TestTablesOfAReplayAreReplacedAndOthersKept(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, path := range []string{"out.csv", "out.npz", "out.mat"} {
		kit.Write(t, ".", path, "someone's samples")
		do(t, "demo --frames 2 --output %s", path)
		do(t, "demo --frames 2 --output %s", path)
		if len(records(t, do(t, "print %s", path))) != 2 || read(strings.Replace(path, ".", ".1.", 1)) != "someone's samples" {
			t.Errorf("%s is no table, or the earlier file is gone", path)
		}
	}
	if files := kit.Must(os.ReadDir(".")); len(files) != 6 {
		t.Errorf("the folder holds %v", files)
	}
}

func TestTableIsWholeAfterCtrlC(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot be sent an interrupt")
	}
	small(t, "")
	process := spawn(t, "run --config sim/run.yaml --loop --realtime --top-k 2 --channels --output out.mat")
	kit.Eventually(t, "a first edition", func() bool { return fileHead("out.mat") != nil })
	kit.Check(t, process.Process.Signal(os.Interrupt))
	kit.Check(t, process.Wait())
	frames, _ := kit.Must(matfile.Read("out.mat:frames_frame")).Dims()
	detections, antennas := kit.Must(matfile.Read("out.mat:channel")).Dims()
	if log := process.Stderr.(*kit.Buffer); detections != 2*frames || antennas != 4 || !log.Has(fmt.Sprintf(`"frames":%d,`, frames)) {
		t.Errorf("%d frames and %d x %d channels, after\n%s", frames, detections, antennas, log)
	}
}
