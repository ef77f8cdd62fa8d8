package console

import (
	"net/http"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/models"
)

const planPreview = 10

type subscriptionPage struct {
	summary
	Done, Complaint, WhyStopped             string
	WaitButtons, StatusButtons, DataButtons []button
	Scheduled                               []upcoming
	Coverage                                coverage
	Trail                                   trailPage
	Diagram                                 []node
	Told                                    *telling
	MayAct, MayReveal, Revealed             bool
	// The links to the Temporal UI: the subscription's workflow, and the vendor's own while that is open.
	WorkflowURL, VendorWorkflowURL string
	FormToken                      string
}

// A node is a state in the diagram, placed by its centre.
type node struct {
	Status  models.Status
	X, Y    int
	Current bool
}

func (c *console) subscription(v *visit) error {
	return c.showSubscription(v, http.StatusOK, subscriptionPage{Done: wordings()[v.FormValue("done")].done})
}

// revealAttributes is a form's target, so that the values are in no page that was not asked for them.
func (c *console) revealAttributes(v *visit) error {
	return c.showSubscription(v, http.StatusOK, subscriptionPage{Revealed: true})
}

func (c *console) showSubscription(v *visit, status int, page subscriptionPage) error {
	s, err := c.Store.Subscription(v.Context(), v.PathValue("id"))
	if err != nil {
		return err
	}
	page.summary, page.FormToken, page.Diagram = c.summarize(v, s)[0], v.formToken(), diagram(s.Status)
	page.WaitButtons, page.StatusButtons, page.DataButtons = v.waitButtons(s), v.buttons(s, "resume", "pause", "suspend", "cease"), v.buttons(s, "attributes", "resend", "erase")
	if page.Trail, err = c.readTrail(v, s); err != nil {
		return err
	}
	if page.Told, err = c.lastTold(v.Context(), s); err != nil {
		return err
	}
	if page.WhyStopped, err = c.whyStopped(v.Context(), s); err != nil {
		return err
	}
	page.WhyStopped = v.role.Text(page.WhyStopped, s)
	page.MayAct, page.MayReveal = v.role.May(retryAll), v.role.May(access.SeeAttributes)
	for _, each := range s.Upcoming() {
		page.Scheduled = append(page.Scheduled, v.upcoming(each, s, ""))
	}
	page.Coverage = c.coverageOf(v, s)
	page.Coverage.cut(0, planPreview)
	if v.WorkflowURL != nil && (v.TemporalUI == nil || v.temporalAccess() != noTemporal) {
		page.WorkflowURL = v.WorkflowURL(s.ID)
	}
	if v.VendorWorkflowURL != nil && s.Delegated != "" {
		page.VendorWorkflowURL = v.VendorWorkflowURL(s.Delegated)
	}
	if page.Revealed {
		c.Log.Info("An operator looked at a subscription's attributes", "subscription_id", s.ID, "actor", v.operator)
		c.Audit.Record(v.entry(audit.Reveal, s.ID, ""))
	} else {
		c.Audit.NoteLook(v.entry(audit.View, s.ID, ""))
	}
	return c.render(v, status, "subscription", page.Company(), page)
}

func diagram(current models.Status) []node {
	const left, right = 78, 242
	at := func(status models.Status, x, y int) node { return node{status, x, y, status == current} }
	return []node{
		at(models.Activating, left, 16),
		at(models.Active, left, 80), at(models.Modifying, right, 80),
		at(models.Paused, left, 144), at(models.Suspended, right, 144),
		at(models.Ceasing, left, 216), at(models.Ceased, right, 216),
	}
}
