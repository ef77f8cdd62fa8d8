package emulator

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// maxListed bounds each list on a page.
const maxListed = 50

//go:embed pages assets
var files embed.FS

func parsePages() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"has":  slices.Contains[[]string],
		"join": strings.Join,
		"same": strings.EqualFold,
	}).ParseFS(files, "pages/*.html"))
}

// pageHandler answers a browser. Its error is shown as a page.
type pageHandler func(http.ResponseWriter, *http.Request) error

// refusal is an error in words for the person at the browser.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) error {
	return refusal{status: status, message: fmt.Sprintf(format, args...)}
}

func (e *Emulator) page(handle pageHandler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		err := r.ParseForm()
		if err == nil {
			err = handle(w, r)
		}
		if err == nil {
			return
		}
		status := http.StatusBadRequest
		if refused, ok := errors.AsType[refusal](err); ok {
			status = refused.status
		}
		e.render(w, status, "refusal", object{"Message": err.Error()})
	}
}

func (e *Emulator) render(w http.ResponseWriter, status int, name string, data object) {
	data["Location"] = e.cfg.Location
	var html bytes.Buffer
	if err := e.pages.ExecuteTemplate(&html, name+".html", data); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src data:; frame-ancestors 'none'")
	w.WriteHeader(status)
	_, _ = html.WriteTo(w) // The browser may have left.
}

func seeOther(w http.ResponseWriter, r *http.Request, address string) error {
	http.Redirect(w, r, address, http.StatusSeeOther)
	return nil
}

func backToShop(w http.ResponseWriter, r *http.Request, customerKey string) error {
	return seeOther(w, r, "/?customer="+url.QueryEscape(customerKey))
}

func newestFirst[T any](rows []T) []T {
	newest := slices.Clone(rows[max(0, len(rows)-maxListed):])
	slices.Reverse(newest)
	return newest
}
