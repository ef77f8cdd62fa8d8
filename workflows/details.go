package workflows

import (
	"fmt"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// details is the Markdown that the Temporal UI asks a worker for. It is in no history.
func (s *lifecycle) details() string {
	since := s.Since
	if since.IsZero() {
		since = s.display.since
	}
	lines := []string{
		fmt.Sprintf("**%s** since %s, at version %d: %s.", s.Status, since.UTC().Format("2006-01-02 15:04:05 UTC"), s.Version, meaningOf(s.Status)),
	}
	if s.OfferName != "" {
		lines = append(lines, "**Offer:** "+s.OfferName+".")
	}
	if s.Product != "" {
		lines = append(lines, "**Product:** "+s.Product+".")
	}
	if s.Unfinished {
		lines = append(lines, "**Now:** "+s.waitLabel()+".")
	}
	if s.NextAction != "" {
		lines = append(lines, fmt.Sprintf("**Next:** %s at %s.", s.NextAction, s.NextAt.UTC().Format("2006-01-02 15:04:05 UTC")))
	}
	for _, w := range []work{s.provisioning(), s.reporting()} {
		if w.due() {
			lines = append(lines, "**To do:** "+w.summary+".")
		}
	}
	for _, failure := range []string{s.CallSetback.Failure, s.ReportSetback.Failure} {
		if failure != "" {
			lines = append(lines, "**Last failure:** "+failure+".")
		}
	}
	if s.NeedsAttention {
		lines = append(lines, "**It needs attention**: the console has the cause.")
	}
	settings := s.settings()
	if id := s.display.vendorOperation; id != "" {
		lines = append(lines, "**The vendor's workflow:** "+settings.WorkflowLink(flow.VendorWorkflowID(id)))
		if s.display.awaitsVendor && id != s.Step.OperationID {
			lines = append(lines, "The work waits for that workflow of an earlier operation to close.")
		}
	}
	if link := settings.ConsoleLink(s.SubscriptionID); link != "" {
		lines = append(lines, link)
	}
	return strings.Join(lines, "\n\n")
}

func meaningOf(status models.Status) string {
	switch status {
	case models.Activating:
		return "ordered, and not yet provisioned"
	case models.Active:
		return "in use"
	case models.Modifying:
		return "a change is under way"
	case models.Suspended:
		return "stopped by the vendor"
	case models.Paused:
		return "paused for the customer, with its data kept"
	case models.Ceasing:
		return "being taken down"
	default:
		return "ended"
	}
}
