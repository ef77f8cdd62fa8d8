package console

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/sessions"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/models"
)

// entry is what the visitor did, for the audit log.
func (v *visit) entry(action, subscriptionID, detail string) audit.Entry {
	return audit.Entry{Actor: v.operator, Via: audit.Console, Address: audit.Host(v.RemoteAddr), Action: action, SubscriptionID: subscriptionID, Detail: detail}
}

type auditPage struct {
	logPage
	Entries []auditLine
}

type auditLine struct {
	audit.Entry
	Words, Company string
}

func (c *console) audit(v *visit) error {
	problems := models.FieldErrors{}
	filter := audit.ReadFilter(v.FormValue, v.Zone, logPageSize, problems)
	if v.throughLastMinute(&filter.Span); len(problems) > 0 {
		return problems
	}
	c.Audit.Await()
	entries, next, err := audit.Read(v.Context(), c.Store.Tables(), filter)
	if err != nil {
		return err
	}
	ids := make([]string, len(entries))
	for i, entry := range entries {
		ids[i] = entry.SubscriptionID
	}
	names, err := companies.Labels(v.Context(), c.Store.Tables(), ids)
	if err != nil {
		return err
	}
	page := auditPage{logPage: v.logPage(next)}
	for _, entry := range entries {
		page.Entries = append(page.Entries, auditLine{entry, word(strings.ReplaceAll(entry.Action, "_", " ")), names[entry.SubscriptionID]})
	}
	return c.render(v, http.StatusOK, "audit", "Audit log", page)
}

type sessionsPage struct {
	Sessions       []sessions.Session
	Own, FormToken string
	Ended          bool
}

func (c *console) sessions(v *visit) error {
	found, err := sessions.List(v.Context(), c.Store.Tables(), "")
	if err != nil {
		return err
	}
	return c.render(v, http.StatusOK, "sessions", "Sessions", sessionsPage{found, v.id(), v.formToken(), v.FormValue("ended") != ""})
}

func (c *console) endSessions(v *visit) error {
	actor := v.PostFormValue("actor")
	ended, err := sessions.EndAllOf(v.Context(), c.Store.Tables(), actor)
	if err != nil {
		return err
	}
	c.Audit.Record(v.entry(audit.EndSessions, "", fmt.Sprintf("%d of %s", ended, actor)))
	return v.redirect("/sessions?ended=1")
}
