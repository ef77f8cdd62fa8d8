package console

import (
	"bytes"
	"cmp"
	"errors"
	"html/template"
	"net/http"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// A problem is a failure in words for the operator.
type problem struct {
	status int
	text   string
}

func (p *problem) Error() string { return p.text }

// A frame is what every page's template gets.
type frame struct {
	Name, Title, Operator, FormToken string
	Environment                      gpm.Environment
	Role                             access.Role
	// Limited means that the visitor is limited to products.
	Limited bool
	Page    any
}

func (c *console) pagesIn(zone *time.Location) map[string]*template.Template {
	pages, parsed := c.pages.Load(zone.String())
	if !parsed {
		pages = parsePages(zone)
		c.pages.Store(zone.String(), pages)
	}
	return pages.(map[string]*template.Template)
}

func parsePages(zone *time.Location) map[string]*template.Template {
	shared := template.Must(template.New("layout.html").Funcs(formats(zone)).ParseFS(files, "pages/layout.html", "pages/parts/*.html"))
	pages := map[string]*template.Template{}
	for _, name := range []string{"login", "problem", "overview", "list", "subscription", "plan", "many", "scheduled", "turned-away", "statement", "figures", "calls", "call", "audit", "sessions"} {
		pages[name] = template.Must(template.Must(shared.Clone()).ParseFS(files, "pages/"+name+".html"))
	}
	return pages
}

func (c *console) render(v *visit, status int, name, title string, page any) error {
	var text bytes.Buffer
	err := c.pagesIn(cmp.Or(v.Zone, time.UTC))[name].Execute(&text, frame{Name: name, Title: title, Operator: v.operator, Role: v.role, Limited: v.limitedTo != nil, FormToken: v.formToken(), Environment: v.Environment, Page: page})
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = text.WriteTo(v.w) // The browser may have left.
	return nil
}

func (c *console) fail(v *visit, err error) {
	p := explain(err)
	if p == nil {
		if v.Context().Err() == nil {
			c.Log.Warn("A page of the console failed", "page", v.Pattern, "error", err)
		}
		p = &problem{http.StatusServiceUnavailable, tables.Explain(err)}
		if unreadable, ok := errors.AsType[*tables.UnreadableError](err); ok {
			p.text = "Nothing can be shown or done, because " + unreadable.Error() + "."
		}
	}
	if err := c.render(v, p.status, "problem", http.StatusText(p.status), p.text); err != nil {
		http.Error(v.w, p.text, p.status)
	}
}

// explain returns nil for a failure that is not the request's own fault.
func explain(err error) *problem {
	p, _ := errors.AsType[*problem](err)
	if conflict, ok := errors.AsType[*models.ConflictError](err); ok {
		return &problem{http.StatusConflict, "Nothing was changed: " + conflict.Reason + "."}
	}
	if fields, ok := errors.AsType[models.FieldErrors](err); ok {
		return &problem{http.StatusBadRequest, "The request is not valid: " + fields.Error() + "."}
	}
	if denied, ok := errors.AsType[*access.DeniedError](err); ok {
		return &problem{http.StatusForbidden, "Nothing was changed, because " + denied.Error() + "."}
	}
	if errors.Is(err, models.ErrNotFound) {
		return &problem{http.StatusNotFound, "There is no such subscription or operation."}
	}
	return p
}
