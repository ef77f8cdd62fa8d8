package api

import (
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/models"
)

// subscriptionView is a subscription as the vendor API shows it.
type subscriptionView struct {
	ID          string `json:"id"`
	Location    string `json:"location"`
	Market      string `json:"market"`
	BusinessID  string `json:"business_id"`
	CompanyKey  string `json:"company_key"`
	CompanyName string `json:"company_name,omitempty"`
	Product     string `json:"product,omitempty"`
	OfferName   string `json:"offer_name,omitempty"`
	models.Plan
	Entitled       bool              `json:"entitled"`
	Attributes     map[string]string `json:"attributes"`
	Status         models.Status     `json:"status"`
	Version        int64             `json:"version"`
	StartedAt      time.Time         `json:"started_at"`
	CeasedAt       *time.Time        `json:"ceased_at"`
	ErasedAt       *time.Time        `json:"erased_at,omitempty"`
	OpenOperations []operationView   `json:"open_operations"`
	Scheduled      []scheduledView   `json:"scheduled"`
	// RefusedChange is set while GPM may have, and bill for, a plan that was refused.
	RefusedChange string `json:"refused_change,omitempty"`
	// WaitingFor says what holds unfinished work up, also before that needs attention.
	WaitingFor string         `json:"waiting_for,omitempty"`
	Waits      []waitView     `json:"waits,omitempty"`
	LastReport *reportView    `json:"last_report"`
	Attention  *attentionView `json:"attention"`
}

type operationView struct {
	ID         string       `json:"id"`
	Kind       models.Kind  `json:"kind"`
	Version    int64        `json:"version"`
	State      models.State `json:"state"`
	Plan       *models.Plan `json:"plan,omitempty"`
	Tries      int          `json:"tries"`
	Failure    string       `json:"failure,omitempty"`
	Progress   string       `json:"progress,omitempty"`
	Resent     bool         `json:"resent,omitempty"`
	AcceptedAt time.Time    `json:"accepted_at"`
}

type waitView struct {
	Code    models.WaitCode `json:"code"`
	Label   string          `json:"label"`
	Reason  string          `json:"reason"`
	Advice  string          `json:"advice"`
	Actions []string        `json:"actions"`
}

type reportView struct {
	Status models.Status `json:"status"`
	At     time.Time     `json:"at"`
}

type attentionView struct {
	Reason string    `json:"reason"`
	Since  time.Time `json:"since"`
}

type pageView[Item any] struct {
	Items []Item  `json:"items"`
	Next  *string `json:"next"`
}

func newPage[Item any](items []Item, next string) pageView[Item] {
	page := pageView[Item]{Items: append([]Item{}, items...)}
	if next != "" {
		page.Next = &next
	}
	return page
}

// viewOf is the subscription as the caller may see it.
func viewOf(c *gin.Context, s *models.Subscription) subscriptionView {
	noteAttributes(c, s.ID, s.Attributes)
	s = roleOf(c).Subscription(s)
	view := subscriptionView{
		ID: s.GPMID(), Location: s.Location, Market: s.Market, BusinessID: s.BusinessID, CompanyKey: s.CompanyKey,
		Plan: s.Plan, Attributes: s.Attributes, Status: s.Status, Version: s.Version, StartedAt: s.StartedAt, CeasedAt: s.CeasedAt,
		ErasedAt: s.ErasedAt, OpenOperations: []operationView{}, WaitingFor: s.Holdup(),
	}
	offer := productsOf(c).Catalogue[s.Plan.OfferID]
	view.Product, view.OfferName, view.Entitled = offer.Product, offer.Name, s.Entitled()
	view.Scheduled, view.RefusedChange = []scheduledView{}, s.RefusedChange
	for _, each := range s.Upcoming() {
		view.Scheduled = append(view.Scheduled, scheduledViewOf(each))
	}
	for _, op := range s.Open {
		view.OpenOperations = append(view.OpenOperations, operationViewOf(op))
	}
	for _, wait := range s.Waits() {
		view.Waits = append(view.Waits, waitView{wait.Code, wait.Code.Label(), wait.Sentence, wait.Advice, append([]string{}, wait.Actions...)})
	}
	if s.Report.ToldAt != nil {
		view.LastReport = &reportView{Status: s.Report.Told, At: *s.Report.ToldAt}
	}
	if s.Attention.Since != nil {
		view.Attention = &attentionView{Reason: s.Attention.Reason, Since: *s.Attention.Since}
	}
	return view
}

func operationViewOf(op *models.Operation) operationView {
	return operationView{
		ID: op.ID, Kind: op.Kind, Version: op.Version, State: op.State, Plan: op.Plan,
		Tries: op.Attempts, Failure: op.Failure, Progress: op.Progress, Resent: op.Resent, AcceptedAt: op.AcceptedAt,
	}
}

func viewsOf(c *gin.Context, subscriptions []*models.Subscription) []subscriptionView {
	views := make([]subscriptionView, len(subscriptions))
	for i, s := range subscriptions {
		views[i] = viewOf(c, s)
	}
	return views
}
