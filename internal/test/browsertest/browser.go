// Package browsertest drives Chromium for tests. A step that fails ends the test, and says what the page showed.
//
// Set SCREENSHOTS to a folder to get the pictures that tests ask for with Tab.Screenshot.
package browsertest

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

// Open starts a browser with a fresh profile for the length of the test, and returns its first tab.
// Without Chromium it skips the test, or fails it if CI is "true".
func Open(t testing.TB) *Tab {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(findChromium(t)),
		chromedp.WindowSize(1400, 900),
		chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(90*time.Second),      // The first start reads the program from a cold disk.
		chromedp.Flag("allow-pre-commit-input", true),  // Or keys are dropped until a page is first painted.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // The sandbox refuses to run as root.
		// Nothing leaves the machine, whatever a page or Chromium itself asks for.
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
	)
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(cancel)
	return newTab(ctx, t)
}

func findChromium(t testing.TB) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "google-chrome-stable"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	testenv.Lacks(t, "this test needs a browser, and neither chromium nor google-chrome is on PATH")
	return ""
}
