package tables

import (
	"context"
	"encoding/json"
	"time"

	"gorm.io/gorm"
)

// A Pass is one comparison of all companies with GPM.
type Pass struct {
	StartedAt  time.Time  `json:"started_at"`
	FinishedAt *time.Time `json:"finished_at"`
	Compared   int        `json:"compared"`
	// Failed counts the companies that could not be compared.
	Failed int `json:"failed"`
}

// Reconciliation is how far comparing with GPM has come. Either pass is nil if there is none.
type Reconciliation struct {
	Running *Pass `json:"running"`
	Last    *Pass `json:"last"`
	// Since is when the last pass finished or, until one has, when the first began.
	Since time.Time `json:"since,omitzero"`
}

// Reconciliation reads how that stands.
func (d DB) Reconciliation(ctx context.Context) (r Reconciliation, err error) {
	err = d.Read(ctx, func(db *gorm.DB) (err error) {
		r, err = scanReconciliation(db.Raw("SELECT state FROM bookmarks WHERE name = 'reconciliation'"))
		return err
	})
	return r, err
}

// NotePass records how far a pass is.
func (d DB) NotePass(ctx context.Context, pass Pass) error {
	return d.Transact(ctx, func(tx *gorm.DB) error {
		r, err := scanReconciliation(tx.Raw("UPDATE bookmarks SET number = number + 1 WHERE name = 'reconciliation' RETURNING state"))
		if err != nil {
			return err
		}
		if r.Running = &pass; pass.FinishedAt != nil {
			r = Reconciliation{Last: &pass, Since: *pass.FinishedAt}
		} else if r.Since.IsZero() {
			r.Since = pass.StartedAt
		}
		text, _ := json.Marshal(r) // It holds only numbers and times.
		return tx.Exec("UPDATE bookmarks SET state = ? WHERE name = 'reconciliation'", string(text)).Error
	})
}

func scanReconciliation(query *gorm.DB) (r Reconciliation, err error) {
	var text string
	if err := query.Scan(&text).Error; err != nil || text == "" {
		return r, err
	}
	return r, json.Unmarshal([]byte(text), &r)
}
