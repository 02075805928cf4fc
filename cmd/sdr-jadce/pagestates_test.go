//go:build peers

package main

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// handFed is a receiver whose frames the test sends one by one, over UDP.
type handFed struct {
	t        *testing.T
	command  string
	receiver *call
	socket   net.Conn
	// capture is the simulation's frames, of which next is sent next.
	capture    []byte
	frameBytes int
	next       int
}

// feedByHand takes the period of the simulation of four antennas in the working directory.
func feedByHand(t *testing.T, period int, flags string) *handFed {
	address := fmt.Sprint("127.0.0.1:", kit.FreePort("udp"))
	command := fmt.Sprintf("run %s --solver fast --max-latency 1m --output out.jsonl --http :%d %s udp://%s?header=none",
		liveFlags, kit.FreePort("tcp"), flags, address)
	socket := kit.Must(net.Dial("udp", address))
	t.Cleanup(func() { _ = socket.Close() })
	return &handFed{
		t: t, command: command, receiver: begin(t, "%s", command), socket: socket,
		capture: []byte(read("sim/capture.sigmf-data")), frameBytes: period * 4 * 8,
	}
}

func (f *handFed) signal() {
	_, _ = f.socket.Write(f.capture[f.next*f.frameBytes%len(f.capture):][:f.frameBytes]) // the test waits for what it causes
	f.next++
}

func (f *handFed) zeros() { _, _ = f.socket.Write(make([]byte, f.frameBytes)) }

// until sends frames until the texts of some elements, joined by bars, match at one instant.
func (f *handFed) until(send func(), page tab, ids, pattern string) {
	f.t.Helper()
	page.matches(ids, pattern, func() { send(); time.Sleep(20 * time.Millisecond) })
}

// settle sends some frames, and returns the records of all so far once the page has them too.
func (f *handFed) settle(page tab, frames int) []publish.Record {
	for range frames {
		f.signal()
		time.Sleep(2 * time.Millisecond)
	}
	kit.Eventually(f.t, "the records", func() bool { return strings.Count(read("out.jsonl"), "\n") == f.next })
	kit.Eventually(f.t, "the page", func() bool { _, last := page.window(); return last == f.next-1 || page.text("status") == "Paused" })
	return records(f.t, read("out.jsonl"))
}

func (f *handFed) stop() {
	f.receiver.interrupt()
	f.receiver.succeed(f.t)
}

// matches waits until the texts of some elements, joined by bars, match at one instant. It does the chores meanwhile.
func (p tab) matches(ids, pattern string, chores ...func()) {
	p.t.Helper()
	want, got := regexp.MustCompile(pattern), ""
	defer func() {
		if !want.MatchString(got) {
			p.t.Logf("the page has %s", got)
		}
	}()
	kit.Eventually(p.t, pattern+" in "+ids, func() bool {
		for _, chore := range chores {
			chore()
		}
		got = p.evaluate("%q.split(' ').map((id) => document.getElementById(id).textContent).join('|')", ids)
		return want.MatchString(got)
	})
}

// present is the state, and what stands for the present. noPresent is the latter in any state but live.
const (
	present   = "status why rate latency noise misfit powers"
	noPresent = `\|–\|–\|–\|–\|$`
)

func TestPeerPageNeverShowsOldValuesAsLive(t *testing.T) {
	small(t, "")
	feed := feedByHand(t, 100, "")
	page := browse(t, feed.receiver)
	page.matches(present, `^Waiting\|.*`+noPresent)
	feed.until(feed.signal, page, present, `^Live\|\|\d.*ms\|.*dB\|.*dB$`)
	page.photograph("live")

	feed.until(feed.zeros, page, present, `^No good frames\|.*no antenna works.*`+noPresent)
	page.photograph("zeros")
	const hasInk = "antennas.getContext('2d').getImageData(0, 0, antennas.width, antennas.height).data.some(Boolean)"
	page.expect("antennas drawn without a good frame", page.evaluate(hasInk), "false")
	page.matches(present, `^Stalled\|.*`+noPresent)
	page.photograph("stalled")

	feed.until(feed.signal, page, "status", "Live")
	page.click("#pause")
	page.shows("status", "Paused")
	oldRun := page.text("run")
	feed.stop()
	page.matches("status why", `^Paused\|.*does not answer`)
	feed.receiver = begin(t, "%s", feed.command)
	newRun := feed.receiver.ready(t)["run"].(string)
	feed.until(feed.signal, page, "status why run", `^Paused\|.*This run is over.*\|`+oldRun)
	page.photograph("paused")
	page.enter("device", "7")
	page.shows("chosen", "no longer keeps this pause")

	page.click("#pause")
	feed.until(feed.signal, page, "status sync run", `^Live\|by period\|.*`+newRun)
	feed.stop()
	page.matches("sync nats "+present, `^–\|–\|Disconnected\|.*`+noPresent)
	page.photograph("disconnected")
}

func TestPeerPageSaysWhenTheBeaconIsLost(t *testing.T) {
	small(t, "--beacon 31 --beacon-snr 15 --period 160")
	feed := feedByHand(t, 160, "")
	page := browse(t, feed.receiver)
	feed.until(feed.signal, page, "status sync", `^Live\|locked`)
	feed.until(feed.zeros, page, "sync "+present, `^searching\|Searching\|.*no beacon lock.*`+noPresent)
	page.photograph("searching")
	feed.until(feed.signal, page, "status sync", `^Live\|locked`)
	page.matches("status sync", `^Stalled\|–`)
}

func TestPeerPageStaysLiveBetweenSlowFrames(t *testing.T) {
	small(t, "")
	feed := feedByHand(t, 100, "--sample-rate 1")
	page := browse(t, feed.receiver)
	feed.settle(page, 2)
	page.matches("status chosen", `^Live\|.*, ([3-9]|\d\d) s ago`)
}

func TestPeerPageShowsEveryFaultAndDoubtOnTheFirstScreen(t *testing.T) {
	small(t, "--antennas 16 --dead 1,3,5,7,9,11,13")
	page := browse(t, begin(t, "run --config sim/run.yaml --offset 3 --solver fast --loop --realtime --output out.jsonl --http :0"))
	page.matches("faults misfit", `^doubt: .*antenna 1 dead.*and \d+ more.*\|doubted`)
	page.click("#faults")
	page.matches("trouble-list", `doubt: \w+in \d+ frames?, last .*antenna 1 dead.*antenna 13 dead`)
	page.photograph("troubles")

	// Low in the chart, a dead antenna has no bar and its neighbour has one.
	const isBar = "antennas.getContext('2d').getImageData(58 + (antennas.width - 66) * (%d + 0.5) / 16, 150, 1, 6).data.every(Boolean)"
	kit.Eventually(t, "a bar for antenna 2 and none for 3", func() bool { return page.evaluate("["+isBar+", "+isBar+"]", 2, 3) == "true,false" })
	page.becomePhone()
	page.expect("the faults are in sight", page.evaluate("faults.getBoundingClientRect().bottom < innerHeight / 2"), "true")
}

func TestPeerDemoPageLooksHealthy(t *testing.T) {
	page := browse(t, begin(t, "demo --http :0 --nats-listen :0"))
	kit.Eventually(t, "40 frames", func() bool { _, last := page.window(); return last > 40 })
	page.matches("status faults misfit messages", `^Live\|No faults or doubts\|trusted.*\|.*"battery \d+ %"`)
	page.expect("warnings", page.evaluate("[...document.querySelectorAll('#tiles .bad')].map((tile) => tile.id)"), "")
	page.photograph("demo")
}
