package notices

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
	"github.com/gpmbridge/gpmbridge/models"
)

// word makes a notice of news.
func (n *Notifier) word(ctx context.Context, settings Settings, t topic, due *news) (Notice, error) {
	data := Data{
		Summary: counted(due.Count, t.one, t.many), Advice: t.advice, Count: due.Count, SubscriptionIDs: due.First,
		Environment: settings.Environment, Link: settings.ConsoleURL + t.list,
	}
	if due.Count == 1 && len(due.First) == 1 {
		data.Link = settings.ConsoleURL + "/subscriptions/" + url.PathEscape(due.First[0])
	}
	switch {
	case due.allClear:
		data.Summary = "All clear: " + counted(due.Count, "subscription no longer needs attention", "subscriptions no longer need attention")
		data.Cause, data.Advice = t.allClear, nothingToDo
		data.Link = strings.TrimSuffix(data.Link, strings.TrimPrefix(t.list, "/"))
		return newNotice(cleared, data), nil
	case t.noticeType == started:
		data.Cause = "The order was carried out, and the merchant has the service."
	case t.noticeType == ceased:
		data.Cause = "The service was taken down. The trail says who asked for it."
	case t.noticeType == turnedAway:
		var order turnedaway.Order
		if err := n.store.Tables().Read(ctx, func(db *gorm.DB) error { return db.Take(&order, "key = ?", due.example.Key).Error }); err != nil {
			return Notice{}, err
		}
		data.Cause, data.Advice = fmt.Sprintf("The answer was %d. %s", order.Status, order.Reason), order.Remedy
	default:
		found, err := n.store.Tables().ByID(ctx, []string{due.example.SubscriptionID})
		if err != nil {
			return Notice{}, err
		}
		data.Cause, data.Advice = "It has just been dealt with.", nothingToDo
		if wait, ok := waitOf(t, found[due.example.SubscriptionID]); ok {
			data.Cause, data.Advice = strings.TrimSuffix(wait.Summary, ".")+".", wait.Advice
		}
	}
	return newNotice(t.noticeType, data), nil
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
