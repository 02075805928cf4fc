package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/goleak"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// beginThrough is begin with something in the way of standard output.
func beginThrough(t *testing.T, obstacle func() error, format string, args ...any) *call {
	c := &call{exit: make(chan int, 1)}
	var ctx context.Context
	ctx, c.interrupt = context.WithCancel(kit.Context(t))
	out := obstructed{&c.out, obstacle}
	go func() { c.exit <- execute(ctx, strings.Fields(fmt.Sprintf(format, args...)), out, &c.log) }()
	t.Cleanup(func() { c.interrupt(); c.code() })
	return c
}

type obstructed struct {
	io.Writer
	obstacle func() error
}

func (o obstructed) Write(data []byte) (int, error) {
	if err := o.obstacle(); err != nil {
		return 0, err
	}
	return o.Writer.Write(data)
}

func until(ctx context.Context) func() error {
	return func() error {
		<-ctx.Done()
		return nil
	}
}

func TestAStoreHasOneOwnerAtATime(t *testing.T) {
	small(t, "")
	const command = "run --config sim/run.yaml --nats embedded --nats-listen :0 --durable --retain-bytes 1e7 --nats-store %s"
	first := begin(t, command+" --loop --realtime", "kept")
	first.ready(t)
	fails(t, begin(t, command, "./kept/"), 2, "nats-store ./kept/: another run")
	first.interrupt()
	first.succeed(t)
	do(t, command, "kept")
}

func TestASlipRepeatsNoPassword(t *testing.T) {
	small(t, "")
	const url = "nats://ada:hunter2@127.0.0.1:1"
	kit.Write(t, ".", "slip.yaml", "nats-password: hunter2\nnats: ["+url+"\n")
	for _, command := range []string{
		url, "sub " + url, "help " + url, "run --config sim/run.yaml --nats embedded --nats-listen " + url, "sub --config slip.yaml",
		"sub --cell " + url + " --frames " + url, "run --config sim/run.yaml --http " + url, "sub -nats-password=hunter2",
		"run --config sim/run.yaml --pilots " + url, "run --config sim/run.yaml --nats-timeout 1ms --nats " + url,
	} {
		c := begin(t, "%s", command)
		if c.code(); !c.log.Has("\n") || c.log.Has("hunter2") || c.out.Has("hunter2") {
			t.Errorf("%s: %s%s", command, &c.out, &c.log)
		}
	}
}

func TestADurableSubscriberKeepsAFrameThatItFailedToWrite(t *testing.T) {
	small(t, "")
	url := kit.Server(t, server.Options{JetStream: true}).ClientURL()
	want := do(t, "run --config sim/run.yaml --nats %s --durable --retain-bytes 1e7 -o -", url)
	writes := 0
	first := beginThrough(t, func() error {
		if writes++; writes > 30 {
			return errors.New("disk full")
		}
		return nil
	}, "sub --nats %s --durable d --json", url)
	fails(t, first, 1, "frame 30 of run")
	same(t, "both subscribers", first.out.String()+do(t, "sub --nats %s --durable d --json --until-end", url), want)
}

func TestADurableSubscriberKeepsTheFramesOfATableThatItFailedToWrite(t *testing.T) {
	small(t, "")
	url := kit.Server(t, server.Options{JetStream: true}).ClientURL()
	want := do(t, "run --config sim/run.yaml --nats %s --durable --retain-bytes 1e7 -o -", url)
	for _, table := range []string{"full.csv", "full.npz"} {
		onSmallDisk(t, 2, fmt.Sprintf("sub --nats %s --durable d -o %s", url, table))
	}
	do(t, "sub --nats %s --durable d -o whole.csv --frames 40", url)
	same(t, "the rest", do(t, "sub --nats %s --durable d --json --until-end", url), strings.Join(strings.SplitAfter(want, "\n")[40:], ""))
}

func TestARunThatFailsToStartLeavesNoGoroutines(t *testing.T) {
	small(t, "")
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	broker := kit.Server(t, server.Options{JetStream: true})
	defer kit.Stop(broker)
	c := begin(t, "run --config sim/run.yaml --nats %s --distribute -o absent/out.jsonl", broker.ClientURL())
	fails(t, c, 1, "absent/out.jsonl")
	c.interrupt()
}

func TestAnUnreadOutputEndsWithTheSignalAndIsNamed(t *testing.T) {
	kit.SkipIfShort(t, "waits out the time for shutting down")
	small(t, "")
	url := kit.Server(t, server.Options{}).ClientURL()
	subscriber := begin(t, "sub --nats %s --until-end", url)
	subscriber.ready(t)
	run := beginThrough(t, until(t.Context()), "run --config sim/run.yaml --loop --nats %s -o -", url)
	kit.Eventually(t, "a result", func() bool { return subscriber.out.Has("\n") })
	run.interrupt()
	fails(t, run, 1, "were not delivered to the output: nothing is reading it")
	fails(t, subscriber, 0, `"missed":0,`)
}

// byStatus counts the frames of records that must be in sequence.
func byStatus(t *testing.T, lines string) map[string]int64 {
	counts := map[string]int64{"ok": 0, "lost": 0, "invalid": 0, "dropped": 0}
	var next int64
	for line := range strings.Lines(lines) {
		var r publish.Record
		if kit.Check(t, json.Unmarshal([]byte(line), &r)); r.Schema == 0 {
			continue
		}
		if r.Frame != next {
			t.Fatalf("frame %d came in place of %d", r.Frame, next)
		}
		next += max(r.Frames, 1)
		counts[string(r.Status)] += max(r.Frames, 1)
	}
	return counts
}

// numbers finds the counts by status in a text. The pattern captures a status and its count.
func numbers(pattern, text string) (counts map[string]int64, total int64) {
	counts = map[string]int64{}
	for _, match := range regexp.MustCompile(strings.Replace(pattern, "STATUS", "(ok|lost|invalid|dropped)", 1)).FindAllStringSubmatch(text, 4) {
		counts[match[1]] = kit.Must(strconv.ParseInt(match[2], 10, 64))
		total += counts[match[1]]
	}
	return counts, total
}

// TestEveryFrameIsAccountedForThroughAllFaults mixes feed loss, NaN, server restarts, a buffer that overflows, an
// output that nobody reads and a subscriber that fails to write.
func TestEveryFrameIsAccountedForThroughAllFaults(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	const seed, frames, outages = 15, 9000, 2
	random := rand.New(rand.NewPCG(seed, 0))
	small(t, fmt.Sprint("--format fc32 --sample-rate 3e5 --gaps 0.1 --seed ", seed))
	samples := []byte(read("sim/capture.sigmf-data"))
	for range 30 {
		copy(samples[4*random.IntN(len(samples)/4):], "\x00\x00\xc0\x7f") // NaN
	}
	kit.Check(t, os.WriteFile("sim/capture.sigmf-data", samples, 0o600))

	options := server.Options{Port: kit.FreePort("tcp"), JetStream: true, StoreDir: t.TempDir()}
	broker := kit.Server(t, options)
	url, feed := broker.ClientURL(), fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	unread, startReading := context.WithCancel(t.Context())
	defer startReading()
	run := beginThrough(t, until(unread), "run %s --sample-rate 3e5 --solver mp --top-k 2 --frames %d --http :0 -o - "+
		"--nats %s --durable --retain-bytes 1e8 --nats-buffer 200000 %s", liveFlags, frames, url, feed)
	page := run.ready(t)["page"].(string)
	var metrics map[string]int64
	var text string
	reach := func(frame int64) {
		kit.Eventually(t, fmt.Sprint("frame ", frame), func() bool {
			time.Sleep(20 * time.Millisecond) // each look costs as much as many frames
			_, text = get(page+"metrics", "")
			var total int64
			metrics, total = numbers(`jadce_frames_total\{status="STATUS"\} (\d+)`, text)
			return total >= frame
		})
	}
	writes, failsAt := 0, 10+random.IntN(40)
	failing := beginThrough(t, func() error {
		if writes++; writes > failsAt {
			return errors.New("disk full")
		}
		return nil
	}, "sub --nats %s --durable d --json", url)
	sender := begin(t, "send --loop --skip-checksum sim/capture.sigmf-meta %s", feed)
	sender.ready(t)
	fails(t, failing, 1, "disk full")
	subscriber := begin(t, "sub --nats %s --durable d --events --until-end", url)
	for i := range int64(outages) {
		start := i*frames/outages + random.Int64N(2000)
		reach(start)
		kit.Stop(broker)
		reach(start + 500 + random.Int64N(1000))
		broker = kit.Server(t, options)
	}
	reach(frames)
	sender.interrupt()
	_, state := get(page+"page/state", "")
	shown, _ := numbers(`"STATUS":(\d+)`, state[strings.Index(state, `"frames":{`):])
	received := failing.out.String() + subscriber.succeed(t) // while standard output is still blocked
	startReading()
	written := byStatus(t, run.succeed(t))

	summary, total := numbers(`"STATUS":(\d+)`, run.log.String()[strings.LastIndex(run.log.String(), `"frames":`):])
	announced, _ := numbers(`"STATUS":(\d+)`, received[strings.Index(received, `{"end"`):])
	views := map[string]map[string]int64{"metrics": metrics, "page": shown, "subscriber": byStatus(t, received), "run's end": announced}
	for view, counts := range views {
		if !maps.Equal(counts, summary) {
			t.Errorf("the summary has %v, and the %s %v", summary, view, counts)
		}
	}
	if total != frames || written["ok"]+written["lost"]+written["invalid"]+written["dropped"] != frames {
		t.Errorf("of %d frames, the summary has %v and the output %v", frames, summary, written)
	}
	if strings.Contains(text, "jadce_undelivered_total 0\n") || !strings.Contains(text, "jadce_undelivered_total ") {
		t.Error("the metrics count no undelivered frame")
	}
	if min(summary["ok"], summary["lost"], summary["invalid"], summary["dropped"]) == 0 || !strings.Contains(received, "NATS outage") {
		t.Errorf("a fault did not strike: %v", summary)
	}
}
