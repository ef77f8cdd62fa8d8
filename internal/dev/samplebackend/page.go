package samplebackend

import (
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"strings"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/sso"
)

//go:embed page.html
var pageText string

var pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{"offer": offerName, "join": strings.Join}).Parse(pageText))

type page struct {
	Problem string
	SignIn  *sso.SignIn
	PaidFor struct{ Items []backend.Subscription }
	Broken  bool
	Tenants []tenant
}

// showHome asks what the company has paid for on each visit, since that changes while a session lasts.
func (a *app) showHome(w http.ResponseWriter, r *http.Request) {
	var home page
	if signIn, found := a.signedIn(r); found {
		home.SignIn = &signIn
	}
	if home.SignIn != nil && home.SignIn.BusinessID != "" {
		company := url.Values{"business_id": {home.SignIn.BusinessID}, "market": {home.SignIn.Market}}
		if err := a.api.Get(r.Context(), "/v1/entitlements?"+company.Encode(), &home.PaidFor); err != nil {
			home.Problem = "The subscriptions cannot be shown: " + err.Error()
		}
	}
	a.render(w, http.StatusOK, home)
}

func (a *app) render(w http.ResponseWriter, status int, p page) {
	p.Broken, p.Tenants = a.broken.Load(), a.tenants.list()
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = pageTemplate.Execute(w, p) // It fails only when the visitor has left.
}
