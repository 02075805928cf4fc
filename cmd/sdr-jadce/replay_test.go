package main

import (
	"encoding/json"
	"fmt"
	"image/png"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsserver"
)

func TestDemoWorksWhenTheUsualPortIsTaken(t *testing.T) {
	if squatter, err := net.Listen("tcp", natsserver.DefaultAddress); err == nil {
		defer func() { _ = squatter.Close() }()
	}
	t.Chdir(t.TempDir())
	out := do(t, "demo --frames 20 --output out.jsonl")
	var missed float64
	_, scored, _ := strings.Cut(out, "over the 20 frames received:\n  missed detections")
	if _, err := fmt.Sscan(scored, &missed); err != nil || missed > 0.05 || len(records(t, read("out.jsonl"))) != 20 {
		t.Error(out)
	}
}

func TestEveryImpairmentIsOvercome(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	for _, flags := range []string{
		"--guard 0 --period 30 --dc 10",
		"--dc 15 --gain-spread 6 --noise-drift 10 --bursts 0.2 --dead 1 --stuck 2 --clipping 3 --format sc16",
		"--max-cfo 1000 --max-delay 2 --sps 2 --kind gaussian",
		"--fft 32 --cp 8 --subcarriers -7..-1,1..8 --beacon 60 --clock-ppm 100 --shift 5000 --lead 333",
		"--sps 4 --beacon 63 --clock-ppm -100 --slips 0.03 --gaps 0.03 --kind zadoff-chu",
	} {
		t.Chdir(t.TempDir())
		do(t, "simulate --devices 60 --antennas 12 --active 4 --snr 0..10 --frames 60 %s", flags)
		frames, missed, ghosts := score(t, "sim/truth.jsonl", do(t, "run --config sim/run.yaml --solver fast"))
		if frames < 52 || missed > 0.01 || ghosts > 0.25 {
			t.Errorf("%s: %d frames, missed %v, %v false alarms a frame", flags, frames, missed, ghosts)
		}
	}
}

func TestDamageCostsOnlyItsFrames(t *testing.T) {
	small(t, "")
	data := []byte(read("sim/capture.sigmf-data"))
	copy(data[32*305:], "\x00\x00\xc0\x7f")
	clear(data[32*500 : 32*600])
	kit.Write(t, ".", "cut.dat", data[:32*910-3])
	c := begin(t, "run --config sim/run.yaml --antennas 4 --format fc32 cut.dat")
	all := records(t, c.succeed(t))
	if len(all) != 9 || all[3].Status != frame.Invalid || all[5].Status != frame.Invalid || len(all[6].Devices) < 2 ||
		!c.log.Has("middle of a pilot") {
		t.Errorf("%+v\n%s", all, &c.log)
	}
	if c := begin(t, "run --config sim/run.yaml --offset 3 --solver fast"); c.succeed(t) == "" || strings.Count(c.log.String(), "--offset 0") != 1 {
		t.Errorf("a wrong offset should give one warning: %s", &c.log)
	}
}

func TestBadUsageIsRefusedByName(t *testing.T) {
	small(t, "")
	kit.Write(t, ".", "typo.yaml", "period: 100\nofset: 3\n")
	kit.Write(t, ".", "kept.jsonl", "earlier results")
	for flags, words := range map[string]string{
		"--top-k 3 --threshold 1": "top-k and threshold", "--top-k 41": "top-k 41", "--period 7": "period 7", "--antennas 5": "antennas 5",
		"--noise-power 0": "noise-power", "--noise-window 10:20": "noise-window 10:20", "--format cf33": "cf33", "--cell a.b": "cell",
		"--config typo.yaml": `line 2: unknown key "ofset"; the nearest is "offset"`,
		"--solvr x":          "--solver", "--workers 0": "workers", "--durable": "--nats",
		"--fft 8 --subcarriers 1 --max-delay 1": "cyclic prefix", "--output sim/capture.sigmf-data": "also an input",
		"--nats embedded --nats-listen 0.0.0.0:0": "nats-open",
	} {
		if c := begin(t, "run --output kept.jsonl sim/capture.sigmf-meta %s", flags); c.code() != 2 || !c.log.Has(words) {
			t.Errorf("%s: exit %d, %s", flags, c.code(), &c.log)
		}
	}
	if c := begin(t, "run absent.sigmf-meta"); c.code() != 1 || !c.log.Has("absent.sigmf-meta") || read("kept.jsonl") != "earlier results" {
		t.Errorf("exit %d, %s", c.code(), &c.log)
	}
}

func TestFlagsWinOverTheConfigAndLoopsGoOn(t *testing.T) {
	small(t, "")
	kit.Write(t, "sim", "mine.yaml", "\ufeffinputs: capture.sigmf-meta\r\ntop_k: 5\r\nframes: 2.5e2\r\nloop: yes\r\ndevice-table: names.csv\r\n")
	kit.Write(t, "sim", "names.csv", "id;name\n39;<b>Zoë</b>\n")
	all := records(t, do(t, "run --config sim/mine.yaml --threshold 0 --noise-power 2e-4 --solver mp"))
	if len(all) != 250 || all[7].Devices[39].Name != "<b>Zoë</b>" || fmt.Sprint(all[7].Devices) != fmt.Sprint(all[207].Devices) {
		t.Errorf("%d frames", len(all))
	}
}

func TestAnnotationsPointIntoTheDataset(t *testing.T) {
	small(t, "--gaps 0.1")
	want := do(t, "run --top-k 2 sim/capture.sigmf-meta")
	const foreign = `"lab:started_ns": 1700000000123456789`
	kit.Write(t, "sim", "capture.sigmf-meta", strings.Replace(read("sim/capture.sigmf-meta"), `"core:version"`, foreign+`,"core:version"`, 1))
	for range 2 {
		do(t, "run --top-k 2 --annotations sim/capture.sigmf-meta sim/capture.sigmf-meta")
	}
	same(t, "the annotated recording", do(t, "run --top-k 2 sim/capture.sigmf-meta"), want)
	if !strings.Contains(read("sim/capture.sigmf-meta"), foreign) {
		t.Error("another program's field was changed")
	}
	var file struct{ Annotations []sigmf.Annotation }
	kit.Check(t, json.Unmarshal([]byte(read("sim/capture.sigmf-meta")), &file))
	last := file.Annotations[len(file.Annotations)-1]
	if len(file.Annotations) != 2*strings.Count(want, `"ok"`) || last.Frame != 99 ||
		last.SampleStart != int64(len(read("sim/capture.sigmf-data"))/32-100) {
		t.Errorf("%d annotations, ending with %+v", len(file.Annotations), last)
	}
}

func TestInspectFindsWhatItWasNotTold(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	for flags, want := range map[string]string{
		"--period 137 --lead 41 --dc 10":     "period 137, offset 41",
		"--period 30 --guard 0 --lead 7":     "period 30, offset 7",
		"--beacon 40 --period 1500 --lead 9": "period 1500, offset 49",
		"--active 0":                         "found none",
	} {
		t.Chdir(t.TempDir())
		do(t, "simulate --devices 100 --antennas 8 --active 6 --snr -3..5 --frames 24 %s", flags)
		data := []byte(read("sim/capture.sigmf-data"))
		for pair := range slices.Chunk(data, 8) {
			copy(pair, slices.Concat(pair[4:], pair[:4]))
		}
		kit.Write(t, ".", "swapped.cf32", data)
		out := do(t, "inspect --pilots sim/pilots.npy --antennas 8 --plot p.png swapped.cf32")
		_, err := png.Decode(strings.NewReader(read("p.png")))
		if err != nil || !strings.Contains(out, want) || strings.Contains(out, "looks wrong") {
			t.Errorf("%s: %v\n%s", flags, err, out)
		} else if _, command, found := strings.Cut(out, "  sdr-jadce "); found {
			if _, missed, _ := score(t, "sim/truth.jsonl", do(t, "%s", command)); missed > 0.02 {
				t.Errorf("%s misses %v", command, missed)
			}
		}
	}
	do(t, "simulate --antennas 12")
	kit.Check(t, os.Rename("sim/capture.sigmf-data", "raw"))
	out := do(t, "inspect --format fc32 --antennas 8 raw") + do(t, "inspect --format sc16 --antennas 12 raw")
	if !strings.Contains(out, "--antennas 12") || !strings.Contains(out, "datatype looks wrong") {
		t.Error(out)
	}
}

func TestEvalIsSeededAndDraws(t *testing.T) {
	t.Chdir(t.TempDir())
	var missed [2][]string
	for i := range missed {
		do(t, "eval --length 8 --devices 20 --active 3 --antennas 4,8 --solver fast,mp+refine --trials 25 --workers %d -o out", i+1)
		for line := range strings.Lines(read("out/results.csv")) {
			missed[i] = append(missed[i], strings.Split(line, ",")[9:17]...)
		}
	}
	if _, err := png.Decode(strings.NewReader(read("out/curves.png"))); err != nil || len(missed[0]) != 40 || !slices.Equal(missed[0], missed[1]) {
		t.Errorf("%v, %v", missed, err)
	}
	if out := do(t, "bench --length 8 --devices 20 --antennas 4 --active 2 --duration 300ms"); !strings.Contains(out, "p99") {
		t.Error(out)
	}
}

// testdata/v1 holds what the first release wrote.
func TestFilesOfTheFirstReleaseStillOpen(t *testing.T) {
	folder := filepath.Join(repository, "cmd/sdr-jadce/testdata/v1")
	t.Chdir(t.TempDir())
	for _, results := range []string{
		read(folder + "/results.jsonl"),
		do(t, "run --config %s/run.yaml --top-k 2", folder), do(t, "run --top-k 2 %s/capture.sigmf-meta", folder),
	} {
		if frames, missed, ghosts := score(t, folder+"/truth.jsonl", results); frames != 6 || missed != 0 || ghosts != 0 {
			t.Errorf("%d frames, missed %v", frames, missed)
		}
	}
	kit.Check(t, os.CopyFS("store", os.DirFS(folder+"/store")))
	host := begin(t, "run --config %s/run.yaml --antennas 2 --cell other "+
		"--nats embedded --nats-listen :0 --nats-store store rtp://:%d", folder, kit.FreePort("udp"))
	same(t, "the stream", do(t, "sub --nats %s --durable new --json --frames 6", host.ready(t)["nats"]), read(folder+"/results.jsonl"))
}
