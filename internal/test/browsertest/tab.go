package browsertest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// patience is long because it matters only to a test that fails, and machines get busy.
const patience = 45 * time.Second

// Tab is one page of a browser. Selectors are CSS, and each step waits for its element, across page loads too.
type Tab struct {
	t   testing.TB
	ctx context.Context
}

func newTab(parent context.Context, t testing.TB) *Tab {
	t.Helper()
	ctx, cancel := chromedp.NewContext(parent)
	t.Cleanup(cancel)
	// The first call starts the tab, which lives as long as that call's context.
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("start Chromium: %v", err)
	}
	return &Tab{t: t, ctx: ctx}
}

// NewTab opens another tab with the same cookies.
func (tab *Tab) NewTab() *Tab {
	tab.t.Helper()
	return newTab(tab.ctx, tab.t)
}

// Go loads a page.
func (tab *Tab) Go(url string) {
	tab.t.Helper()
	tab.Do(chromedp.Navigate(url))
}

// Back presses the back button. It does not wait, because the earlier page may redirect or come from a cache.
func (tab *Tab) Back() {
	tab.t.Helper()
	tab.await("the back button", "history.back(); return true")
}

// Click presses an element that is shown and enabled, and does not wait for what follows.
func (tab *Tab) Click(selector string) {
	tab.t.Helper()
	tab.withElement(selector, "if (element.disabled) return; element.click(); return true")
}

// Follow clicks a link or a form's button, and waits until another page has loaded.
func (tab *Tab) Follow(selector string) {
	tab.t.Helper()
	tab.withElement(selector, "if (element.disabled) return; document.leftByTest = true; element.click(); return true")
	tab.await("a page after "+selector, "if (!document.leftByTest) return true")
}

// Fill sets the value of an input or a select.
func (tab *Tab) Fill(selector, value string) {
	tab.t.Helper()
	tab.withElement(selector, fmt.Sprintf(`element.value = %[1]s;
		if (element.value !== %[1]s) return;
		for (const name of ['input', 'change']) element.dispatchEvent(new Event(name, {bubbles: true}));
		return true`, quote(value)))
}

// Text returns what an element shows.
func (tab *Tab) Text(selector string) string {
	tab.t.Helper()
	return tab.withElement(selector, "return element.innerText")
}

// WaitText waits until an element shows the text, among any other.
func (tab *Tab) WaitText(selector, text string) {
	tab.t.Helper()
	tab.await(fmt.Sprintf("%q in %s", text, selector),
		fmt.Sprintf("if (document.querySelector(%s)?.innerText.includes(%s)) return true", quote(selector), quote(text)))
}

// WaitURL waits for a page whose address starts with prefix, and returns the whole address.
func (tab *Tab) WaitURL(prefix string) string {
	tab.t.Helper()
	return tab.await("the address "+prefix, fmt.Sprintf("if (location.href.startsWith(%s)) return location.href", quote(prefix)))
}

// Eval waits until a JavaScript expression is neither null nor undefined, and returns it as text.
func (tab *Tab) Eval(expression string) string {
	tab.t.Helper()
	return tab.await(expression, "return ("+expression+")")
}

// Screenshot saves the whole page as name.png in the folder that SCREENSHOTS names, if it names one.
func (tab *Tab) Screenshot(name string) {
	tab.t.Helper()
	dir := os.Getenv("SCREENSHOTS")
	if dir == "" {
		return
	}
	tab.Do(chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		picture, err := chromedp.FullScreenshot(100)(ctx, target)
		if err != nil {
			return err
		}
		return errors.Join(os.MkdirAll(dir, 0o755), os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o644))
	}))
}

// Do runs chromedp's own actions, for what the other methods do not cover.
func (tab *Tab) Do(steps ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	ctx, cancel := context.WithTimeout(tab.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		tab.t.Fatalf("browser: %v\n%s", err, tab.describe())
	}
}

func (tab *Tab) withElement(selector, body string) string {
	tab.t.Helper()
	return tab.await(selector, fmt.Sprintf(
		"const element = document.querySelector(%s); if (!element?.checkVisibility()) return; %s", quote(selector), body))
}

// await runs the body of a JavaScript function on each loaded page until it returns a value.
func (tab *Tab) await(what, body string) string {
	tab.t.Helper()
	script := fmt.Sprintf(`(() => {
		const value = document.readyState === 'complete' ? (() => { %s })() : null;
		return value == null ? [] : [String(value)];
	})()`, body)
	ctx, cancel := context.WithTimeout(tab.ctx, patience)
	defer cancel()
	for {
		values, err := chromedp.Run(ctx, chromedp.Evaluate[[]string](script))
		if len(values) == 1 {
			return values[0]
		}
		// Other errors come of a page that is being replaced.
		if _, thrown := errors.AsType[*chromedp.ExceptionError](err); thrown || ctx.Err() != nil {
			tab.t.Fatalf("browser: waiting for %s: %v\n%s", what, err, tab.describe())
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func (tab *Tab) describe() string {
	ctx, cancel := context.WithTimeout(tab.ctx, 5*time.Second)
	defer cancel()
	page, err := chromedp.Run(ctx, chromedp.Evaluate[string](`location.href + '\n' + document.body?.innerText.slice(0, 2000)`))
	if err != nil {
		return "the page cannot be read: " + err.Error()
	}
	return page
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // A string cannot fail.
	return string(quoted)
}
