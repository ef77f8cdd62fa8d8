package activities

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
)

// reportTimeout covers getting a token too.
const reportTimeout = 10 * time.Second

// Locations lists where reports may go, whether set or not: a reload may add one, and one that was removed may still be owed reports.
func Locations() []string {
	var names []string
	for _, location := range gpm.Locations() {
		names = append(names, string(location))
	}
	return names
}

// Report tells the GPM at location how a subscription stands, if the report with this number is still the one due.
// It fails for as long as that is so.
func (a *Activities) Report(ctx context.Context, subscriptionID, location string, number int64) (models.Progress, error) {
	return a.attempt(ctx, "GPM "+location, subscriptionID, func(ctx context.Context) (models.Progress, error) {
		return a.report(ctx, subscriptionID, number)
	})
}

func (a *Activities) report(ctx context.Context, id string, number int64) (models.Progress, error) {
	settings := a.settings()
	var statement *models.Statement
	subscription, err := a.store.Advance(ctx, id, "", func(l *models.Ledger) (err error) {
		statement, err = l.BeginReport(number, reportTimeout+leaseMargin)
		return err
	})
	if err != nil {
		return models.Progress{}, a.notBegun(id, err)
	}
	if statement == nil {
		return subscription.Progress(), nil
	}

	requestID := uuid.NewString()
	sendErr := settings.send(gpm.WithRequestID(a.whileDue(ctx, id, number), requestID), subscription, statement)
	if errors.Is(sendErr, errOutdated) {
		return a.withdraw(ctx, id, statement)
	}
	reply, label := replyOf(sendErr)
	reply.RequestID, reply.RetryAfter = requestID, min(reply.RetryAfter, settings.RetryMax)
	a.metrics.Reports.WithLabelValues(subscription.Location, label).Inc()
	if sendErr == nil {
		a.metrics.ReportTime.WithLabelValues(subscription.Location).Observe(time.Since(statement.OwedSince).Seconds())
	}
	subscription, err = a.record(ctx, id, "", statement.Lease, func(l *models.Ledger) error {
		l.EndReport(statement, reply)
		return nil
	})
	if err != nil {
		return models.Progress{}, a.notBegun(id, err)
	}
	if progress := subscription.Progress(); progress.Report != number {
		return progress, nil
	}

	fault := gpmFault(sendErr)
	a.log.Warn("A report failed, and will be tried again", "subscription_id", id, "request_id", requestID, "try", statement.Attempt, "cause", fault)
	return models.Progress{}, retryIn(max(settings.backoff(statement.Attempt), reply.RetryAfter), fault)
}

var errOutdated = errors.New("the report is out of date")

// whileDue looks at the store again if the report is held up on its way, by a token or a 401.
func (a *Activities) whileDue(ctx context.Context, id string, number int64) context.Context {
	const asGoodAsNow = 10 * time.Millisecond
	begun := time.Now()
	return gpm.WithGuard(ctx, func() error {
		if time.Since(begun) < asGoodAsNow {
			return nil
		}
		subscription, err := a.store.Subscription(ctx, id)
		if err == nil && subscription.Progress().Report != number {
			return errOutdated
		}
		return err
	})
}

func (a *Activities) withdraw(ctx context.Context, id string, statement *models.Statement) (models.Progress, error) {
	subscription, err := a.record(ctx, id, "", statement.Lease, func(l *models.Ledger) error {
		l.WithdrawReport(statement)
		return nil
	})
	if err != nil {
		return models.Progress{}, a.notBegun(id, err)
	}
	return subscription.Progress(), nil
}

func (s *Settings) send(ctx context.Context, subscription *models.Subscription, statement *models.Statement) error {
	client, err := s.clientFor(subscription.Location)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithDeadline(ctx, statement.Lease.Add(-leaseMargin))
	defer cancel()
	return client.ReportStatus(ctx, subscription.ID, string(statement.Status), statement.Attributes)
}

var errLocationNotSet = errors.New("is not under gpm.locations in the settings")

func (s *Settings) clientFor(location string) (*gpm.Client, error) {
	if client := s.GPM[gpm.Location(location)]; client != nil {
		return client, nil
	}
	return nil, fmt.Errorf("the location %s %w", location, errLocationNotSet)
}

func replyOf(err error) (reply models.Reply, label string) {
	if err == nil {
		return reply, "taken"
	}
	reply.Failure = err.Error()
	if token, ok := errors.AsType[*gpm.TokenError](err); ok {
		// Credentials that GPM refuses do not mend themselves, so they need attention at once.
		reply.Forbidden = token.StatusCode == http.StatusBadRequest || token.StatusCode == http.StatusUnauthorized || token.StatusCode == http.StatusForbidden
		reply.RetryAfter = token.RetryAfter
	} else if answer, ok := errors.AsType[*gpm.Error](err); ok {
		reply.Rejected = answer.StatusCode == http.StatusBadRequest || answer.StatusCode == http.StatusUnprocessableEntity
		reply.Forbidden, reply.RetryAfter = answer.StatusCode == http.StatusForbidden, answer.RetryAfter
	}
	switch {
	case reply.Rejected:
		return reply, "rejected"
	case reply.Forbidden:
		return reply, "forbidden"
	}
	return reply, "fault"
}

// gpmFault sums a fault up without GPM's own words, which may quote an attribute.
func gpmFault(err error) string {
	if token, ok := errors.AsType[*gpm.TokenError](err); ok && token.Err == nil {
		return (&gpm.TokenError{StatusCode: token.StatusCode}).Error()
	}
	if answer, ok := errors.AsType[*gpm.Error](err); ok {
		return (&gpm.Error{StatusCode: answer.StatusCode, RequestID: answer.RequestID}).Error()
	}
	if errors.Is(err, errLocationNotSet) {
		return err.Error()
	}
	return "GPM " + cmp.Or(networkFault(err), "gave no usable answer")
}
