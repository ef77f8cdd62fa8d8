package activities

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/setback"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/models"
)

// A fault sums a failed call up. The other end's own words, which may quote a secret, go only to the trail.
type fault struct {
	kind       string
	evidence   traffic.Evidence
	retryAfter time.Duration
	// Either way this end gave the call up, so the other may still be at work on it: cutOff before its time was up, and timedOut then.
	cutOff, timedOut bool
}

func backendFault(ctx context.Context, err error) fault {
	if answered, ok := errors.AsType[*backend.StatusError](err); ok {
		return fault{kind: (&backend.StatusError{StatusCode: answered.StatusCode}).Error(), evidence: evidenceOf(answered.StatusCode), retryAfter: answered.RetryAfter}
	}
	if ended, ok := errors.AsType[*delegate.Fault](err); ok {
		return fault{kind: ended.Kind, evidence: traffic.Unclear}
	}
	return unanswered(ctx, "the backend", err, "failed: the trail has the cause")
}

func gpmFault(ctx context.Context, err error) fault {
	if token, ok := errors.AsType[*gpm.TokenError](err); ok && token.Err == nil {
		return fault{kind: (&gpm.TokenError{StatusCode: token.StatusCode}).Error(), evidence: evidenceOf(token.StatusCode), retryAfter: token.RetryAfter}
	}
	if answer, ok := errors.AsType[*gpm.Error](err); ok {
		f := fault{kind: (&gpm.Error{StatusCode: answer.StatusCode}).Error(), evidence: evidenceOf(answer.StatusCode), retryAfter: answer.RetryAfter}
		switch answer.StatusCode {
		case http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound, http.StatusUnprocessableEntity:
			if answer.Foreign == "" {
				f.evidence = traffic.OwnFault
			} else {
				f.kind = (&gpm.Error{StatusCode: answer.StatusCode, Foreign: "the trail has what came"}).Error()
			}
		}
		return f
	}
	if errors.Is(err, errLocationNotSet) {
		return fault{kind: err.Error(), evidence: traffic.Unreachable}
	}
	return unanswered(ctx, "GPM", err, "gave no usable answer")
}

func evidenceOf(status int) traffic.Evidence {
	switch status {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return traffic.Unavailable
	}
	return traffic.Unclear
}

// unanswered describes a call that got no answer. ctx is the process's, which ends when a stop cuts calls off.
func unanswered(ctx context.Context, who string, err error, otherwise string) fault {
	network, isNetwork := errors.AsType[*net.OpError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case ctx.Err() != nil:
		return fault{kind: "the call to " + who + " was cut off by a stop", evidence: traffic.OwnFault, cutOff: true}
	case isNetwork && network.Op == "dial":
		f := fault{kind: who + " cannot be reached", evidence: traffic.Unreachable}
		if number, ok := errors.AsType[syscall.Errno](err); ok {
			f.kind += ": " + number.Error()
		}
		return f
	case untrusted:
		return fault{kind: who + " has a certificate that is not trusted", evidence: traffic.Unreachable}
	case errors.Is(err, context.DeadlineExceeded):
		return fault{kind: who + " did not answer in time", evidence: traffic.Unavailable, timedOut: true}
	case errors.Is(err, syscall.ETIMEDOUT), strings.Contains(fmt.Sprint(err), "http2: client connection lost"): // That error has no name.
		return fault{kind: "the connection to " + who + " went silent", evidence: traffic.Unavailable, cutOff: true}
	case isNetwork, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return fault{kind: who + " broke the connection", evidence: traffic.Unclear}
	}
	return fault{kind: who + " " + otherwise, evidence: traffic.Unclear}
}

// holdIfFailing spares work that has failed during an outage a pause that could only end in its being held.
func holdIfFailing(l *models.Ledger, work *setback.Setback, holds func(setback.Setback) bool) {
	if work.State == setback.Failing && holds(*work) {
		work.Hold(l.Now)
	}
}

// failed tells the breaker, the log and the workflow of a fault that has been recorded. before is the setback as it was.
func (a *Activities) failed(ctx context.Context, destination traffic.Destination, s *models.Subscription, before setback.Setback, tries int, f fault, logged ...any) outcome {
	a.traffic.Failed(ctx, destination, traffic.Failure{SubscriptionID: s.ID, Kind: f.kind, Evidence: f.evidence, First: before.Untried()})
	a.log.Warn("A call failed, and will be tried again", append(logged, "destination", destination, "subscription_id", s.ID, "try", tries, "cause", f.kind)...)
	settings := a.settings()
	pause := max(settings.backoff(tries), min(f.retryAfter, settings.RetryMax))
	return outcome{err: retryIn(pause, f.kind, s.Progress()), newFailure: f.kind != before.Kind || destination.Setback(s).State == setback.Held}
}
