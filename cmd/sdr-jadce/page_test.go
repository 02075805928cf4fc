//go:build peers

package main

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/testkit/chromium"
)

var screenshot = flag.String("screenshot", "", "save the demo's page to this PNG file")

// browse returns a function that evaluates JavaScript in the page.
func browse(t *testing.T, url string) (evaluate func(script string) string, capture func() []byte) {
	ctx, stop, err := chromium.Open(kit.Context(t), "", url)
	kit.Check(t, err)
	t.Cleanup(stop)
	evaluate = func(script string) string {
		return kit.Must(chromedp.Run(ctx, chromedp.Evaluate[string]("String("+script+")")))
	}
	return evaluate, func() []byte { return kit.Must(chromedp.Run(ctx, chromedp.FullScreenshot(100))) }
}

func shows(t *testing.T, evaluate func(string) string, id, text string) {
	t.Helper()
	kit.Eventually(t, text+" in #"+id, func() bool { return strings.Contains(evaluate("document.getElementById('"+id+"').textContent"), text) })
}

func TestPeerPageKeepsNamesAsTextAndSurvivesStallsAndRestarts(t *testing.T) {
	small(t, "--dead 2")
	const name = "<img src=x onerror=alert(1)>"
	kit.Write(t, ".", "names.csv", "id,name\n7,"+name)
	feed := fmt.Sprint("rtp://127.0.0.1:", kit.FreePort("udp"))
	command := fmt.Sprintf("run %s --threshold 0 --solver mp --output out.jsonl --device-table names.csv --http :%d %s", liveFlags, kit.FreePort("tcp"), feed)
	receiver := begin(t, "%s", command)
	evaluate, _ := browse(t, receiver.ready(t)["page"].(string))
	shows(t, evaluate, "status", "Waiting")
	sender := begin(t, "send --loop sim/capture.sigmf-meta %s", feed)
	evaluate("document.getElementById('device').value = 7")
	for id, text := range map[string]string{"status": "Live", "powers": name, "chosen": name, "faults": "2 dead", "feed": "received"} {
		shows(t, evaluate, id, text)
	}
	kit.Eventually(t, "the raster", func() bool {
		return evaluate("document.getElementById('raster').getContext('2d').getImageData(0, 0, 2000, 300).data.some((x, i, all) => i % 4 == 2 && x > 220 && all[i - 2] < 100)") == "true"
	})
	if images := evaluate("document.images.length"); images != "0" {
		t.Errorf("a name became %s images", images)
	}
	sender.interrupt()
	shows(t, evaluate, "status", "Stalled")
	receiver.interrupt()
	receiver.succeed(t)
	shows(t, evaluate, "status", "Disconnected")
	shows(t, evaluate, "run", begin(t, "%s", command).ready(t)["run"].(string))
}

func TestPeerDemoPageMarksErrors(t *testing.T) {
	evaluate, capture := browse(t, begin(t, "demo --http :0 --nats-listen :0 --active 16").ready(t)["page"].(string))
	shows(t, evaluate, "powers", "missed")
	kit.Eventually(t, "a false alarm", func() bool { return evaluate("document.querySelectorAll('#powers .ghost').length") != "0" })
	if *screenshot != "" {
		time.Sleep(20 * time.Second)
		kit.Check(t, os.WriteFile(*screenshot, capture(), 0o600))
	}
}
