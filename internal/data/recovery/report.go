package recovery

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/models"
)

// A Report is all that a recovery found.
type Report struct {
	VersionFloor int64        `json:"version_floor"`
	Companies    int          `json:"companies_compared"`
	Differences  []Difference `json:"differences"`
	Missing      []Missing    `json:"missing"`
	// Advice says what to do about the missing, if any are.
	Advice string `json:"advice,omitempty"`
	// Unchecked are the backup's companies about which GPM gave no answer. Their unfinished work stays quarantined.
	Unchecked []Unchecked `json:"unchecked"`
	CannotSee []string    `json:"cannot_see"`
}

// A Difference is a subscription that GPM shows otherwise than the backup does, or whose work was unfinished.
type Difference struct {
	ID       string        `json:"id"`
	InBackup models.Status `json:"in_backup"`
	// AtGPM is empty if GPM does not list it.
	AtGPM          models.Status `json:"at_gpm"`
	Now            models.Status `json:"now"`
	Outcome        string        `json:"outcome"`
	NeedsAttention bool          `json:"needs_attention"`
}

// Missing is a subscription that GPM has and the backup lacks, under the names of an import's columns.
type Missing struct {
	ID         string `json:"id"`
	Location   string `json:"location"`
	Market     string `json:"market"`
	BusinessID string `json:"business_id"`
	CompanyKey string `json:"company_key"`
	OfferID    string `json:"offer_id"`
	Status     string `json:"status"`
}

// Unchecked is a company, and why GPM's list of it is not known.
type Unchecked struct {
	models.Company
	Cause string `json:"cause"`
}

const adviceOnMissing = "Put these in a file with these columns, add from your backend what GPM does not list (outlets, gateways, capabilities, " +
	"attributes, any empty company_key), and run gpmbridge import FILE. For one in progress, import the status that it had before, or leave it out " +
	"if it is ACTIVATING, and ask Global Payments to send the order again."

func newReport() Report {
	return Report{Differences: []Difference{}, Missing: []Missing{}, Unchecked: []Unchecked{}, CannotSee: []string{
		"Changes of outlets, gateways, capabilities and attributes after the backup: GPM lists only a status and an offer. Compare with your backend.",
		"Work of your own that was accepted after the backup and had not reached GPM, and any workflow of yours that is still open for it.",
		"Erasures after the backup, and the trail since then. Erase those customers again.",
	}}
}

// finish puts in order what was found side by side.
func (r *Report) finish() {
	slices.SortFunc(r.Differences, func(a, b Difference) int { return strings.Compare(a.ID, b.ID) })
	slices.SortFunc(r.Missing, func(a, b Missing) int {
		return cmp.Or(strings.Compare(a.BusinessID, b.BusinessID), strings.Compare(a.ID, b.ID))
	})
	// The global location lists what a market's does too.
	r.Missing = slices.CompactFunc(r.Missing, func(a, b Missing) bool { return a.ID == b.ID })
	if len(r.Missing) > 0 {
		r.Advice = adviceOnMissing
	}
}
