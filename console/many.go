package console

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/data/many"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// actOnMany is the right to see the page. Each action then takes its own.
	actOnMany = "POST /v1/many/suspend"
	// maxAtOnce keeps the form within its limit, and the request short.
	maxAtOnce = 1000
)

type manyPage struct {
	Actions                         []string
	Action, List, Reason, At, Until string
	Choice                          offerChoice
	FormToken, Complaint            string
	// Report is of a preview, unless Done.
	Report *many.Report
	Done   bool
}

// many shows the form, then a preview of just what a confirmation will act on, and then what came of that.
func (c *console) many(v *visit) error {
	page := manyPage{
		Action: v.FormValue("action"), List: strings.Join(append(v.PostForm["id"], v.PostFormValue("list")), "\n"), Reason: v.PostFormValue("reason"),
		At: v.PostFormValue("at"), Until: v.PostFormValue("until"), Choice: v.offerChoice(), FormToken: v.formToken(), Done: v.PostFormValue("step") == "confirm",
	}
	for _, action := range access.Actions {
		if action.OnMany && v.role.May(action.RightForMany()) {
			page.Actions = append(page.Actions, action.Name)
		}
	}
	status := http.StatusOK
	if v.PostFormValue("step") != "" {
		err := c.performMany(v, &page)
		if p := explain(err); p != nil {
			status, page.Complaint, page.Done = p.status, p.text, false
		} else if err != nil {
			return err
		}
	}
	return c.render(v, status, "many", "Act on many", page)
}

func (c *console) performMany(v *visit, page *manyPage) (err error) {
	m := many.Request{Input: access.Input{Actor: v.operator, Reason: page.Reason, Catalogue: v.Catalogue}, DryRun: !page.Done}
	if m.Action, _ = access.ActionNamed(page.Action); !m.OnMany {
		return models.FieldErrors{"action": "must be chosen"}
	}
	if m.Names, err = sheet.ParseList(page.List, maxAtOnce); err != nil {
		return models.FieldErrors{"list": err.Error()}
	}
	if m.When, err = v.readTiming(); err != nil {
		return err
	}
	if err := cmp.Or(v.role.Check(m.RightForMany()), v.narrow()); err != nil {
		return err
	}
	v.allowMoreTime()
	report, err := many.Perform(v.Context(), c.Store, m)
	if err != nil {
		return err
	}
	if page.Report, page.Done = &report, page.Done && len(report.Unmatched) == 0; page.Done {
		c.Audit.Record(v.entry(audit.ActOnMany, "", m.Name+" "+count(report.Accepted, "subscription", "subscriptions")))
	}
	return nil
}
