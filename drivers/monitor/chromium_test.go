package monitor_test

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// tab is the page in a Chromium of its own. Any warning or error on its console fails the test,
// but for the browser's reports of failed requests that match tolerated.
type tab struct {
	*harness
	ctx context.Context
}

func (h *harness) browse(url string, width, height int64, tolerated string) *tab {
	h.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(need.Program(h, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.WSURLReadTimeout(patience))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it does not start otherwise
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	h.Cleanup(release)
	ctx, closeTab := chromedp.NewContext(allocator)
	h.must(chromedp.Do(ctx))
	console := chromedp.Console(ctx)
	h.background(func(context.Context) {
		for m, err := range console {
			if err == nil && !(m.Source == "network" && tolerated != "" && regexp.MustCompile(tolerated).MatchString(m.Text)) &&
				(m.IsException() || m.Type == "error" || m.Type == "warning") {
				h.Errorf("console: %s", m)
			}
		}
	})
	h.Cleanup(func() {
		_ = chromedp.Cancel(ctx) // asks it to quit, and waits
		closeTab()
	})
	t := &tab{h, ctx}
	t.do(chromedp.EmulateViewport(width, height), chromedp.Navigate(url))
	return t
}

func (t *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.ctx, patience)
	defer cancel()
	t.must(chromedp.Do(ctx, steps...))
}

func (t *tab) click(selector string) {
	t.Helper()
	t.do(chromedp.Click(chromedp.CSS(selector), chromedp.NodeVisible))
}

func (t *tab) fill(selector, text string) {
	t.Helper()
	t.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

// until waits for a JavaScript expression to give text that matches a pattern, and returns it.
func (t *tab) until(expression, pattern string) (got string) {
	t.Helper()
	want := regexp.MustCompile(pattern)
	for began := time.Now(); ; time.Sleep(50 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(t.ctx, patience)
		got, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String(("+expression+"))"))
		if cancel(); err == nil && want.MatchString(got) {
			return got
		} else if time.Since(began) > patience {
			t.Fatalf("%s is %q (%v), want %s", expression, got, err, pattern)
		}
	}
}

// shows waits for the visible elements that a selector finds to have text that matches, one a line.
func (t *tab) shows(selector, pattern string) {
	t.Helper()
	t.until(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent).join("\n")`, selector), pattern)
}

// sweeps waits for a canvas to hold a waveform across most of its width and height, and then for
// that to change.
func (t *tab) sweeps(selector string) {
	t.Helper()
	ink := fmt.Sprintf(`(({ width, height }, canvas) => {
		const copy = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
		copy.drawImage(canvas, 0, 0);
		const pixels = new Uint32Array(copy.getImageData(0, 0, width, height).data.buffer);
		const inked = [...pixels.keys()].filter(i => pixels[i] !== 0);
		const wide = new Set(inked.map(i => i %% width)).size > 0.8 * width;
		const tall = new Set(inked.map(i => Math.floor(i / width))).size > 0.35 * height;
		return wide && tall && inked.length < pixels.length / 3 ? "drawn " + inked.reduce((sum, i) => sum + i) : "blank";
	})(...Array(2).fill(document.querySelector(%q)))`, selector)
	first := t.until(ink, `^drawn`)
	t.until(fmt.Sprintf("(now => now !== %q && now)(%s)", first, ink), `^drawn`)
}

func tile(bed string, parts ...string) string {
	return fmt.Sprintf(`[data-bed="%s"]`, bed) + strings.Join(parts, "")
}
