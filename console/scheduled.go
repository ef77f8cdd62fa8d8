package console

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	cancelScheduled  = "DELETE /v1/scheduled/:id"
	confirmScheduled = "POST /v1/scheduled/:id/confirm"
	confirmAll       = "POST /v1/scheduled/confirm"
)

// An upcoming is a scheduled action with the buttons that the visitor may use.
type upcoming struct {
	models.Scheduled
	Owner   summary
	Buttons []button
}

type scheduledPage struct {
	Items       []upcoming
	Choice      offerChoice
	First, Next string
	ConfirmAll  *button
}

func (v *visit) upcoming(each models.Scheduled, owner *models.Subscription, back string) upcoming {
	each.Reason = v.role.Text(each.Reason, owner)
	u := upcoming{Scheduled: each}
	add := func(name string, w wording) {
		u.Buttons = append(u.Buttons, button{Name: name + "-" + each.ID, Path: "/scheduled/" + each.ID + "/" + name + back, FormToken: v.formToken(), wording: w})
	}
	if each.Quarantined && v.role.May(confirmScheduled) {
		add("confirm", wording{Label: "Confirm"})
	}
	if v.role.May(cancelScheduled) {
		add("cancel", wording{Label: "Call off", Question: "Call this " + string(each.Action) + " off?", Consequence: "It will not happen. The trail keeps the record."})
	}
	return u
}

func (c *console) scheduled(v *visit) error {
	if err := v.narrow(); err != nil {
		return err
	}
	found, next, err := c.Store.Tables().Upcoming(v.Context(), "", v.FormValue("cursor"), pageSize)
	if err != nil {
		return err
	}
	page, query := scheduledPage{Choice: v.offerChoice()}, v.withOffers(url.Values{})
	owners := make([]*models.Subscription, len(found))
	for i, each := range found {
		owners[i] = each.Subscription
	}
	for i, owner := range c.summarize(v, owners...) {
		page.Items = append(page.Items, v.upcoming(found[i].Scheduled, owners[i], "?back=list"))
		if page.Items[i].Owner = owner; found[i].Quarantined && v.role.May(confirmAll) {
			page.ConfirmAll = &button{Name: "confirm-all", Path: "/scheduled/confirm?" + query.Encode(), FormToken: v.formToken(), wording: wording{
				Label: "Confirm all", Question: "Let all that the backup had scheduled happen?", Danger: true,
				Consequence: "What is overdue happens at once, and a cease cannot be undone. First call off what was cancelled after the backup.",
			}}
		}
	}
	if v.FormValue("cursor") != "" {
		page.First = "/scheduled?" + query.Encode()
	}
	if query.Set("cursor", next); next != "" {
		page.Next = "/scheduled?" + query.Encode()
	}
	return c.render(v, http.StatusOK, "scheduled", "Scheduled", page)
}

func (c *console) decideOnScheduled(decide func(ctx context.Context, s *store.Store, actor, id string) (*models.Subscription, error)) func(*visit) error {
	return func(v *visit) error {
		s, err := decide(v.Context(), c.Store, v.operator, v.PathValue("entry"))
		if err != nil {
			return err
		} else if v.FormValue("back") == "list" {
			return v.redirect("/scheduled")
		}
		return v.redirect(pathOf(s.ID))
	}
}

func (c *console) confirmAllScheduled(v *visit) error {
	if err := v.narrow(); err != nil {
		return err
	}
	if _, err := operator.ConfirmAll(context.WithoutCancel(v.Context()), c.Store, v.operator); err != nil {
		return err
	}
	return v.redirect("/scheduled")
}

// readTiming reads a form's dates. A browser sends an empty field for one that was left alone, and refuses to send half a date.
func (v *visit) readTiming() (when models.Timing, err error) {
	for name, into := range map[string]*time.Time{"at": &when.At, "until": &when.Until} {
		if text := v.PostFormValue(name); text != "" {
			if *into, err = calendar.ParseMoment(text, cmp.Or(v.Zone, time.UTC)); err != nil {
				return when, models.FieldErrors{name: err.Error()}
			}
		}
	}
	return when, nil
}
