//go:build peers

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// Debian's Python has its GNU Radio.
var gnuRadio = "/usr/bin/python3 " + repository + "/cmd/sdr-jadce/testdata/gnuradio_peer.py"

func peer(t *testing.T, format string, args ...any) (*exec.Cmd, *kit.Buffer) {
	words, out := strings.Fields(fmt.Sprintf(format, args...)), &kit.Buffer{}
	process := exec.CommandContext(kit.Context(t), words[0], words[1:]...)
	process.Stdout, process.Stderr, process.Env = out, out, append(os.Environ(), "PYTHONUNBUFFERED=1")
	kit.Check(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() })
	return process, out
}

func runPeer(t *testing.T, format string, args ...any) {
	t.Helper()
	if process, out := peer(t, format, args...); process.Wait() != nil {
		t.Fatal(out)
	}
}

func TestPeerSenders(t *testing.T) {
	small(t, "")
	do(t, "record --convert ci16_be -o l16 sim/capture.sigmf-meta")
	for _, c := range [][2]string{
		{"--format fc32 udp://:%[1]d?header=seq", gnuRadio + " udp %[1]d"},
		{"zmq+sub://:%[1]d?tags=true", gnuRadio + " pub %[1]d"},
		{"chdr://:%d chdr://:%d chdr://:%d chdr://:%d", gnuRadio + " chdr %d %d %d %d"},
		{"rtp://:%[1]d", "gst-launch-1.0 -q filesrc location=l16.sigmf-data ! " +
			"rawaudioparse pcm-format=s16be sample-rate=48000 num-channels=8 ! rtpL16pay ! udpsink host=127.0.0.1 port=%[1]d"},
	} {
		ports := []any{kit.FreePort("udp"), kit.FreePort("udp"), kit.FreePort("udp"), kit.FreePort("udp")}
		receiver := begin(t, "run --config sim/run.yaml --antennas 4 --top-k 2 --frames 100 --max-latency 1m "+c[0], ports...)
		receiver.ready(t)
		runPeer(t, c[1], ports...)
		if frames, missed, _ := score(t, "sim/truth.jsonl", receiver.succeed(t)); frames != 100 || missed != 0 {
			t.Errorf("%s: %d frames, missed %v\n%s", c[0], frames, missed, &receiver.log)
		}
	}
}

func TestPeerFlowgraphSurvivesAnOverflow(t *testing.T) {
	small(t, "")
	runPeer(t, "grcc -o . %s/configs/usrp_zmq.grc", repository)
	port := kit.FreePort("tcp")
	receiver := begin(t, "run %s --top-k 2 --frames 100 --max-latency 1m zmq+pull://:%d?tags=true", liveFlags, port)
	receiver.ready(t)
	runPeer(t, "%s flowgraph %d", gnuRadio, port)
	out := receiver.succeed(t)
	all := records(t, out)
	frames, missed, _ := score(t, "sim/truth.jsonl", out)
	if frames != 97 || missed != 0 || all[33].Status != frame.Lost || all[40].TimeNS != 5_290_000_000 {
		t.Errorf("%d frames, missed %v, frame 40 at %d ns\n%s", frames, missed, all[40].TimeNS, &receiver.log)
	}
}

func TestPeerFlowgraphTellsALateReaderTheTime(t *testing.T) {
	small(t, "")
	runPeer(t, "grcc -o . %s/configs/usrp_zmq.grc", repository)
	port := kit.FreePort("tcp")
	receiver := begin(t, "run %s --top-k 2 --pin-clock --frames 100 --max-latency 1m zmq+pull://:%d?tags=true", liveFlags, port)
	receiver.ready(t)
	peer(t, "%s flowgraph %d 4037", gnuRadio, port) // a PUSH sink never ends once its reader has gone
	// The capture repeats every 100 frames of 1 ms, from 5.25 s on.
	replayed := records(t, do(t, "run --config sim/run.yaml --top-k 2"))
	for _, r := range records(t, receiver.succeed(t)) {
		want := replayed[(r.TimeNS-5_250_000_000)/1_000_000%100]
		if r.Status != frame.OK || r.Devices[0].ID != want.Devices[0].ID || r.Devices[1].ID != want.Devices[1].ID {
			t.Fatalf("got %+v, want %+v\n%s", r, want, &receiver.log)
		}
	}
}

func TestPeerChannelModelWithEverythingAtOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "pilots --devices 60 --export tx --sps 4 --beacon 63 --period 1000 --offset 500")
	runPeer(t, "%s air", gnuRadio)
	out := do(t, "run --pilots tx/pilots.npy --sync tx/beacon.npy --sps 4 --period 1000 --offset 500 "+
		"--max-cfo 1500 --sample-rate 1e6 --format sc16 rx_ch*.dat")
	frames, missed, ghosts := score(t, "truth.jsonl", out)
	if cfo := *records(t, out)[60].Devices[0].CFOHz; frames != 120 || missed > 0.01 || ghosts > 0.15 || cfo < 700 || cfo > 1300 {
		t.Errorf("%d frames, missed %v, %v false alarms a frame, offset %v Hz", frames, missed, ghosts, cfo)
	}
}

func TestPeerDebiansServerIsKilledAndRestarted(t *testing.T) {
	small(t, "")
	port := kit.FreePort("tcp")
	const start, flags = "nats-server -a 127.0.0.1 -p %d -js -sd store", "--config sim/run.yaml --loop --realtime --frames 1500"
	first, _ := peer(t, start, port)
	begin(t, "worker --nats 127.0.0.1:%d", port)
	run := begin(t, "run %s --nats 127.0.0.1:%d --durable --distribute --retain-bytes 1e8", flags, port)
	subscriber := begin(t, "sub --nats 127.0.0.1:%d --durable d --json --frames 1500", port)
	kit.Eventually(t, "results", func() bool { return subscriber.out.Has(`"frame":200,`) })
	kit.Check(t, first.Process.Kill())
	time.Sleep(500 * time.Millisecond)
	peer(t, start, port)
	run.succeed(t)
	same(t, "the subscriber", subscriber.succeed(t), do(t, "run %s", flags))
}

func TestPeerPythonReadsBothSubjects(t *testing.T) {
	small(t, "")
	port := kit.FreePort("tcp")
	begin(t, "run --config sim/run.yaml --top-k 2 --nats embedded --nats-listen :%d --wait-for-subscriber", port).ready(t)
	process, out := peer(t, "/usr/bin/python3 %s/examples/subscribe.py %d", repository, port)
	if err := process.Wait(); err != nil || strings.Count(out.String(), "channels (2, 4)") != 100 || !out.Has("frame 99 ok [") {
		t.Errorf("%v: %s", err, out)
	}
}

func TestPeerValidatorAcceptsEverySigMFThatWeWrite(t *testing.T) {
	small(t, "--gaps 0.1 --format sc16")
	broker := kit.Server(t, server.Options{}).ClientURL()
	recorder := begin(t, "record --antennas 4 --duration 100ms -o live %s/iq", broker)
	recorder.ready(t)
	do(t, "send sim/capture.sigmf-meta %s/iq", broker)
	recorder.succeed(t)
	do(t, "record --convert cu8 -o narrow %s/ingest/testdata/inline.dat", repository)
	kit.Write(t, ".", "raw.sc16", read("sim/capture.sigmf-data"))
	for _, flags := range []string{
		"--annotations sim/beside.sigmf-meta", "--annotations elsewhere.sigmf-meta", "--annotations none.sigmf-meta --top-k 0",
		"--annotations raw.sigmf-meta --antennas 4 raw.sc16", "--annotations live-copy.sigmf-meta --top-k 1 live.sigmf-meta",
	} {
		do(t, "run --config sim/run.yaml %s", flags)
	}
	files := append(kit.Must(filepath.Glob("*.sigmf-meta")), kit.Must(filepath.Glob("sim/*.sigmf-meta"))...)
	const validate = "/usr/bin/python3 %s/cmd/sdr-jadce/testdata/sigmf_rules.py %s"
	runPeer(t, validate, repository, strings.Join(files, " "))
	kit.Write(t, ".", "wrong", strings.Replace(read("live.sigmf-meta"), `"core:sample_start":0`, `"core:sample_start":-1`, 1))
	if process, _ := peer(t, validate, repository, "wrong"); process.Wait() == nil || len(files) != 8 {
		t.Errorf("the validator passed a negative index, or saw only %v", files)
	}
}
