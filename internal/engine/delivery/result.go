package delivery

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/models"
)

// A class is the kind of answer that a call got. It is the label in the metrics.
type class string

const (
	// unanswered is no answer, and no failure either: the call was withdrawn, or the vendor's workflow has none to give.
	unanswered class = ""
	failed     class = "fault"

	// The backend's answers.
	done    class = "done"
	later   class = "later"
	refused class = "refused"

	// GPM's answers.
	accepted  class = "taken"
	rejected  class = "rejected"
	forbidden class = "forbidden"
)

// A result is what came of a call, to the backend and to GPM alike.
type result struct {
	// Its Failure has the other end's own words, which may quote a secret, and goes only to the trail.
	models.Outcome
	class    class
	evidence traffic.Evidence
	// timedOut means that this end gave the call up when its time was over. CutOff is for one given up sooner.
	timedOut           bool
	requestID, traceID string
	// took is set if the work took longer than the call.
	took time.Duration
}

// showsItIsUp is true of the other end's own no, as of its yes.
func (r result) showsItIsUp() bool {
	return r.Failure == "" || r.evidence == traffic.OwnFault && !r.CutOff
}

func failure(err error, kind string, evidence traffic.Evidence) result {
	return result{class: failed, evidence: evidence, Outcome: models.Outcome{Failure: cmp.Or(err.Error(), kind), FailureKind: kind}}
}

// failureWithStatus is for an HTTP answer.
func failureWithStatus(err error, kind string, status int, retryAfter time.Duration) result {
	r := failure(err, kind, traffic.Unclear)
	switch r.RetryAfter = retryAfter; status {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		r.evidence = traffic.Unavailable
	}
	return r
}

// failureWithoutAnswer is for a call that got none. ctx is the process's, which ends when a stop cuts calls off.
func failureWithoutAnswer(ctx context.Context, who string, err error, otherwise string) (r result) {
	network, isNetwork := errors.AsType[*net.OpError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case ctx.Err() != nil:
		r = failure(err, "the call to "+who+" was cut off by a stop", traffic.OwnFault)
		r.CutOff = true
	case isNetwork && network.Op == "dial":
		r = failure(err, who+" cannot be reached", traffic.Unreachable)
		if number, ok := errors.AsType[syscall.Errno](err); ok {
			r.FailureKind += ": " + number.Error()
		}
	case untrusted:
		r = failure(err, who+" has a certificate that is not trusted", traffic.Unreachable)
	case errors.Is(err, context.DeadlineExceeded):
		r = failure(err, who+" did not answer in time", traffic.Unavailable)
		r.timedOut = true
	case errors.Is(err, syscall.ETIMEDOUT), strings.Contains(err.Error(), "http2: client connection lost"): // Go gives that error no name.
		r = failure(err, "the connection to "+who+" went silent", traffic.Unavailable)
		r.CutOff = true
	case isNetwork, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		r = failure(err, who+" broke the connection", traffic.Unclear)
	default:
		r = failure(err, who+" "+otherwise, traffic.Unclear)
	}
	return r
}
