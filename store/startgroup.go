package store

import (
	"context"
	_ "embed"
	"encoding/json"
	"time"

	"github.com/pressly/goose/v3"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

//go:embed starts.sql
var insertStartsSQL string

// A startRecord is what differs from one new subscription to the next. starts.sql fills in the rest.
type startRecord struct {
	ID            string        `json:"id"`
	Fingerprint   string        `json:"fingerprint"`
	StartKey      string        `json:"start_key"`
	Location      string        `json:"location"`
	Market        string        `json:"market"`
	BusinessID    string        `json:"business_id"`
	CompanyKey    string        `json:"company_key"`
	Plan          models.Plan   `json:"plan"`
	Revision      int64         `json:"revision"`
	At            time.Time     `json:"at"`
	Step          models.Step   `json:"step"`
	OperationID   string        `json:"operation_id"`
	RequestID     string        `json:"request_id"`
	State         models.State  `json:"state"`
	Answer        models.Answer `json:"answer"`
	AnswerBy      time.Time     `json:"answer_by"`
	NeedsApproval bool          `json:"needs_approval"`
	Message       string        `json:"message"`
}

// insertGroup commits the starts that are the first of their kind, and returns their ids.
func (s *Store) insertGroup(ctx context.Context, group []queuedStart) (ids []string, err error) {
	if s.dialect == goose.DialectPostgres {
		return s.insertInOneStatement(ctx, group)
	}
	err = s.transact(ctx, func(tx *gorm.DB) error {
		for _, st := range group {
			if inserted, err := st.insert(tx, 0); err != nil {
				return err
			} else if inserted {
				ids = append(ids, st.ledger.ID)
			}
		}
		return nil
	})
	return ids, err
}

func (s *Store) insertInOneStatement(ctx context.Context, group []queuedStart) (ids []string, err error) {
	records := make([]startRecord, len(group))
	for i, st := range group {
		l, op := st.ledger, st.ledger.Operations[0]
		records[i] = startRecord{
			ID: l.ID, Fingerprint: st.fingerprint, StartKey: st.key, Location: l.Location, Market: l.Market, BusinessID: l.BusinessID,
			CompanyKey: l.CompanyKey, Plan: l.Plan, Revision: l.Revision, At: l.Now, Step: l.Step, OperationID: op.ID, RequestID: op.RequestID,
			State: op.State, Answer: op.Answer, AnswerBy: op.AnswerBy, NeedsApproval: op.NeedsApproval, Message: l.Events[0].Message,
		}
	}
	text, err := json.Marshal(records)
	if err != nil {
		return nil, err
	}
	err = s.write(ctx, func(db *gorm.DB) error { return db.Raw(insertStartsSQL, string(text)).Scan(&ids).Error })
	return ids, err
}
