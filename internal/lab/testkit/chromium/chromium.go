// Package chromium opens the live page in a headless browser, for tests and benchmarks.
package chromium

import (
	"context"
	"os"
	"time"

	"github.com/chromedp/chromedp"
)

const startPatience = 90 * time.Second

// Open returns the tab's context for chromedp, and a function that ends the browser. An empty program is looked for
// in the usual places.
func Open(ctx context.Context, program, url string) (tab context.Context, stop func(), err error) {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU, chromedp.WindowSize(1280, 960), chromedp.WSURLReadTimeout(startPatience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	if program != "" {
		options = append(options, chromedp.ExecPath(program))
	}
	browser, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	tab, closeTab := chromedp.NewContext(browser)
	stop = func() {
		closeTab()
		stopBrowser()
	}
	if err := chromedp.Do(tab, chromedp.Navigate(url)); err != nil {
		stop()
		return nil, nil, err
	}
	return tab, stop, nil
}
