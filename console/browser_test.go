//go:build unix

package console_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func openConsole(t *testing.T, rig *testrig.Rig) *browsertest.Tab {
	tab := browsertest.Open(t)
	tab.Go(rig.Service.AdminURL())
	tab.Fill("[name=token]", testrig.AdminToken)
	tab.Follow("main button")
	return tab
}

func TestAnOperatorFindsWhyAMerchantHasNothingAndMendsIt(t *testing.T) {
	rig := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.RetryInitial, cfg.Lifecycle.RetryMax = time.Hour, time.Hour })
	tab := openConsole(t, rig)
	assert.Contains(t, tab.Text("main"), "No orders yet")
	tab.Screenshot("empty")
	rig.Active("OTHER")
	rig.Backend.Answer(backend.Result{}, errors.New("no room for tenants"))
	id := order(rig, "Pekárna U Mostu", testrig.OfferID, "88587548578")
	rig.Until(id, "a failed call", func(s *models.Subscription) bool { return s.Open[0].Failure != "" })

	tab.Fill("[name=q]", "88587548578")
	tab.Follow("[role=search] button")
	tab.Follow(".list a")
	assert.Contains(t, tab.Text("#standing"), "The merchant does not have the service yet")
	assert.Contains(t, tab.Text("#standing"), "the backend answered 500")

	rig.Backend.Answer(backend.Result{}, nil)
	tab.Follow("#retry")
	rig.Settles(id, models.Active)
	tab.Follow("[role=status] a")
	assert.Equal(t, "The merchant has the service", tab.Text("#standing"))
	assert.Contains(t, tab.Text("#told"), "Active, in a report")
	assert.Equal(t, "Active", tab.Eval("document.querySelector('.node.current text').textContent"))
}

func TestACeaseAsksFirstAndWorksByKeyboard(t *testing.T) {
	rig := testrig.New(t)
	id := rig.Active("MID1")
	tab := openConsole(t, rig)
	tab.Go(rig.Service.AdminURL() + "/subscriptions/" + id)
	const focused = "document.activeElement.innerText"
	for presses := 0; tab.Eval(focused) != "Cease…"; presses++ {
		if presses > 20 {
			t.Fatal("the Tab key does not reach the button")
		}
		tab.Do(chromedp.KeyEvent("\t"))
	}
	tab.Do(chromedp.KeyEvent("\r"))
	assert.Contains(t, tab.Text("#ask-cease"), "This cannot be undone")
	assert.Equal(t, "Cancel", tab.Eval(focused))
	tab.Screenshot("cease")
	tab.Do(chromedp.KeyEvent("\r"))
	tab.Eval("document.querySelector(':popover-open') ? null : true")
	assert.Equal(t, models.Active, rig.Subscription(id).Status)

	tab.Do(chromedp.KeyEvent("\r"))
	assert.Equal(t, "none", tab.Eval("getComputedStyle(document.querySelector('#pause')).pointerEvents"), "a button behind the dialog")
	tab.Do(chromedp.KeyEvent("\t"), chromedp.KeyEvent("\r"))
	rig.Settles(id, models.Ceased)
}

func TestEveryPageFitsADesktopAndAPhone(t *testing.T) {
	rig := testrig.New(t, withOffers, func(cfg *config.Config) {
		cfg.Temporal.UIURL, cfg.Lifecycle.AttentionAfter = "http://127.0.0.1:9", time.Second
	})
	tab := openConsole(t, rig)
	rig.Backend.Answer(backend.Result{Attributes: map[string]string{"licence_key": "K-123"}}, nil)
	var changed string
	for i, name := range []string{"Kavárna Na Rohu", "Květiny Flora", "Cyklo Servis Brno", "Bistro Zelená"} {
		changed = order(rig, name, testrig.OfferID, fmt.Sprint(88587548500+2*i), fmt.Sprint(88587548501+2*i))
		rig.Settles(changed, models.Active)
	}
	rig.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "Outlet 88587548590 belongs to another account."})
	rig.Update(changed, "88587548506", "88587548590")
	rig.Awaiting(changed, models.Blocked)
	rig.Backend.Answer(backend.Result{}, errors.New("no room for tenants"))
	stuck := order(rig, "Pekárna U Mostu", testrig.OfferID, "88587548578")
	rig.NeedsAttention(stuck)
	order(rig, "Hotel Panorama", approvalOffer, "88587548579")
	order(rig, "Vinotéka Pod Věží", "an-offer-not-sold", "88587548580")
	unbroken := order(rig, fmt.Sprintf("%0120d", 0), approvalOffer, fmt.Sprintf("%0200d", 0))
	call := rig.AsAdmin("GET", "/v1/calls?kind=backend", "").JSON["items"].([]any)[0].(map[string]any)["id"].(string)

	for _, screen := range []struct {
		name, scheme string
		width        int64
	}{{"desktop", "light", 1280}, {"dark", "dark", 1280}, {"phone", "light", 360}} {
		tab.Do(chromedp.EmulateViewport(screen.width, 800), prefer(screen.scheme))
		for name, path := range map[string]string{
			"overview": "/", "list": "/subscriptions", "no-match": "/subscriptions?q=1", "login": "/login", "missing": "/subscriptions/1",
			"stuck": "/subscriptions/" + stuck, "changed": "/subscriptions/" + changed, "plan": "/subscriptions/" + changed + "/plan",
			"unbroken": "/subscriptions/" + unbroken, "turned-away": "/turned-away", "found": "/subscriptions?q=88587548580", "statement": "/statement", "figures": "/figures",
			"calls": "/calls", "call": "/calls/" + call, "audit": "/audit", "sessions": "/sessions",
		} {
			tab.Go(rig.Service.AdminURL() + path)
			assert.Equal(t, "0", tab.Eval("document.documentElement.scrollWidth - document.documentElement.clientWidth"), "%s on a %s", name, screen.name)
			assert.Equal(t, "grid", tab.Eval("getComputedStyle(document.querySelector('main')).display"), "the policy lets the styles in")
			tab.Screenshot(screen.name + "-" + name)
		}
	}
}

func prefer(colourScheme string) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: colourScheme}}
		_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
		return err
	})
}
