package notices

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
	"github.com/gpmbridge/gpmbridge/models"
)

// word makes a notice of an announcement.
func (n *Notifier) word(ctx context.Context, settings Settings, t topic, due *announcement) (draft, error) {
	if due.allClear && due.List != "" { // A subscription may have needed attention more than once.
		count, err := countMembers(ctx, n.store.Tables(), due.List)
		if err != nil {
			return draft{}, err
		}
		due.Count = cmp.Or(count, due.Count)
	}
	d, noticeType := draft{topic: t.name}, t.noticeType
	data := Data{
		Summary: counted(due.Count, t.one, t.many), Advice: t.advice, Count: due.Count, SubscriptionIDs: due.First,
		Environment: settings.Environment, Link: settings.ConsoleURL + due.page(t),
	}
	switch {
	case due.allClear:
		data.Summary = "All clear: " + counted(due.Count, "subscription no longer needs attention", "subscriptions no longer need attention")
		data.Cause, data.Advice = t.allClear, nothingToDo
		noticeType = cleared
	case t.noticeType == trialEnding:
		data.Cause = "The merchant has not moved to another offer, and will then lose the service."
	case t.noticeType == started:
		data.Cause = "The order was carried out, and the merchant has the service."
	case t.noticeType == ceased:
		data.Cause = "The service was taken down. The trail says who asked for it."
	case t.noticeType == turnedAway:
		var order turnedaway.Order
		if err := n.store.Tables().Read(ctx, func(db *gorm.DB) error { return db.Take(&order, "key = ?", due.example.Key).Error }); err != nil {
			return draft{}, err
		}
		data.Cause, data.Advice = fmt.Sprintf("The answer was %d. %s", order.Status, order.Reason), order.Remedy
		for _, a := range due.unsaved[:min(len(due.unsaved), firstFew)] {
			d.TurnedAway = append(d.TurnedAway, a.Key)
		}
	default:
		found, err := n.store.Tables().ByID(ctx, []string{due.example.SubscriptionID})
		if err != nil {
			return draft{}, err
		}
		data.Cause, data.Advice = "It has just been dealt with.", nothingToDo
		if wait, ok := waitOf(t, found[due.example.SubscriptionID]); ok {
			data.Cause, data.Advice = strings.TrimSuffix(wait.Summary, ".")+".", wait.Advice
		}
	}
	d.Notice = newNotice(noticeType, data)
	return d, nil
}

// page is where the console shows just what the notice counts.
func (a *announcement) page(t topic) string {
	switch {
	case t.noticeType == turnedAway:
		return "/turned-away"
	case a.Count == 1 && len(a.First) == 1:
		return "/subscriptions/" + url.PathEscape(a.First[0])
	case a.List != "":
		return "/subscriptions?notice=" + a.List
	}
	return "/subscriptions"
}

// waitOf finds the wait that a notice of this topic is about.
func waitOf(t topic, s *models.Subscription) (models.Wait, bool) {
	if s == nil {
		return models.Wait{}, false
	}
	for _, wait := range access.Viewer.Subscription(s).Waits() {
		if t.noticeType != approval || wait.Code == s.Wait {
			return wait, true
		}
	}
	return models.Wait{}, false
}
