// Package turnedaway keeps a short list of the orders from GPM that were not taken, which have no trail to say why.
package turnedaway

import (
	"context"
	"database/sql"
	"encoding/base64"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/customerdata"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// The bounds of the list. Strangers have places of their own, since any user of GPM's realm can get such a token.
const (
	MaxOrders    = 1000
	MaxStrangers = 50
	MaxAge       = customerdata.KeepTurnedAway
)

// An Order is a request that was not taken. Its company and plan are as far as they could be read.
type Order struct {
	// Key is the same for GPM's repeats of one request.
	Key string    `json:"-" gorm:"primaryKey"`
	At  time.Time `json:"at"`
	// Stranger means that its token was of a client that is not in callers, so nothing in it can be trusted.
	Stranger       bool        `json:"-"`
	RequestID      string      `json:"request_id"`
	Kind           models.Kind `json:"kind"`
	Status         int         `json:"status"`
	Reason         string      `json:"reason"`
	Remedy         string      `json:"remedy"`
	SubscriptionID string      `json:"subscription_id,omitempty"`
	Location       string      `json:"location,omitempty"`
	Market         string      `json:"market,omitempty"`
	BusinessID     string      `json:"business_id,omitempty"`
	CompanyKey     string      `json:"company_key,omitempty"`
	CompanyName    string      `json:"company_name,omitempty" gorm:"-"`
	OfferID        string      `json:"offer_id,omitempty"`
	// MIDs has the first few, for the search, with a space on either side of each.
	MIDs string `json:"-" gorm:"column:mids"`
}

// TableName is for GORM.
func (Order) TableName() string { return "turned_away" }

const matches = `lower(request_id) LIKE @start ESCAPE '!' OR lower(business_id) LIKE @start ESCAPE '!' OR lower(business_id) = @bare
	OR lower(company_key) LIKE @start ESCAPE '!' OR subscription_id LIKE @start ESCAPE '!' OR offer_id LIKE @start ESCAPE '!'
	OR mids LIKE @mid ESCAPE '!'
	OR EXISTS (SELECT 1 FROM companies c WHERE c.business_id = lower(turned_away.business_id) AND c.location = turned_away.location AND @named)`

// List returns up to limit orders, newest first, and the cursor of the following page, if there is one.
// A search is part of a name, a MID, or the start of any other id.
func List(ctx context.Context, db tables.DB, search, cursor string, limit int) (orders []Order, next string, err error) {
	position, decodeErr := base64.RawURLEncoding.DecodeString(cursor)
	digits, key, _ := strings.Cut(string(position), " ")
	micros, parseErr := strconv.ParseUint(digits, 10, 56)
	if cursor != "" && (decodeErr != nil || parseErr != nil) {
		return nil, "", models.FieldErrors{"cursor": "is not one that a list gave as next"}
	}
	err = db.Read(ctx, func(tx *gorm.DB) error {
		tx = tx.Where("at > ?", clock.Now().Add(-MaxAge))
		if cursor != "" {
			tx = tx.Where("(at, key) < (?, ?)", time.UnixMicro(int64(micros)).UTC(), models.Excerpt(key))
		}
		if text := models.Excerpt(search); text != "" {
			tx = tx.Where("("+matches+")", sql.Named("start", tables.Containing(tables.Lower(text))[1:]),
				sql.Named("mid", tables.Containing(" "+text+" ")), sql.Named("bare", tables.WithoutSpaces(text)), sql.Named("named", tables.NamedLike(text)))
		}
		return tx.Order("at DESC, key DESC").Limit(limit + 1).Find(&orders).Error
	})
	if err != nil {
		return nil, "", err
	}
	if len(orders) > limit {
		last := orders[limit-1]
		orders, next = orders[:limit], base64.RawURLEncoding.EncodeToString([]byte(strconv.FormatInt(last.At.UnixMicro(), 10)+" "+last.Key))
	}
	keys := make([]models.Company, len(orders))
	for i, order := range orders {
		keys[i] = models.Company{Location: order.Location, BusinessID: order.BusinessID}
	}
	names, err := companies.Names(ctx, db, keys...)
	for i, name := range names {
		orders[i].CompanyName = name
	}
	return orders, next, err
}
