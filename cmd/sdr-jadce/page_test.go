//go:build peers

package main

import (
	"context"
	"flag"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/nats-io/nats-server/v2/server"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/testkit/chromium"
)

var screenshot = flag.String("screenshot", "", "save the manual's picture of the page to this PNG file, named by its full path")

var album = flag.String("album", "", "save pictures of the page in each state, wide and on a phone, to this folder")

// tab is the live page in a browser.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func browse(t *testing.T, receiver *call) tab {
	ctx, stop, err := chromium.Open(kit.Context(t), "", receiver.ready(t)["page"].(string))
	kit.Check(t, err)
	t.Cleanup(stop)
	return tab{t, ctx}
}

func (p tab) evaluate(format string, args ...any) string {
	return kit.Must(chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+fmt.Sprintf(format, args...)+")")))
}

func (p tab) text(id string) string { return p.evaluate("document.getElementById(%q).textContent", id) }

func (p tab) shows(id, text string) {
	p.t.Helper()
	kit.Eventually(p.t, text+" in #"+id, func() bool { return strings.Contains(p.text(id), text) })
}

func (p tab) expect(what, got, want string) {
	p.t.Helper()
	if got != want {
		p.t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

// photograph adds to the album, if one was asked for.
func (p tab) photograph(state string) {
	if *album == "" {
		return
	}
	for _, width := range []int64{390, 1280} {
		p.do(chromedp.EmulateViewport(width, 844), chromedp.Sleep(300*time.Millisecond))
		picture := kit.Must(chromedp.Run(p.ctx, chromedp.FullScreenshot(100)))
		kit.Check(p.t, os.WriteFile(filepath.Join(*album, fmt.Sprint(state, width, ".png")), picture, 0o600))
	}
}

func (p tab) click(selector string) { p.evaluate("document.querySelector(%q).click()", selector) }

func (p tab) enter(id, text string) {
	p.evaluate("Object.assign(document.getElementById(%q), {value: %q}).dispatchEvent(new Event('input'))", id, text)
}

// column is the cells of the device table that are in sight.
func (p tab) column(name string) []string {
	return strings.Split(p.evaluate("[...document.querySelectorAll('#devices td.%s')].map((cell) => cell.textContent).join('|')", name), "|")
}

// window is the frames that the raster says it shows.
func (p tab) window() (first, last int) {
	_, _ = fmt.Sscanf(p.text("window"), "Frames %d to %d", &first, &last) // zeros before the first frame
	return first, last
}

// The raster's plot lies within these margins of its canvas.
const plotInCanvas = "(({clientWidth, clientHeight}) => ({x: 58, y: 8, w: clientWidth - 66, h: clientHeight - 42}))(raster)"

// isLit says whether the raster has a detection's blue at a point of its plot, given from 0 to 1.
func (p tab) isLit(right, up float64) bool {
	const script = "((a) => raster.getContext('2d').getImageData(a.x + %f * a.w, a.y + %f * a.h, 1, 1).data[2] > 200)(%s)"
	return p.evaluate(script, right, 1-up, plotInCanvas) == "true"
}

// plot is where the raster's plot lies in the window.
func (p tab) plot() (x, y, width, height float64) {
	const script = "((a, box) => [box.x + a.x, box.y + a.y, a.w, a.h].join(' '))(%s, raster.getBoundingClientRect())"
	kit.Must(fmt.Sscan(p.evaluate(script, plotInCanvas), &x, &y, &width, &height))
	return x, y, width, height
}

// drag moves the real pointer over the raster's plot, between points given from 0 to 1.
func (p tab) drag(fromRight, fromUp, toRight, toUp float64) {
	x, y, width, height := p.plot()
	toX, toY := x+toRight*width, y+(1-toUp)*height
	kit.Check(p.t, chromedp.Do(p.ctx,
		chromedp.MouseEvent("mousePressed", x+fromRight*width, y+(1-fromUp)*height, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent("mouseMoved", toX, toY, chromedp.ButtonLeft),
		chromedp.MouseEvent("mouseReleased", toX, toY, chromedp.ButtonLeft, chromedp.ClickCount(1)),
	))
}

func TestPeerPageKeepsNamesAsText(t *testing.T) {
	small(t, "--dead 2")
	const name = "<img src=x onerror=alert(1)>"
	kit.Write(t, ".", "names.csv", "id,name\n7,"+name)
	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	page := browse(t, begin(t, "run %s --threshold 0 --solver mp --output out.jsonl --device-table names.csv --http :0 %s", liveFlags, feed))
	page.shows("status", "Waiting")
	page.shows("nats", "off")
	begin(t, "send --loop sim/capture.sigmf-meta %s", feed)
	page.enter("device", "7")
	page.enter("filter", "IMG")
	for id, text := range map[string]string{
		"status": "Live", "powers": name, "name": name, "devices": name, "faults": "2 dead", "feed": "received",
	} {
		page.shows(id, text)
	}
	if images := page.evaluate("document.images.length"); images != "0" {
		t.Errorf("a name became %s images", images)
	}
}

func TestPeerPagePausesAndZoomsToSingleFramesAt1000FramesASecond(t *testing.T) {
	small(t, "")
	receiver := begin(t, "run --config sim/run.yaml --solver fast --loop --realtime --output out.jsonl --http :0")
	page := browse(t, receiver)
	kit.Eventually(t, "400 frames", func() bool { _, last := page.window(); return last > 400 })

	// Dragging pauses, and picks a tenth of the 360 frames and devices 10 to 29 of the 40.
	page.drag(0.501, 0.26, 0.599, 0.74)
	page.shows("status", "Paused")
	first, last := page.window()
	powers := page.text("active")
	kit.Eventually(t, "the run to go on", func() bool { return strings.Count(read("out.jsonl"), "\n") > last+200 })
	if laterFirst, laterLast := page.window(); laterFirst != first || laterLast != last || page.text("active") != powers {
		t.Errorf("paused at frames %d to %d, the page went on to %s", first, last, page.text("window"))
	}
	written := read("out.jsonl")
	shown := records(t, written[:strings.LastIndexByte(written, '\n')+1])[first : last+1]
	for column, r := range shown {
		var want, got []int
		for _, d := range r.Devices {
			if d.ID >= 10 && d.ID < 30 {
				want = append(want, d.ID)
			}
		}
		for row := range 20 {
			if page.isLit((float64(column)+0.5)/float64(len(shown)), (float64(row)+0.5)/20) {
				got = append(got, 10+row)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("frame %d shows the devices %v, and its record has %v", r.Frame, got, want)
		}
	}

	page.click("#earlier")
	if earlier, _ := page.window(); earlier != first-len(shown)/2 {
		t.Errorf("half a screen before frame %d, the page shows %s", first, page.text("window"))
	}
	page.click("#zoom-reset")
	page.click("#zoom-out")
	page.click("#pause")
	kit.Eventually(t, "720 frames, up to newer ones", func() bool { from, to := page.window(); return to > last+200 && to-from == 719 })
}

func TestPeerPageSortsItsDevices(t *testing.T) {
	small(t, "--max-cfo 500 --max-delay 2 --frames 400") // enough for every device to send
	page := browse(t, begin(t, "run --config sim/run.yaml --solver fast --loop --realtime --output out.jsonl --http :0"))
	page.shows("heard", "40 of 40")
	page.click("#pause")
	page.shows("status", "Paused")
	for _, name := range []string{"snrDb", "cfoHz", "delay", "activity"} {
		for _, sign := range []float64{-1, 1} {
			page.click("th." + name + " button")
			var values []float64
			for _, cell := range page.column(name) {
				values = append(values, sign*kit.Must(strconv.ParseFloat(strings.TrimSuffix(cell, " %"), 64)))
			}
			if !slices.IsSorted(values) || values[0] == values[len(values)-1] {
				t.Errorf("sorted by %s with the sign %v, the column is %v", name, sign, page.column(name))
			}
		}
	}
	page.click("th.id button")
	page.evaluate("document.getElementById('table-box').scrollTop = 1e6")
	kit.Eventually(t, "the last device", func() bool { return slices.Contains(page.column("id"), "39") })
	page.enter("filter", "3")
	if ids := strings.Join(page.column("id"), " "); ids != "3 30 31 32 33 34 35 36 37 38 39" {
		t.Errorf("the filter 3 leaves the ids %s", ids)
	}
}

func TestPeerPageShowsANATSOutageAndWhatItCost(t *testing.T) {
	small(t, "")
	broker := kit.Server(t, server.Options{})
	port := broker.Addr().(*net.TCPAddr).Port
	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	page := browse(t, begin(t, "run %s --solver fast --nats nats://user:secret@127.0.0.1:%d --nats-buffer 100000 --http :0 %s",
		liveFlags, port, feed))
	begin(t, "send --loop sim/capture.sigmf-meta %s", feed)
	page.shows("nats", "connected")
	kit.Stop(broker)
	page.shows("nats", "reconnecting")
	page.shows("drops", "frames dropped: NATS outage")
	kit.Server(t, server.Options{Port: port})
	page.shows("nats", "connected")
	page.shows("link", fmt.Sprint("127.0.0.1:", port))
	page.shows("link", "reconnections 1")
	if strings.Contains(page.text("link"), "secret") {
		t.Errorf("the page shows the password: %s", page.text("link"))
	}

	undelivered := regexp.MustCompile(`(?m)^jadce_undelivered_total (\d+)$`)
	kit.Eventually(t, "the page and the metrics to agree", func() bool {
		_, metrics := get(page.evaluate("location.href")+"metrics", "")
		count := undelivered.FindStringSubmatch(metrics)[1]
		return strings.Contains(metrics, "jadce_nats_connected 1") && strings.Contains(page.text("drops"), "· "+count+" frames did not reach")
	})
}

func TestPeerPageShowsTheInterferenceAndADevicesPaths(t *testing.T) {
	small(t, "--antennas 16 --tone 15 --max-delay 2")
	page := browse(t, begin(t, "run --config sim/run.yaml --solver fast --loop --realtime --output out.jsonl --http :0"))
	var levelDB float64
	kit.Eventually(t, "a level", func() bool { _, err := fmt.Sscanf(page.text("interference"), "%f dB", &levelDB); return err == nil })
	if levelDB < 13 || levelDB > 18 {
		t.Errorf("a tone of 15 dB shows as %s", page.text("interference"))
	}
	page.shows("paths", "(0 dB)")
}

// symbolsAround counts the lit pixels of the constellation near a point. The plot is a square from -1.6 to 1.6.
func (p tab) symbolsAround(re, im float64) int {
	const script = `(({clientWidth, clientHeight}) => {
		const side = clientHeight - 42, left = 58 + (clientWidth - 124 - side) / 2, scale = side / 3.2;
		const near = constellation.getContext('2d').getImageData(left + (1.4 + %f) * scale, 8 + (1.4 - %f) * scale, 0.4 * scale, 0.4 * scale);
		return near.data.filter((blue, at) => at %% 4 === 2 && blue > 200).length;
	})(constellation)`
	return kit.Must(strconv.Atoi(p.evaluate(script, re, im)))
}

func TestPeerPageDrawsAChosenDevicesConstellation(t *testing.T) {
	small(t, "--antennas 16 --snr 15..20")
	const payload = "--payload-window 64:36 --modulation qpsk --false-alarm 1e-6"
	page := browse(t, begin(t, "run --config sim/run.yaml %s --solver fast --loop --realtime --output out.jsonl --http :0", payload))
	page.shows("symbols", "SINR")
	page.enter("device", "7")
	page.shows("symbols", "device 7, SINR")
	page.click("#pause")
	page.shows("status", "Paused")
	for _, re := range []float64{-0.707, 0, 0.707} {
		for _, im := range []float64{-0.707, 0, 0.707} {
			if lit, isQPSK := page.symbolsAround(re, im), re != 0 && im != 0; (lit > 0) != isQPSK {
				t.Errorf("%d pixels are lit around %v", lit, complex(re, im))
			}
		}
	}
}

func TestPeerDemoPageMarksErrors(t *testing.T) {
	page := browse(t, begin(t, "demo --http :0 --nats-listen :0 --active 28 --solver fast"))
	page.shows("powers", "missed")
	kit.Eventually(t, "a false alarm", func() bool { return page.evaluate("document.querySelectorAll('#powers .ghost').length") != "0" })
}

// The picture in the manual comes from here, on an idle machine.
func TestPeerPageScreenshot(t *testing.T) {
	if *screenshot == "" {
		t.Skip("no -screenshot file was named")
	}
	t.Chdir(t.TempDir())
	do(t, "simulate --antennas 12 --active 4 --snr 2..12 --tone 15 --dead 3 --frames 2000 --code conv --message meter-{id} --sample-rate 2e4")
	page := browse(t, begin(t, "run --config sim/run.yaml --solver fast --loop --realtime --nats embedded --nats-listen :0 --http :0"))
	page.enter("device", "7")
	kit.Eventually(t, "1000 frames", func() bool { time.Sleep(time.Second); _, last := page.window(); return last > 1000 })
	kit.Check(t, os.WriteFile(*screenshot, kit.Must(chromedp.Run(page.ctx, chromedp.FullScreenshot(100))), 0o600))
}
