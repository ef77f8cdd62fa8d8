// Package pseudonym numbers the MIDs of an erased subscription, so that the statement can still count their days.
package pseudonym

import (
	"strconv"

	"github.com/gpmbridge/gpmbridge/models"
)

// Plans are a subscription's, with a number for each MID and no capabilities.
type Plans struct {
	Last models.Plan `json:"last"`
	// Target and Replaced are those of its changes, by the operation's id.
	Target   map[string]*models.Plan `json:"target"`
	Replaced map[string]*models.Plan `json:"replaced"`
}

// For gives a MID the same number in every plan. Nothing leads back from the number.
func For(last models.Plan, changes []models.Operation) Plans {
	n := numbers{}
	plans := Plans{Last: *n.plan(&last), Target: map[string]*models.Plan{}, Replaced: map[string]*models.Plan{}}
	for _, op := range changes {
		plans.Target[op.ID], plans.Replaced[op.ID] = n.plan(op.Plan), n.plan(op.Replaced)
	}
	return plans
}

type numbers map[string]string

func (n numbers) plan(p *models.Plan) *models.Plan {
	if p == nil {
		return nil
	}
	return new(models.NewPlan(p.OfferID, models.Items{Outlets: n.of(p.Outlets), Gateways: n.of(p.Gateways)}))
}

func (n numbers) of(mids []string) (numbered []string) {
	for _, mid := range mids {
		if n[mid] == "" {
			n[mid] = strconv.Itoa(len(n) + 1)
		}
		numbered = append(numbered, n[mid])
	}
	return numbered
}
