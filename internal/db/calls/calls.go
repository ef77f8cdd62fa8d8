// Package calls is the log of calls: each order from GPM, each call to the backend and each report, as it was made and answered.
package calls

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/db/timeline"
	"github.com/gpmbridge/gpmbridge/models"
)

// MaxBody is how many bytes of a body are kept.
const MaxBody = 16 << 10

// A Kind says who called whom.
type Kind string

// The kinds.
const (
	Order   Kind = "order"
	Backend Kind = "backend"
	Report  Kind = "report"
)

// A Call is one request with its answer.
type Call struct {
	ID   string    `json:"id"`
	At   time.Time `json:"at"`
	Kind Kind      `json:"kind"`
	// Subject is the kind of operation, or the status that was reported.
	Subject string `json:"subject"`
	// SubscriptionID is empty for an order that was turned away and names none. Only such an order has a BusinessID.
	SubscriptionID string `json:"subscription_id,omitempty"`
	BusinessID     string `json:"-"`
	OfferID        string `json:"offer_id,omitempty"`
	OperationID    string `json:"operation_id,omitempty"`
	RequestID      string `json:"request_id,omitempty"`
	TraceID        string `json:"trace_id"`
	// Status is 0 if there was no HTTP answer.
	Status     int   `json:"status"`
	DurationMS int64 `json:"duration_ms"`
	// Failure sums a failure or a refusal up, without the other end's own words.
	Failure string `json:"failure,omitempty"`
	Content `gorm:"-"`
	// Withheld says why the content is missing, if it is.
	Withheld string `json:"withheld,omitempty" gorm:"-"`
}

// Content is the part of a call that may hold attributes. It is encrypted as they are.
type Content struct {
	// Method and URL are empty for a call that is not made over HTTP. Headers names those that the settings added.
	Method      string   `json:"method,omitempty"`
	URL         string   `json:"url,omitempty"`
	Headers     []string `json:"headers,omitempty"`
	Request     string   `json:"request"`
	Response    string   `json:"response"`
	RequestCut  bool     `json:"request_cut,omitempty"`
	ResponseCut bool     `json:"response_cut,omitempty"`
	Error       string   `json:"error"`
}

// A row is a call as it is stored.
type row struct {
	Call
	Sealed string `gorm:"column:content"`
}

func (row) TableName() string { return "calls" }

// A Filter picks the calls that meet all its set fields.
type Filter struct {
	timeline.Span
	ID, SubscriptionID, OperationID, RequestID string
	Kind                                       Kind
	// Failed picks those that failed or were refused, or else the others.
	Failed *bool
}

// ReadFilter reads the parameters that the vendor API and the console share.
func ReadFilter(given func(name string) string, zone *time.Location, limit int, problems models.FieldErrors) Filter {
	id := func(name string) string { return models.NormalID(models.Excerpt(given(name))) }
	f := Filter{
		Span: timeline.ReadSpan(given, zone, limit, problems), SubscriptionID: id("subscription_id"), OperationID: id("operation_id"),
		RequestID: models.Excerpt(given("request_id")), Kind: Kind(strings.ToLower(given("kind"))),
	}
	if !slices.Contains([]Kind{"", Order, Backend, Report}, f.Kind) {
		problems["kind"] = "must be order, backend or report"
	}
	if text := given("failed"); text != "" {
		failed, err := strconv.ParseBool(text)
		if f.Failed = &failed; err != nil {
			problems["failed"] = "must be true or false"
		}
	}
	return f
}

func (f Filter) apply(tx *gorm.DB) *gorm.DB {
	for _, match := range []struct{ condition, value string }{
		{"id = ?", f.ID},
		{"subscription_id = ?", f.SubscriptionID},
		{"operation_id = ?", f.OperationID},
		{"subscription_id = (SELECT o.subscription_id FROM operations o WHERE o.id = ?)", f.OperationID}, // For the index.
		{"request_id = ?", f.RequestID},
		{"kind = ?", string(f.Kind)},
	} {
		if match.value != "" {
			tx = tx.Where(match.condition, match.value)
		}
	}
	if f.Failed != nil && *f.Failed {
		return tx.Where("failure <> ''")
	} else if f.Failed != nil {
		return tx.Where("failure = ''")
	}
	return tx
}

// List returns a page of calls, newest first, and the cursor of the following one. Without withContent, an error is only its summary.
func List(ctx context.Context, db tables.DB, f Filter, withContent bool) (found []Call, next string, err error) {
	err = db.Read(ctx, func(tx *gorm.DB) error {
		if !withContent {
			tx = tx.Omit("content")
		}
		rows, cursor, err := timeline.Page(f.apply(tx), f.Span, func(r row) string { return r.ID })
		for _, r := range rows {
			if r.Error, r.Withheld = r.Failure, "the bodies may hold the values of attributes"; withContent {
				r.open(keyring.From(tx.Statement.Context))
			}
			found = append(found, r.Call)
		}
		next = cursor
		return err
	})
	return found, next, err
}

// open lets one call that cannot be read leave the others readable.
func (r *row) open(ring keyring.Ring) {
	text, err := ring.Open(r.SubscriptionID, "content", r.Sealed)
	if r.Withheld = ""; err != nil {
		r.Withheld = err.Error()
	} else if json.Unmarshal([]byte(text), &r.Content) != nil {
		r.Withheld = "the bodies cannot be read"
	}
}

// SentEvent returns the body of the last event that the backend was sent for an operation, or nil if the log does not have it whole.
// The input of a vendor's workflow does not count, since it leaves a part of the event out.
func SentEvent(ctx context.Context, db tables.DB, op *models.Operation) ([]byte, error) {
	last, _, err := List(ctx, db, Filter{SubscriptionID: op.SubscriptionID, OperationID: op.ID, Kind: Backend, Span: timeline.Span{Limit: 1}}, true)
	if len(last) == 0 || last[0].Subject != string(op.Kind) || last[0].Request == "" || last[0].RequestCut {
		return nil, err
	}
	return []byte(last[0].Request), nil
}
