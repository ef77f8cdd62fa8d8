package console

import (
	"context"
	"strconv"

	"github.com/gpmbridge/gpmbridge/internal/db/audit"
)

const retryAll = "POST /v1/retry"

// retryButton tries all the failing work among the subscriptions that a query lists. It is nil for those who may not.
func (v *visit) retryButton(label, query string) *button {
	if !v.role.May(retryAll) {
		return nil
	}
	return &button{Name: "retry-all", Path: "/retry?" + query, FormToken: v.formToken(), wording: wording{
		Label: label, Question: "Try all this failing work now?",
		Consequence: "Calls and reports that are failing, or wait for the end of an outage, are tried at once. Refusals and orders that wait for approval are left alone.",
	}}
}

func (c *console) retryFailing(v *visit) error {
	filter, query, err := readFilter(v)
	if err != nil {
		return err
	}
	retried, err := c.Store.RetryFailing(context.WithoutCancel(v.Context()), filter, v.operator)
	if err != nil {
		return err
	}
	c.Audit.Record(v.entry(audit.RetryAll, "", count(retried, "subscription", "subscriptions")+" "+audit.Describe(query)))
	query.Set("retried", strconv.Itoa(retried))
	return v.redirect("/subscriptions?" + query.Encode())
}

// retriedNote says what [console.retryFailing] did, on the page that it leads to.
func retriedNote(v *visit) string {
	switch retried, err := strconv.ParseUint(v.FormValue("retried"), 10, 31); {
	case err != nil:
		return ""
	case retried == 0:
		return "Nothing here was failing."
	default:
		return "Asked to try again: " + count(int(retried), "subscription", "subscriptions") + "."
	}
}
