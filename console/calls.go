package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/db/timeline"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/models"
)

const logPageSize = 50

// A logPage is what the pages of the two logs share.
type logPage struct {
	// Query has the filters in use, and Zone names the time zone of those that are times.
	Query url.Values
	Zone  string
	// Links, empty where they do not apply.
	First, Next string
}

func (v *visit) logPage(next string) logPage {
	p := logPage{Query: url.Values{}, Zone: cmp.Or(v.Zone, time.UTC).String()}
	for name := range v.URL.Query() {
		if value := v.FormValue(name); value != "" && name != "cursor" {
			p.Query.Set(name, value)
		}
	}
	if v.FormValue("cursor") != "" {
		p.First = v.URL.Path + "?" + p.Query.Encode()
	}
	if next != "" {
		p.Next = v.URL.Path + "?cursor=" + next + "&" + p.Query.Encode()
	}
	return p
}

// throughLastMinute has a span include the minute that the form names as its end, so that 14:03 to 14:03 is not empty.
func (v *visit) throughLastMinute(span *timeline.Span) {
	if len(v.FormValue("until")) == len("2006-01-02T15:04") {
		span.Until = span.Until.Add(time.Minute)
	}
}

type callsPage struct {
	logPage
	Calls  []callLine
	Choice offerChoice
	// Kept is false if the log is off.
	Kept bool
}

type callLine struct {
	calls.Call
	Company string
}

func (c *console) calls(v *visit) error {
	problems := models.FieldErrors{}
	filter := calls.ReadFilter(v.FormValue, v.Zone, logPageSize, problems)
	if v.throughLastMinute(&filter.Span); len(problems) > 0 {
		return problems
	}
	if err := v.narrow(); err != nil {
		return err
	}
	lines, next, err := c.readCalls(v, filter, false)
	if err != nil {
		return err
	}
	return c.render(v, http.StatusOK, "calls", "Calls", callsPage{v.logPage(next), lines, v.offerChoice(), v.KeepCalls > 0})
}

func (c *console) readCalls(v *visit, filter calls.Filter, withContent bool) (lines []callLine, next string, err error) {
	found, next, err := calls.List(v.Context(), c.Store.Tables(), filter, withContent)
	if err != nil {
		return nil, "", err
	}
	ids := make([]string, len(found))
	for i, call := range found {
		ids[i] = call.SubscriptionID
	}
	names, err := companies.Labels(v.Context(), c.Store.Tables(), ids)
	for _, call := range found {
		lines = append(lines, callLine{call, cmp.Or(names[call.SubscriptionID], call.BusinessID)})
	}
	return lines, next, err
}

type callPage struct {
	callLine
	Sent, Answered, Curl string
}

// call shows the bodies, and so counts as revealing attributes.
func (c *console) call(v *visit) error {
	var lines []callLine
	var err error
	withContent := v.role.May(access.SeeAttributes)
	if id := v.PathValue("call"); timeline.IsID(id) {
		lines, _, err = c.readCalls(v, calls.Filter{ID: id, Span: timeline.Span{Limit: 1}}, withContent)
	}
	if len(lines) == 0 || err != nil {
		return cmp.Or[error](err, &problem{http.StatusNotFound, "There is no such call. It may have expired, or its customer may have been erased."})
	}
	call := lines[0]
	if withContent {
		c.Audit.Record(v.entry(audit.Reveal, call.SubscriptionID, "the bodies of a call"))
	}
	return c.render(v, http.StatusOK, "call", call.Title(), callPage{call, indented(call.Request), indented(call.Response), curlFor(call.Call)})
}

func indented(body string) string {
	var text bytes.Buffer
	// Deep nesting would make a small body huge.
	if json.Indent(&text, []byte(body), "", "  ") != nil || text.Len() > 8*calls.MaxBody {
		return body
	}
	return text.String()
}

// Title says who called whom, and about what.
func (l callLine) Title() string {
	return map[calls.Kind]string{calls.Order: "From GPM: ", calls.Backend: "To the backend: ", calls.Report: "To GPM: "}[l.Kind] + strings.ToLower(l.Subject)
}

// callsBehind is the address of the calls that a line of the trail is about, or empty.
func (v *visit) callsBehind(e models.Event) string {
	query := url.Values{"subscription_id": {e.SubscriptionID}}
	switch {
	case time.Since(e.At) > v.KeepCalls:
		return ""
	case e.Type == models.EventReportFailed: // Its repeats have no lines of their own.
		query.Set("kind", string(calls.Report))
	case e.Type == models.EventReported, e.Type == models.EventRepeated:
		query.Set("request_id", e.RequestID)
	case e.OperationID != "":
		query.Set("operation_id", e.OperationID)
	default:
		return ""
	}
	return "/calls?" + query.Encode()
}
