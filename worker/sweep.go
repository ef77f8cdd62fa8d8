package worker

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"
	"golang.org/x/sync/errgroup"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

const (
	// sweepPage bounds what a sweep asks of Temporal while all is well. A larger backlog takes several sweeps.
	sweepPage      = 200
	examinedAtOnce = 8
	// An attempt is overdue once it is three sweeps late, and at least this late.
	leastOverdue = 15 * time.Second
	// overdueAtOnce keeps the sweep from adding much to the load of a machine that is only slow.
	overdueAtOnce = 20
)

// flag needs only the store: a Temporal that is down is one of the causes of attention.
func (r *Relay) flag(ctx context.Context) error {
	for {
		flagged, err := r.Store.FlagOverdue(ctx, r.Settings().AttentionAfter, sweepPage)
		if err != nil || flagged < sweepPage {
			return errors.Join(err, r.rereadUnreadable(ctx), r.Store.DropExpiredTickets(ctx))
		}
	}
}

// rereadUnreadable clears the flag of those that can be read again, which reading them does.
func (r *Relay) rereadUnreadable(ctx context.Context) error {
	ids, err := r.Store.Tables().Unreadable(ctx, r.rereadTo)
	if r.rereadTo = ""; len(ids) == tables.Page {
		r.rereadTo = ids[len(ids)-1]
	}
	if err == nil {
		_, err = r.Store.Tables().ByID(ctx, ids)
	}
	return err
}

// sweep starts again the workflows that are gone, broken or overdue with work unfinished.
// It takes the next page of that work, and goes on for as long as it finds workflows that are gone.
func (r *Relay) sweep(ctx context.Context) (failures error) {
	for more := true; more && r.connected.Load(); {
		page, err := r.Store.UnfinishedAfter(ctx, r.sweptTo, r.Settings().SweepEvery, sweepPage)
		if err != nil {
			return err
		}
		// Moved on first, so that one workflow that always fails the check cannot hide the rest.
		if r.sweptTo = (store.Unfinished{}); len(page) == sweepPage {
			r.sweptTo = page[sweepPage-1]
		}
		revived, err := r.examine(ctx, page)
		more, failures = revived && len(page) == sweepPage, errors.Join(failures, err)
	}
	return failures
}

func (r *Relay) examine(ctx context.Context, page []store.Unfinished) (revived bool, failure error) {
	ids, diagnoses := make([]string, len(page)), make([]*diagnosis, len(page))
	var describing errgroup.Group
	describing.SetLimit(examinedAtOnce)
	for i, work := range page {
		ids[i] = work.ID
		describing.Go(func() error {
			described, err := r.Client.describe(ctx, workflows.SubscriptionID(work.ID))
			if err == nil {
				diagnoses[i] = new(r.Client.diagnose(described))
			}
			return err
		})
	}
	failure = describing.Wait()
	// Read second, since a workflow may have ended in good order after the page was read.
	subscriptions, err := r.Store.Tables().ByID(ctx, ids)
	if err != nil {
		return false, err
	}

	var toWake, toFlag []string
	stalls, overdue := map[string]string{}, 0
	for i, d := range diagnoses {
		s := subscriptions[ids[i]]
		if d == nil || s == nil || s.WaitingSince == nil {
			continue
		}
		if d.stall == "" && s.Delegated != "" {
			if d.stall, err = r.Client.checkVendorWorkflow(ctx, s, d); err != nil {
				failure = cmp.Or(failure, err)
				continue
			}
		}
		if d.stall != s.Attention.Stall || s.Wait == "" { // An earlier release stored no code.
			toFlag, stalls[s.ID] = append(toFlag, s.ID), d.stall
		}
		revived = revived || d.gone || d.broken != ""
		if !d.gone && d.broken == "" && d.stall == "" && overdue < overdueAtOnce && r.isOverdue(s) {
			d.broken, overdue = "its next attempt is overdue", overdue+1
		}
		if d.gone || d.broken != "" {
			failure = cmp.Or(failure, r.startAgain(ctx, s, d))
		}
		if d.gone || d.broken != "" || d.idle && overlooked(s) {
			toWake = append(toWake, s.ID)
		}
	}
	_, err = r.Store.Tables().UpdateMany(ctx, toFlag, func(l *models.Ledger) { l.FlagStall(stalls[l.ID]) })
	return revived, errors.Join(failure, err, r.Store.Tables().WakeMany(ctx, toWake))
}

// overlooked tells whether there is work that an idle workflow has no reason to wait with, as after a reset or a lost signal.
func overlooked(s *models.Subscription) bool {
	due := func(d models.Delivery) bool {
		return (d.State == models.DeliveryReady || d.State == models.DeliveryExpedited) && time.Now().After(d.NotBefore)
	}
	return due(s.Delivery(models.PeerBackend)) || due(s.Delivery(models.PeerGPM))
}

// isOverdue tells whether an attempt should have been made well before now, though this worker has a slot for it.
func (r *Relay) isOverdue(s *models.Subscription) bool {
	if !r.Traffic.Works || r.Traffic.Settings == nil {
		return false
	}
	for _, destination := range []outages.Destination{outages.BackendFor(r.Traffic.Products(), s.Plan.OfferID), outages.GPM(s.Location)} {
		d := s.Delivery(destination.Peer())
		if d.State == models.DeliveryIdle || d.State == models.DeliveryCircuitOpen || destination.Peer() == models.PeerBackend && s.Delegated != "" {
			continue
		}
		late := time.Since(time.UnixMicro(s.Revision)) // A revision is the time of the last write.
		if d.State == models.DeliveryFailing {
			late -= r.Traffic.Settings().Backoff.After(d.Attempts)
		}
		late = min(late, time.Since(d.Lease), time.Since(d.NotBefore))
		if late > max(leastOverdue, 3*r.Settings().SweepEvery) && !r.Traffic.HasQueue(destination) {
			return true
		}
	}
	return false
}

// startAgain must be followed by a wake, which starts a workflow that is gone, and brings a new one what the old one took with it.
func (r *Relay) startAgain(ctx context.Context, s *models.Subscription, d *diagnosis) error {
	r.Metrics.Revivals.Inc()
	r.Client.log.Warn("A workflow with work unfinished is started again", "subscription_id", s.ID, "because", cmp.Or(d.broken, "it is gone"))
	if d.gone {
		return nil
	}
	// A search attribute that has left the namespace is the usual cause, and would break the new workflow too.
	r.checkSearchAttributes(ctx)
	call, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err := r.Client.temporal.TerminateWorkflow(call, workflows.SubscriptionID(s.ID), d.runID, "gpmbridge starts it again from the store, because "+d.broken)
	if err != nil && !isA[*serviceerror.NotFound](err) {
		return err
	}
	_ = r.tell(ctx, tables.Signal{Subscription: s}, true) // Straight to this worker, past whatever kept losing the old one's tasks.
	return nil
}
