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
		"**Waits for:** " + s.waitsFor() + ".",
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
	}
	if link := settings.ConsoleLink(s.SubscriptionID); link != "" {
		lines = append(lines, link)
	}
	return strings.Join(lines, "\n\n")
}

func (s *lifecycle) waitsFor() string {
	switch {
	case s.Awaits == models.Held:
		return "a person's approval"
	case s.Awaits == models.Deferred:
		return "the backend, or a person, to complete or reject the operation"
	case s.Awaits == models.Blocked:
		return "a person to retry or dismiss the change, which was refused"
	case s.CallSetback.Held:
		return fmt.Sprintf("the end of the backend's outage, to %s", s.Step.Kind)
	case s.display.awaitsVendor && s.display.vendorOperation != s.Step.OperationID:
		return fmt.Sprintf("the vendor's workflow for an earlier operation to close, and then to %s", s.Step.Kind)
	case s.display.awaitsVendor:
		return fmt.Sprintf("the vendor's workflow to %s", s.Step.Kind)
	case s.Step != models.Step{}:
		return fmt.Sprintf("the backend to %s", s.Step.Kind)
	case s.ReportSetback.Held:
		return fmt.Sprintf("the end of the outage of GPM %s, to report %s", s.Location, s.Status)
	case s.Report != 0:
		return fmt.Sprintf("GPM %s to take the report of %s", s.Location, s.Status)
	case s.waitsForAPerson():
		return "a person to decide on work that a restore left in doubt, or on a report that cannot go to GPM"
	case s.Status == models.Ceased:
		return "nothing"
	}
	return "nothing but the next order or action"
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
