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
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// reportTimeout covers getting a token too.
	reportTimeout = 10 * time.Second
	// gpmPatience is short, because a report that is stuck must not hold up provisioning.
	gpmPatience = time.Second
)

// Locations lists where reports may go, whether set or not: a reload may add one, and one that was removed may still be owed reports.
func Locations() []string {
	var names []string
	for _, location := range gpm.Locations() {
		names = append(names, string(location))
	}
	return names
}

// tellGPM reports how a subscription stands, if the report with this number is still the one due.
func (a *Activities) tellGPM(ctx context.Context, try flow.Try) (flow.Result, error) {
	r := reporting{Activities: a, id: try.SubscriptionID, number: try.Report, destination: traffic.GPM(try.Location)}
	return a.attempt(ctx, errand{Try: try, destination: r.destination, patience: gpmPatience, call: r.try, standing: r.standing})
}

// A reporting is one report on its way to GPM.
type reporting struct {
	*Activities
	id          string
	number      int64
	destination traffic.Destination
}

func (r reporting) standing(s *models.Subscription) (due bool, lease *time.Time, tries int) {
	return s.Progress().Report == r.number, s.Report.Lease, s.Report.Attempts
}

func (r reporting) try(ctx context.Context) outcome {
	s, statement, err := r.begin(ctx)
	if err != nil {
		return r.notBegun(r.id, err)
	} else if statement == nil {
		return finishedAt(s)
	}

	requestID, began := uuid.NewString(), time.Now()
	sendErr := r.settings().send(gpm.WithRequestID(r.whileDue(ctx), requestID), s, statement)
	end, f := func(l *models.Ledger) { l.WithdrawReport(statement) }, fault{}
	if !errors.Is(sendErr, errOutdated) {
		reply, label := replyOf(sendErr)
		r.metrics.Reports.WithLabelValues(s.Location, label).Inc()
		if sendErr == nil {
			r.metrics.ReportTime.WithLabelValues(s.Location).Observe(time.Since(statement.OwedSince).Seconds())
		} else {
			f = gpmFault(ctx, sendErr)
		}
		if f.evidence == traffic.OwnFault && !f.cutOff { // GPM's own no shows that it is up, as its yes does.
			r.traffic.Succeeded(r.destination, time.Since(began))
		}
		reply.RequestID, reply.FailureKind, reply.CutOff, reply.RetryAfter = requestID, f.kind, f.cutOff, min(f.retryAfter, r.settings().RetryMax)
		holds := r.traffic.Breaker(ctx, r.destination)
		end = func(l *models.Ledger) {
			l.EndReport(statement, reply)
			holdIfFailing(l, &l.ReportSetback, holds)
		}
	}
	after, err := r.record(ctx, r.id, "", statement.Lease, end)
	if err != nil {
		return r.notBegun(r.id, err)
	} else if after.Progress().Report != r.number {
		return finishedAt(after).keepingRoom(f, statement.Lease)
	}
	f.kind = cmp.Or(f.kind, "GPM answered too late")
	return r.failed(ctx, r.destination, after, s.ReportSetback, statement.Attempt, f, "request_id", requestID).keepingRoom(f, statement.Lease)
}

// begin gives no statement if the report is out of date, or is held.
func (r reporting) begin(ctx context.Context) (s *models.Subscription, statement *models.Statement, err error) {
	holds := r.traffic.Breaker(ctx, r.destination)
	s, err = r.store.Advance(ctx, r.id, "", func(l *models.Ledger) (err error) {
		if statement = nil; l.Progress().Report == r.number && holds(l.ReportSetback) {
			l.ReportSetback.Hold(l.Now)
			return nil
		}
		statement, err = l.BeginReport(r.number, reportTimeout+leaseMargin)
		return err
	})
	return s, statement, err
}

var errOutdated = errors.New("the report is out of date")

// whileDue looks at the store again if the report is held up on its way, by a token or a 401.
func (r reporting) whileDue(ctx context.Context) context.Context {
	const asGoodAsNow = 10 * time.Millisecond
	begun := time.Now()
	return gpm.WithGuard(ctx, func() error {
		if time.Since(begun) < asGoodAsNow {
			return nil
		}
		subscription, err := r.store.Subscription(ctx, r.id)
		if err == nil && subscription.Progress().Report != r.number {
			return errOutdated
		}
		return err
	})
}

func (s *Settings) send(ctx context.Context, subscription *models.Subscription, statement *models.Statement) error {
	client, err := s.clientFor(subscription.Location)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithDeadline(ctx, statement.Lease.Add(-leaseMargin))
	defer cancel()
	return client.ReportStatus(ctx, subscription.GPMID(), string(statement.Status), statement.Attributes)
}

var errLocationNotSet = errors.New("is not under gpm.locations in the settings")

func (s *Settings) clientFor(location string) (*gpm.Client, error) {
	if client := s.GPM[gpm.Location(location)]; client != nil {
		return client, nil
	}
	return nil, fmt.Errorf("the location %s %w", location, errLocationNotSet)
}

// replyOf takes only GPM's own word for a verdict: a proxy's page is a fault, whatever its status.
func replyOf(err error) (reply models.Reply, label string) {
	if err == nil {
		return reply, "taken"
	}
	reply.Failure = err.Error()
	if token, ok := errors.AsType[*gpm.TokenError](err); ok {
		// Credentials that GPM refuses do not mend themselves, so they need attention at once.
		refused := token.StatusCode == http.StatusBadRequest || token.StatusCode == http.StatusUnauthorized || token.StatusCode == http.StatusForbidden
		reply.Forbidden = refused && token.Foreign == ""
	} else if answer, ok := errors.AsType[*gpm.Error](err); ok && answer.Foreign == "" {
		reply.Rejected = answer.StatusCode == http.StatusBadRequest || answer.StatusCode == http.StatusUnprocessableEntity
		reply.Forbidden = answer.StatusCode == http.StatusForbidden
	}
	switch {
	case reply.Rejected:
		return reply, "rejected"
	case reply.Forbidden:
		return reply, "forbidden"
	}
	return reply, "fault"
}
