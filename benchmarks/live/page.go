//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/testkit/chromium"
)

// timeUpdates notes the pauses between the page's updates, and between the browser's animation frames.
const timeUpdates = `
	const pauses = { update: [], animation: [] }, last = {};
	const note = (kind) => {
		const now = performance.now();
		if (last[kind] && document.getElementById("status").textContent === "Live") pauses[kind].push(now - last[kind]);
		last[kind] = now;
	};
	new MutationObserver(() => note("update")).observe(document.getElementById("rate"), { childList: true });
	(function animate() { note("animation"); requestAnimationFrame(animate); })();
	window.report = () => Object.entries(pauses).map(([kind, all]) => {
		const at = (share) => all.sort((a, b) => a - b)[Math.floor(share * (all.length - 1))]?.toFixed(0);
		return "page: ms between " + kind + "s: p50 " + at(0.5) + ", p99 " + at(0.99) + ", max " + at(1);
	}).join("\n");
	""`

// openPage does nothing without a browser. leave prints how smoothly the page ran.
func openPage(ctx context.Context, url string) (leave func() error, err error) {
	if *browser == "" {
		return func() error { return nil }, nil
	}
	ctx, stop, err := chromium.Open(ctx, *browser, url)
	if err != nil {
		return nil, err
	}
	if _, err := chromedp.Run(ctx, chromedp.Evaluate[string](timeUpdates)); err != nil {
		stop()
		return nil, err
	}
	time.Sleep(3 * time.Second) // the browser's own start would count as load
	return func() error {
		defer stop()
		report, err := chromedp.Run(ctx, chromedp.Evaluate[string]("report()"))
		if fmt.Println(report); err != nil || *screenshot == "" {
			return err
		}
		picture, err := chromedp.Run(ctx, chromedp.FullScreenshot(100))
		if err != nil {
			return err
		}
		return os.WriteFile(*screenshot, picture, 0o600)
	}, nil
}
