package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const liveFlags = "--config sim/run.yaml --antennas 4 --format fc32 --sample-rate 1e5"

func TestSendRunAndRecordAgreeWithTheFile(t *testing.T) {
	small(t, "--gaps 0.1")
	want, broker := do(t, "run --config sim/run.yaml --channels"), kit.Server(t, server.Options{}).ClientURL()
	for _, form := range []string{"rtp://127.0.0.1:%d", "rtp://127.0.0.1:%d?ssrc=1,2,3,4", "udp://127.0.0.1:%d?header=seq", broker + "/iq.%d"} {
		address := fmt.Sprintf(form, kit.FreePort("udp"))
		send := func(receiver *call) string {
			receiver.ready(t)
			do(t, "send --packet-bytes %d sim/capture.sigmf-meta %s", map[bool]int{true: 32, false: 1000}[strings.HasPrefix(form, "udp")], address)
			return receiver.succeed(t)
		}
		same(t, form, send(begin(t, "run %s --max-latency 1m --channels --frames 100 %s", liveFlags, address)), want)
		send(begin(t, "record %s --duration 100ms -o sim/again %s", liveFlags, address))
		same(t, "the recording of "+form, do(t, "run --channels sim/again.sigmf-meta"), want)
	}
}

func TestARestartedSenderIsPickedUpThroughARelay(t *testing.T) {
	small(t, "")
	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	subject := kit.Server(t, server.Options{}).ClientURL() + "/iq"
	receiver := begin(t, "run %s --top-k 2 --max-latency 1m --frames 200 %s", liveFlags, subject)
	receiver.ready(t)
	begin(t, "send --antennas 4 --format fc32 %s %s", feed, subject).ready(t)
	for range 2 {
		do(t, "send --packet-bytes 2000 sim/capture.sigmf-meta %s", feed)
		time.Sleep(500 * time.Millisecond)
	}
	all := records(t, receiver.succeed(t))
	for i, r := range all[:100] {
		if again := all[100+i]; len(again.Devices) != 2 || again.Devices[1].ID != r.Devices[1].ID || !receiver.log.Has("restarted") {
			t.Fatalf("frame %d: %+v", i, again)
		}
	}
}

func TestALateReceiverPinsItsFramesToWhatSendPlays(t *testing.T) {
	small(t, "")
	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	begin(t, "send --loop --packet-bytes 1000 sim/capture.sigmf-meta %s", feed).ready(t)
	solved := 0
	for _, r := range records(t, do(t, "run %s --pin-clock --max-latency 1m --frames 20 %s", liveFlags, feed)) {
		if r.Status != frame.OK {
			continue
		} else if solved++; len(r.Devices) < 2 || r.Misfit > 2 {
			t.Fatalf("%+v", r)
		}
	}
	if solved == 0 {
		t.Error("no frame was ok")
	}
}

func TestInspectPinsAFeedThatIsAlreadyRunning(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	small(t, "")
	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	begin(t, "send --loop --packet-bytes 1000 sim/capture.sigmf-meta %s", feed).ready(t)
	_, command, _ := strings.Cut(do(t, "inspect --pilots sim/pilots.npy --antennas 4 --format fc32 %s", feed), "  sdr-jadce ")
	for _, r := range records(t, do(t, "%s --frames 20", command)) {
		if len(r.Devices) < 2 || r.Misfit > 1.5 {
			t.Fatalf("%s gave %+v", command, r)
		}
	}
}

func TestAKilledRecordingReplays(t *testing.T) {
	small(t, "--gaps 0.2")
	address := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	recorder := spawn(t, "record %s -o sim/killed %s", liveFlags, address)
	begin(t, "send --loop sim/capture.sigmf-meta %s", address)
	kit.Eventually(t, "samples", func() bool {
		data, err := os.Stat("sim/killed.sigmf-data")
		return err == nil && data.Size() > 32*12000
	})
	kit.Check(t, recorder.Process.Kill())
	same(t, "the recording", do(t, "run --frames 100 sim/killed.sigmf-meta"), do(t, "run sim/capture.sigmf-meta"))
}

func TestAKilledWorkerLosesNothingForADurableSubscriber(t *testing.T) {
	small(t, "")
	url := kit.Server(t, server.Options{JetStream: true}).ClientURL()
	const flags = "--config sim/run.yaml --loop --frames 1500"
	worker := spawn(t, "worker --workers 1 --nats %s", url)
	run := begin(t, "run %s --nats %s --distribute --durable --retain-bytes 1e7 --output -", flags, url)
	kit.Eventually(t, "results", func() bool { return run.out.Has("\n") })
	kit.Check(t, worker.Process.Kill())
	begin(t, "worker --nats %s", url)
	want := do(t, "run %s", flags)
	same(t, "the run", run.succeed(t), want)
	const resume = "sub --nats %s --durable d --json --frames %d"
	same(t, "the subscriber", do(t, resume, url, 700)+do(t, resume, url, 800), want)
}

func TestOneConfigServesARunItsWorkerAndItsSubscriber(t *testing.T) {
	small(t, "")
	kit.Write(t, "sim", "all.yaml", read("sim/run.yaml")+fmt.Sprintf("\nnats: embedded\nnats-listen: :%d\ncell: lab\n", kit.FreePort("tcp")))
	run := begin(t, "run --config sim/all.yaml --distribute --wait-for-subscriber")
	begin(t, "worker --config sim/all.yaml")
	same(t, "the subscriber", do(t, "sub --config sim/all.yaml --json --frames 100"), do(t, "run --config sim/run.yaml --cell lab"))
	run.succeed(t)
}

func TestAReplayWaitsForItsServerOrSaysThatItGaveUp(t *testing.T) {
	small(t, "")
	port := kit.FreePort("tcp")
	if c := begin(t, "run --config sim/run.yaml --nats nats://127.0.0.1:%d --nats-timeout 100ms", port); c.code() != 1 || !c.log.Has("cannot reach") {
		t.Errorf("exit %d: %s", c.code(), &c.log)
	}
	t.Setenv("SDR_JADCE_NATS_TOKEN", "t")
	patient := begin(t, "run --config sim/run.yaml --nats nats://127.0.0.1:%d", port)
	time.Sleep(300 * time.Millisecond)
	kit.Server(t, server.Options{Port: port, Authorization: "t"})
	patient.succeed(t)
	c := begin(t, "run --config sim/run.yaml --durable --nats nats://127.0.0.1:%d", port)
	if c.code() != 1 || !strings.Contains(strings.ToLower(c.log.String()), "jetstream") {
		t.Errorf("exit %d: %s", c.code(), &c.log)
	}
}

func get(url, host string) (int, string) {
	request := kit.Must(http.NewRequest(http.MethodGet, url, nil))
	request.Host = host
	response := kit.Must(http.DefaultClient.Do(request)) //nolint:bodyclose // closed below
	defer response.Body.Close()
	return response.StatusCode, string(kit.Must(io.ReadAll(response.Body)))
}

func TestRoutesAndMetrics(t *testing.T) {
	small(t, "")
	address := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	page := begin(t, "run %s --max-latency 1m --http :0 %s", liveFlags, address).ready(t)["page"].(string)
	do(t, "send sim/capture.sigmf-meta %s", address)
	kit.Eventually(t, "the metrics", func() bool {
		_, text := get(page+"metrics", "")
		return strings.Contains(text, `jadce_frames_total{status="ok"} 100`) && strings.Contains(text, "jadce_feed_received_total")
	})
	for route, want := range map[string]int{"": 200, "healthz": 200, "readyz": 200, "page/state?device=3": 200, "debug/pprof/": 404} {
		if status, _ := get(page+route, ""); status != want {
			t.Errorf("/%s: %d", route, status)
		}
	}
	if status, _ := get(page, "elsewhere.example"); status != http.StatusForbidden || !strings.HasPrefix(page, "http://127.0.0.1:") {
		t.Errorf("%s answered %d to another name", page, status)
	}
}
