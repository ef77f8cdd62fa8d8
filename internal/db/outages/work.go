package outages

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// urgentFirst orders by what takes a service away or gives it back.
const urgentFirst = "step_kind IN ('activate', 'modify')"

// work builds queries on the subscriptions whose work goes to one destination. In its SQL, ~ stands for the prefix of their columns for it.
type work struct {
	*gorm.DB
	prefix string
}

func (t Table) workFor(db *gorm.DB, destination Destination) work {
	if destination.Peer() == models.PeerBackend {
		return work{db.Table("subscriptions").Where("(" + tables.PlanHas(db, destination.Offers(t.products())) + ")"), "call_"}
	}
	return work{db.Table("subscriptions").Where("location = ?", destination.Location()), "report_"}
}

func (w work) where(condition string, values ...any) work {
	return work{w.Where("("+strings.ReplaceAll(condition, "~", w.prefix)+")", values...), w.prefix}
}

func (w work) orderBy(order string) *gorm.DB {
	return w.Order(strings.ReplaceAll(order, "~", w.prefix))
}

// waiting is the work that is in its back-off, or waits for the end of an outage.
func (w work) waiting() work { return w.where("~setback_at IS NOT NULL") }

// notThrough also has what is being tried again: an attempt that is still under way ends no outage.
func (w work) notThrough() work {
	return w.where("waiting_since IS NOT NULL AND (~setback_state <> '' OR ~setback_repeats > 0)")
}

func countAll(all func() work) (int, error) {
	var count int64
	err := all().notThrough().Count(&count).Error
	return int(count), err
}

// countSome asks an index of just that work first, and goes through all unfinished work only if that has none.
func countSome(all func() work) (int, error) {
	var ids []string
	err := all().waiting().orderBy("~setback_at").Limit(CountedUpTo).Pluck("id", &ids).Error
	if err == nil && len(ids) == 0 {
		err = all().notThrough().orderBy("waiting_since").Limit(CountedUpTo).Pluck("id", &ids).Error
	}
	return len(ids), err
}

func (t Table) withCircuitOpen(db *gorm.DB, destinations []Destination) (found []Destination, err error) {
	if len(destinations) == 0 {
		return nil, nil
	}
	var selects []string
	var values []any
	for _, destination := range destinations {
		one := t.workFor(db, destination).waiting().where("~setback_state = ?", models.DeliveryCircuitOpen).orderBy("~setback_at").Limit(1).Select("id")
		selects, values = append(selects, "SELECT CAST(? AS text) WHERE (?) IS NOT NULL"), append(values, destination, one)
	}
	return found, db.Raw(strings.Join(selects, " UNION ALL "), values...).Scan(&found).Error
}

// PickProbes picks work to try during an outage: the least likely to be failing by itself.
// If work with more strikes has had no attempt since neglected, one of those goes too, as it may be the only work that would succeed.
func (t Table) PickProbes(ctx context.Context, destination Destination, neglected time.Time) (ids []string, err error) {
	err = t.Read(ctx, func(db *gorm.DB) error {
		now := clock.Now()
		free := func() work {
			return t.workFor(db, destination).waiting().where("~lease IS NULL OR ~lease < ?", now).where("~paused_until IS NULL OR ~paused_until < ?", now)
		}
		// The newest is the least likely to be failing by itself, and the one tried longest ago gives each its turn.
		otherwise := []string{urgentFirst + ", waiting_since DESC", "~setback_at"}[rand.N(2)]
		var best struct {
			ID      string
			Strikes int
		}
		w := free()
		err := w.orderBy("~setback_strikes, ~setback_repeats > 0, CASE WHEN ~setback_repeats = 0 THEN ~setback_at END DESC, "+otherwise).
			Limit(1).Select("id", w.prefix+"setback_strikes AS strikes").Scan(&best).Error
		if err != nil || best.ID == "" {
			return err
		}
		err = free().where("~setback_strikes > ? AND ~setback_at < ?", best.Strikes, clock.Stored(neglected)).orderBy("~setback_at").Limit(1).Pluck("id", &ids).Error
		ids = append(ids, best.ID)
		return err
	})
	return ids, err
}

// ToRelease lists the work that waits for the end of an outage, or that has failed since its last success and before its end.
// What has failed by itself comes last.
func (t Table) ToRelease(ctx context.Context, outage Outage, limit int) (ids []string, err error) {
	err = t.Read(ctx, func(db *gorm.DB) error {
		return t.workFor(db, outage.Destination).waiting().
			where("~setback_state = ? OR ~setback_at BETWEEN ? AND ?", models.DeliveryCircuitOpen, outage.LastSuccess, outage.RecoveredAt).
			orderBy("~setback_strikes, "+urgentFirst+", ~setback_repeats > 0, waiting_since").Limit(limit).Pluck("id", &ids).Error
	})
	return ids, err
}
