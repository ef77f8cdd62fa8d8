package notices

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
	"github.com/gpmbridge/gpmbridge/models"
)

// ownWords finds what gpmbridge itself says of a failure. The rest quotes the backend or GPM, who may quote a secret.
var ownWords = regexp.MustCompile(
	`^(the backend|GPM|something other than GPM's API) (answered \d{3}|did not answer)|^no access token from GPM|^check that Temporal and a worker are running`)

func withoutQuotes(reason string) string {
	what, how, _ := strings.Cut(reason, ": ")
	if own := ownWords.FindString(how); own != "" {
		return what + ": " + own
	}
	return what
}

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
		s, err := n.store.Subscription(ctx, due.example.SubscriptionID)
		if err != nil {
			return Notice{}, err
		}
		data.Cause = cause(t, access.Viewer.Subscription(s))
	}
	return newNotice(t.noticeType, data), nil
}

func cause(t topic, s *models.Subscription) string {
	text := cmp.Or(s.Attention.Reason, s.Holdup(), "It has just been dealt with")
	if t.noticeType == approval {
		text = cmp.Or(s.Holdup(), text)
	}
	quotes := s.Report.Failure != "" || len(s.Open) > 0 && s.Open[0].Failure != ""
	if quotes || t.pace == outagePace {
		text = withoutQuotes(text)
	}
	return strings.TrimSuffix(text, ".") + "."
}
