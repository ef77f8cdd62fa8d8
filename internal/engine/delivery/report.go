package delivery

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// reportTimeout covers getting a token too.
	reportTimeout = 10 * time.Second
	// gpmWait is short, because a report that is stuck must not hold up provisioning.
	gpmWait = time.Second
)

var (
	errOutdated       = errors.New("the report is out of date")
	errLocationNotSet = errors.New("is not under gpm.locations in the settings")
)

// LocationNotSet is the error for a location that has no client.
func LocationNotSet(location string) error {
	return fmt.Errorf("the location %s %w", location, errLocationNotSet)
}

// GPM is one of its locations.
type GPM struct {
	Location string
	// Client is nil if the settings lack the location.
	Client *gpm.Client
}

// Destination is where the location's reports go.
func (g GPM) Destination() Destination {
	return Destination{Name: outages.GPM(g.Location), timeout: reportTimeout, localWait: gpmWait, begin: g.begin}
}

func (g GPM) begin(l *models.Ledger, try flow.Try, lease time.Duration) (call, error) {
	statement, err := l.BeginReport(try.Report, lease)
	if statement == nil {
		return nil, err
	}
	return &reportCall{GPM: g, Statement: statement, id: l.ID, gpmID: l.GPMID(), requestID: uuid.NewString()}, nil
}

// A reportCall tells GPM how a subscription stands.
type reportCall struct {
	GPM
	*models.Statement
	id, gpmID, requestID string
}

func (c *reportCall) operationID() string { return "" }

func (c *reportCall) send(ctx context.Context, store Store) error {
	if c.Client == nil {
		return LocationNotSet(c.Location)
	}
	ctx, cancel := context.WithDeadline(ctx, c.Lease.Add(-leaseMargin))
	defer cancel()
	// It looks at the store again if it is held up on its way, by a token or a 401.
	const asGoodAsNow = 10 * time.Millisecond
	begun := time.Now()
	stillDue := func() error {
		if time.Since(begun) < asGoodAsNow {
			return nil
		}
		s, err := store.Subscription(ctx, c.id)
		if err == nil && s.Progress().Report != c.Number {
			return errOutdated
		}
		return err
	}
	return c.Client.ReportStatus(gpm.WithRequestID(gpm.WithGuard(ctx, stillDue), c.requestID), c.gpmID, string(c.Status), c.Attributes)
}

func (c *reportCall) classify(ctx context.Context, err error) (r result) {
	if err == nil {
		r.class = accepted
	} else if !errors.Is(err, errOutdated) {
		r = classifyGPM(ctx, err)
	}
	r.requestID = c.requestID
	return r
}

func (c *reportCall) count(m *metrics.Metrics, r result) {
	if m.Reports.WithLabelValues(c.Location, string(r.class)).Inc(); r.class == accepted {
		m.ReportTime.WithLabelValues(c.Location).Observe(time.Since(c.OwedSince).Seconds())
	}
}

func (c *reportCall) record(l *models.Ledger, r result) {
	if r.class == unanswered {
		l.WithdrawReport(c.Statement)
		return
	}
	l.EndReport(c.Statement, models.Reply{
		RequestID: r.requestID, Failure: r.Failure, FailureKind: r.FailureKind, Rejected: r.class == rejected, Forbidden: r.class == forbidden,
		RetryAfter: r.RetryAfter, PeerWorkedAt: r.PeerWorkedAt, CutOff: r.CutOff,
	})
}

// gpmAnswers are those that are about the one subscription.
var gpmAnswers = map[int]class{
	http.StatusBadRequest: rejected, http.StatusUnprocessableEntity: rejected, http.StatusForbidden: forbidden, http.StatusNotFound: failed,
}

// classifyGPM takes only GPM's own word for an answer: a proxy's page is a failure, whatever its status.
func classifyGPM(ctx context.Context, err error) (r result) {
	if token, ok := errors.AsType[*gpm.TokenError](err); ok && token.Err == nil {
		r = failureWithStatus(err, (&gpm.TokenError{StatusCode: token.StatusCode}).Error(), token.StatusCode, token.RetryAfter)
		// Credentials that GPM refuses do not fix themselves, so they need attention at once.
		if status := token.StatusCode; token.Foreign == "" && (status == http.StatusBadRequest || status == http.StatusUnauthorized || status == http.StatusForbidden) {
			r.class = forbidden
		}
		return r
	}
	if answer, ok := errors.AsType[*gpm.Error](err); ok {
		r = failureWithStatus(err, (&gpm.Error{StatusCode: answer.StatusCode}).Error(), answer.StatusCode, answer.RetryAfter)
		if class, own := gpmAnswers[answer.StatusCode]; own && answer.Foreign == "" {
			r.class, r.evidence = class, traffic.OwnFault
		} else if own {
			r.FailureKind = (&gpm.Error{StatusCode: answer.StatusCode, Foreign: "the trail has what came"}).Error()
		}
		return r
	}
	if errors.Is(err, errLocationNotSet) {
		return failure(err, err.Error(), traffic.Unreachable)
	}
	return failureWithoutAnswer(ctx, "GPM", err, "gave no usable answer")
}

// SumUpGPM describes any failed call to GPM without GPM's own words, and gives the pause that GPM asked for.
func SumUpGPM(ctx context.Context, err error) (failure string, retryAfter time.Duration) {
	r := classifyGPM(ctx, err)
	return r.FailureKind, r.RetryAfter
}
