//go:build peers

package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	kit.Check(p.t, chromedp.Do(p.ctx, steps...))
}

func (p tab) becomePhone() {
	p.do(chromedp.EmulateViewport(390, 844, chromedp.EmulateMobile, chromedp.EmulateTouch))
}

func (p tab) chosenID() string { return p.evaluate("document.getElementById('device').value") }

// middle scrolls an element into sight.
func (p tab) middle(selector string) (x, y float64) {
	const script = `((e) => { e.scrollIntoView({block: 'center'}); const b = e.getBoundingClientRect();
		return [b.x + b.width / 2, b.y + b.height / 2].join(' '); })(document.querySelector(%q))`
	kit.Must(fmt.Sscan(p.evaluate(script, selector), &x, &y))
	return x, y
}

// swipe moves a finger from the middle of an element, in small steps as a real one does.
func (p tab) swipe(selector string, right, down float64) {
	touch := func(kind input.DispatchTouchEventType, points ...*input.TouchPoint) {
		kit.Must(chromedp.Call(p.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: points}))
	}
	x, y := p.middle(selector)
	touch("touchStart", &input.TouchPoint{X: x, Y: y})
	for step := 0.125; step <= 1; step += 0.125 {
		touch("touchMove", &input.TouchPoint{X: x + step*right, Y: y + step*down})
	}
	touch("touchEnd")
}

func TestPeerPageShowsADevicesLastDetectionAlsoInAPause(t *testing.T) {
	small(t, "--snr 20..25 --period 400 --code conv --modulation qpsk --message <b>{id}")
	feed := feedByHand(t, 400, "")
	page := browse(t, feed.receiver)
	lastFrames := func(frames int) map[int]int64 {
		last := map[int]int64{}
		for _, r := range feed.settle(page, frames) {
			for _, d := range r.Devices {
				if d.Message != nil {
					last[d.ID] = r.Frame
				}
			}
		}
		return last
	}
	showsAll := func(last map[int]int64) {
		for id, number := range last {
			page.enter("device", fmt.Sprint(id))
			page.matches("chosen message symbols",
				fmt.Sprintf(`^Device %d, frame %d, .*\|"<b>%[1]d" in frame %[2]d, .*\|device %[1]d, SINR .*(ago|now)$`, id, number))
			page.shows("messages", fmt.Sprintf(`"<b>%d"`, id))
		}
	}
	before := lastFrames(2)
	if len(before) < 3 {
		t.Fatalf("only %v were decoded", before)
	}
	showsAll(before)
	page.matches("devices", `Decoded.*100 %`)

	page.click("#pause")
	page.shows("status", "Paused")
	if after := lastFrames(98); len(after) < 30 {
		t.Fatalf("only %v were decoded", after)
	}
	showsAll(before)
	page.enter("device", "40")
	page.shows("chosen", "The ids go from 0 to 39")
}

func TestPeerPageShowsBinaryMessagesInHexadecimal(t *testing.T) {
	small(t, "--snr 20..25 --period 400 --code conv --modulation qpsk --message a\x01é")
	feed := feedByHand(t, 400, "")
	page := browse(t, feed.receiver)
	feed.until(feed.signal, page, "messages message", `0x6101c3a9.*\|0x6101c3a9 in frame`)
}

func TestPeerPageChoosesTheClickedMarkAmong3000Devices(t *testing.T) {
	small(t, "--devices 3000 --length 32 --active 1 --snr 20..25")
	feed := feedByHand(t, 100, "--top-k 1")
	page := browse(t, feed.receiver)
	all := feed.settle(page, 20)
	for range 4 {
		page.click("#zoom-in") // to 22 frames
	}
	x, y, width, height := page.plot()
	for _, r := range all {
		id := r.Devices[0].ID
		page.do(chromedp.MouseClickXY(x+width*(float64(r.Frame)+0.5)/22, y+height*(1-float64(id)/3000)+2)) // a hand is not exact
		page.expect("the clicked device", page.chosenID(), fmt.Sprint(id))
	}
}

// namedCell shows 40 devices that hold still. Device 7 has a long name.
func namedCell(t *testing.T) (page tab, name string) {
	small(t, "--max-delay 2")
	name = strings.Repeat("north_greenhouse_", 6)
	kit.Write(t, ".", "names.csv", "id,name\n7,"+name+"\n30,pump 3")
	feed := feedByHand(t, 100, "--device-table names.csv --sample-rate 1") // which stays live
	page = browse(t, feed.receiver)
	feed.settle(page, 30)
	page.matches("heard", `^[2-4]\d of 40`)
	return page, name
}

func TestPeerPageWorksOnAPhone(t *testing.T) {
	page, name := namedCell(t)
	page.becomePhone()
	const cut = "[...document.querySelectorAll(%q)].filter((e) => e.scrollWidth > e.clientWidth).length"
	page.expect("numbers that are cut", page.evaluate(cut, "html, td:not(.name), th button"), "0")

	page.swipe("#raster", 80, 10)
	page.swipe("#raster", 0, -80)
	page.swipe("#powers li", 0, -60)
	page.swipe("tbody tr:nth-child(5) .activity", 0, -60)
	page.swipe("tbody tr:nth-child(5) .activity", -60, 0)
	page.expect("after swipes", page.text("pause")+page.chosenID(), "Pause")

	page.enter("filter", "greenhouse")
	kit.Eventually(t, "a tap to choose", func() bool { // the first may only end a swipe's glide
		page.do(chromedp.TapXY(page.middle("tbody .id")))
		return page.chosenID() == "7"
	})
	page.shows("name", name)
	page.expect("names that are cut", page.evaluate(cut, "html, #name"), "0")
	page.enter("filter", "")
	page.photograph("named")
}

func TestPeerPageWorksByKeyboard(t *testing.T) {
	page, _ := namedCell(t)
	shifted := func(keys string) chromedp.Action[chromedp.Void] {
		return chromedp.KeyEvent(keys, chromedp.KeyModifiers(chromedp.ModifierShift))
	}
	page.click("th.id button")
	page.evaluate("document.querySelector('th:last-child button').focus()")
	page.do(chromedp.KeyEvent(kb.Tab + strings.Repeat(kb.PageDown, 2) + kb.ArrowDown + kb.Enter))
	page.expect("the 22nd row", page.chosenID(), "21")
	page.do(chromedp.KeyEvent(kb.End + kb.ArrowUp + kb.Enter))
	page.expect("the last row but one", page.chosenID(), "38")

	page.evaluate("raster.focus()")
	page.do(shifted(kb.ArrowUp + kb.ArrowUp))
	page.shows("window", "devices 30 to 39")
	page.do(chromedp.KeyEvent(kb.ArrowDown + kb.ArrowDown + kb.ArrowUp))
	page.shows("window", "devices 25 to 34")
	page.do(shifted(kb.ArrowDown))
	page.shows("window", "devices 20 to 39")

	_, newest := page.window()
	frames := func(first, last int) { page.matches("window", fmt.Sprintf("^Frames %d to %d,", first, last)) }
	page.do(chromedp.KeyEvent("++++++"))
	frames(newest-9, newest)
	page.do(chromedp.KeyEvent(kb.ArrowLeft))
	frames(newest-14, newest-5)
	page.shows("status", "Paused")
	page.do(chromedp.KeyEvent(kb.ArrowRight))
	frames(newest-9, newest)
	page.do(chromedp.KeyEvent(" -"))
	page.shows("pause", "Pause")
	frames(newest-19, newest)
	page.do(chromedp.KeyEvent("0"))
	page.matches("window", `s$`)

	page.click("th.id button") // falling
	page.enter("filter", "3")
	page.expect("an exact id comes first", strings.Join(page.column("id")[:3], " "), "3 39 38")
	page.enter("filter", "barn")
	page.matches("no-match", regexp.QuoteMeta("No device matches “barn”"))
}
