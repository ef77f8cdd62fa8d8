package console

import (
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
)

const exportBatch = 200

// export streams the list. It leaves out attributes, which may be secrets.
func (c *console) export(v *visit) error {
	filter, _, err := readFilter(v)
	if err != nil {
		return err
	}
	batch, err := c.Store.List(v.Context(), filter, "", exportBatch)
	if err != nil {
		return err
	}
	return c.download(v, "subscriptions", v.Zone, func(d *download) error {
		out, err := sheet.NewWriter(d, d.Format, "Subscriptions", trail.WithProduct(v.Catalogue, "product",
			"id", "status", "location", "market", "business_id", "company_key", "offer_id", "offer_name", "capabilities",
			"outlet_count", "gateway_count", d.WithZone("started_at"), d.WithZone("ceased_at"), "needs_attention", "cause", "company_name")...)
		if err != nil {
			return err
		}
		defer out.Close()
		for ; err == nil; batch, err = c.Store.List(v.Context(), filter, batch.Next, exportBatch) {
			if err := c.exportBatch(v, out, batch.Items); err != nil {
				return err
			}
			if batch.Next == "" {
				return out.Finish()
			}
		}
		return err
	})
}

func (c *console) exportBatch(v *visit, out sheet.Writer, batch []*models.Subscription) error {
	v.allowMoreTime()
	names, err := companies.NamesOf(v.Context(), c.Store.Tables(), batch...)
	for i := 0; i < len(batch) && err == nil; i++ {
		s := v.role.Subscription(batch[i])
		var ceased *time.Time
		if s.CeasedAt != nil {
			ceased = new(s.CeasedAt.Truncate(time.Second))
		}
		err = out.Write(trail.WithProduct[any](v.Catalogue, v.Catalogue[s.Plan.OfferID].Product,
			s.GPMID(), string(s.Status), s.Location, s.Market, s.BusinessID, s.CompanyKey, s.Plan.OfferID, v.Catalogue[s.Plan.OfferID].Name,
			strings.Join(s.Plan.Capabilities, " "), len(s.Plan.Outlets), len(s.Plan.Gateways),
			s.StartedAt.Truncate(time.Second), ceased, s.Attention.Since != nil, cause(s), names[i],
		)...)
	}
	return err
}
