//go:build unix

package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var resultNames = []string{"out.jsonl", "out.csv", "out.npz", "out.mat"}

func TestAFileHasOneWriterAtATime(t *testing.T) {
	small(t, "")
	kit.Check(t, os.Symlink("out.csv", "link.csv"))
	const run = "run --config sim/run.yaml "
	feed, nobody := fmt.Sprint(" rtp://127.0.0.1:", kit.FreePort("udp")), fmt.Sprint("127.0.0.1:", kit.FreePort("tcp"))
	for endless, second := range map[string]string{
		run + "--loop --realtime -o out.jsonl": run + "-o ./out.jsonl",
		run + "--loop --realtime -o out.csv":   run + "-o link.csv",
		run + "--loop --realtime -o out.npz":   "sub -o out.npz --nats-timeout 1ms --nats " + nobody,
		"record -o lab " + liveFlags + feed:    "record sim/capture.sigmf-meta -o lab.sigmf-meta",
	} {
		first := begin(t, "%s", endless)
		first.ready(t)
		fails(t, begin(t, "%s", second), 2, "another command is writing it")
		first.interrupt()
		first.code()
	}
	holdsFiles(t, ".*")
	do(t, run+"-o out.jsonl")
}

func TestAReplayKeepsResultsThatWereChanged(t *testing.T) {
	small(t, "--frames 3")
	for _, name := range resultNames {
		do(t, "run --config sim/run.yaml -o %s", name)
		do(t, "run --config sim/run.yaml -o %s", name)
		aside := strings.Replace(name, ".", ".1.", 1)
		holdsFiles(t, aside)
		// One byte differs, and the size and the date do not.
		changed, before := []byte(read(name)), kit.Must(os.Stat(name))
		changed[len(changed)/2] ^= 1
		kit.Write(t, ".", name, changed)
		kit.Check(t, os.Chtimes(name, before.ModTime(), before.ModTime()))
		if do(t, "run --config sim/run.yaml -o %s", name); read(aside) != string(changed) {
			t.Errorf("%s was not kept", name)
		}
	}
	const firstRelease = `{"schema":1,"cell":"lab","run":"20261101T101010Z-abcdefgh","frame":0,"sample":0,"status":"ok","devices":[]}` + "\n"
	kit.Write(t, ".", "live.jsonl", firstRelease)
	if do(t, "run --config sim/run.yaml -o live.jsonl"); read("live.1.jsonl") != firstRelease {
		t.Error("the first release's results were not kept")
	}
}

func TestWhatALinkLeadsToIsKept(t *testing.T) {
	small(t, "--frames 3")
	archive := t.TempDir()
	for _, name := range append(resultNames, "sim/lab.sigmf-meta") {
		target := kit.Write(t, archive, strings.TrimPrefix(name, "sim/"), "precious")
		kit.Check(t, os.Symlink(target, name))
		command, check := "run --config sim/run.yaml -o %s", "print %s"
		if strings.Contains(name, "sigmf") {
			command, check = "record sim/capture.sigmf-meta -o %s", "run %s"
		}
		do(t, command, name)
		if read(target) != "precious" || read(strings.Replace(name, ".", ".1.", 1)) != "precious" || len(records(t, do(t, check, name))) != 3 {
			t.Errorf("%s: the earlier file or the new one is gone", name)
		}
	}
	holdsFiles(t, archive+"/.*")
}

func TestATableIsWholeAfterTheTerminalHasGone(t *testing.T) {
	kit.SkipIfShort(t, "needs a process of its own")
	small(t, "")
	const run = "run --config sim/run.yaml --loop --realtime "
	heard := make(chan os.Signal, 1)
	signal.Notify(heard, syscall.SIGHUP) // so that the child does not inherit nohup's deafness
	defer signal.Stop(heard)
	hungUp := spawn(t, run+"-o hup.npz")
	kit.Check(t, hungUp.Process.Signal(syscall.SIGHUP))
	kit.Check(t, hungUp.Wait())
	log := hungUp.Stderr.(*kit.Buffer)
	if frames := len(records(t, do(t, "print hup.npz"))); !log.Has(fmt.Sprintf(`"frames":%d,`, frames)) || !log.Has(`"interrupted"`) {
		t.Errorf("the table has %d frames, after\n%s", frames, log)
	}

	unheard := exec.CommandContext(kit.Context(t), os.Args[0], strings.Fields(run+"--frames 200 -o closed.npz")...)
	unheard.Env = append(os.Environ(), asProduct+"=1")
	pipe := kit.Must(unheard.StderrPipe())
	kit.Check(t, unheard.Start())
	kit.Must(bufio.NewReader(pipe).ReadString('\n'))
	kit.Check(t, pipe.Close())
	kit.Check(t, unheard.Wait())
	if frames := len(records(t, do(t, "print closed.npz"))); frames != 200 {
		t.Errorf("the table has %d frames", frames)
	}
}

func TestWhatATableLacksIsUndelivered(t *testing.T) {
	small(t, "")
	for _, name := range resultNames[1:] {
		log := onSmallDisk(t, 9, "run --config sim/run.yaml -o "+name)
		stored := 0
		if fileHead(name) != nil {
			stored = len(records(t, do(t, "print %s", name)))
		}
		_, frames := numbers(`"STATUS":(\d+)`, log)
		if want := fmt.Sprintf(`"undelivered":%d,`, int(frames)-stored); stored == int(frames) || !strings.Contains(log, want) {
			t.Errorf("%s has %d frames, after\n%s", name, stored, log)
		}
	}
}

func TestASortedTableScoresAsItWas(t *testing.T) {
	small(t, "--gaps 0.1")
	do(t, "run --config sim/run.yaml --channels -o out.csv")
	want, lines := do(t, "eval --truth sim/truth.jsonl out.csv"), slices.Collect(strings.Lines(read("out.csv")))
	for column := range 5 {
		cell := regexp.MustCompile(fmt.Sprintf(`^([^,]*,){%d}`, column))
		slices.SortFunc(lines[1:], func(a, b string) int {
			return strings.Compare(cell.ReplaceAllString(b, ""), cell.ReplaceAllString(a, ""))
		})
		kit.Write(t, ".", "sorted.csv", strings.Join(lines, ""))
		if got := do(t, "eval --truth sim/truth.jsonl sorted.csv"); got != want {
			t.Errorf("sorted by column %d, it scores\n%s\nand not\n%s", column, got, want)
		}
	}
}

func TestAHugeFileWithoutLinesIsNotRead(t *testing.T) {
	small(t, "--frames 2")
	kit.Write(t, ".", "huge.csv", "frame,id,status\n0,1,ok")
	kit.Check(t, os.Truncate("huge.csv", 1<<36))
	fails(t, begin(t, "eval --truth sim/truth.jsonl huge.csv"), 1, "over 16 MiB")
	fails(t, begin(t, "print huge.csv"), 1, "over 16 MiB")
	fails(t, begin(t, "eval --truth huge.csv sim/truth.jsonl"), 1, "over 16 MiB")
	fails(t, begin(t, "print %s", kit.Write(t, ".", "commas.csv", strings.Repeat(",", 2<<20))), 1, "1048576 cells")
	fails(t, begin(t, "run --config sim/run.yaml -o huge.csv"), 0, "kept as huge.1.csv")
}
