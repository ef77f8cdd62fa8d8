package console

import (
	"strings"

	"github.com/gpmbridge/gpmbridge/models"
)

// An action is something that an operator can do. With a question, it asks before it acts.
type action struct {
	Label, Question, Consequence string
	// Field is the input in its dialog: "reason" or "attributes".
	Field  string
	Danger bool
	done   string
}

// setAttributes differs from its route in the vendor API, whose name the page that shows their values has.
const setAttributes = "set-attributes"

func actions() map[string]action {
	return map[string]action{
		"retry":   {Label: "Retry now", done: "Asked to try again."},
		"approve": {Label: "Approve", done: "Approved."},
		"resume":  {Label: "Resume", done: "Asked to resume."},
		"dismiss": {
			Label: "Dismiss", Question: "Dismiss this?", done: "Dismissed.",
			Consequence: "A refused change or a report that GPM will not take is given up, or else the attention is cleared. The trail keeps the record.",
		},
		"complete": {
			Label: "Complete", Question: "Is the work done?", Field: "attributes", done: "Marked as complete.",
			Consequence: "The backend is not asked again, and GPM is told that the order was carried out.",
		},
		"reject": {
			Label: "Reject", Question: "Reject this order?", Field: "reason", Danger: true, done: "Rejected.",
			Consequence: "A rejected start ends the subscription, and GPM gets your reason. A rejected change then waits to be retried or dismissed.",
		},
		"suspend": {
			Label: "Suspend", Question: "Suspend this subscription?", Field: "reason", done: "Asked to suspend.",
			Consequence: "The merchant loses the service until you resume it. The backend and GPM are told.",
		},
		"pause": {
			Label: "Pause", Question: "Pause this subscription?", Field: "reason", done: "Asked to pause.",
			Consequence: "The service rests, with the merchant's data kept, until you resume it. The backend and GPM are told.",
		},
		setAttributes: {
			Label: "Set attributes", Question: "Set these attributes?", Field: "attributes", done: "Set the attributes.",
			Consequence: "They are added to the subscription's, or replace those of the same name, and GPM is told.",
		},
		"resend": {
			Label: "Resend", Question: "Send this subscription to the backend again?", done: "Asked to resend.",
			Consequence: "For a backend that lost its data: it gets an activation, and then any suspension or pause. The status stays.",
		},
		"erase": {
			Label: "Erase", Question: "Erase this customer's data for good?", Danger: true, done: "Erased.",
			Consequence: "The company, outlets, attributes and all reasons are removed. The id, offer, statuses and dates stay. This cannot be undone.",
		},
		"cease": {
			Label: "Cease", Question: "Cease this subscription for good?", Field: "reason", Danger: true, done: "Asked to cease.",
			Consequence: "The backend takes the service down and GPM is told. This cannot be undone: the merchant would have to order again.",
		},
	}
}

// isDecision tells an action on an operation from one on a subscription.
func isDecision(action string) bool {
	return action == "approve" || action == "complete" || action == "reject"
}

// rightTo names the route of the vendor API that does the same as an action.
func rightTo(action string) string {
	if isDecision(action) {
		return "POST /v1/operations/:id/" + action
	}
	return "POST /v1/subscriptions/:id/" + strings.TrimPrefix(action, "set-")
}

// A button is an action that applies now.
type button struct {
	action
	Name, Path, OperationID, FormToken string
	Primary                            bool
}

func (v *visit) buttons(s *models.Subscription) (mends, asks, cares []button) {
	offer := func(to *[]button, applies bool, name, operationID string) {
		if applies && v.role.May(rightTo(name)) {
			*to = append(*to, button{action: actions()[name], Name: name, Path: pathOf(s.ID) + "/" + name, OperationID: operationID, FormToken: v.formToken()})
		}
	}
	// Only the oldest undecided operation gets buttons: the others wait their turn.
	op := &models.Operation{State: models.Done}
	for _, open := range s.Open {
		if open.Verdict == nil {
			op = open
			break
		}
	}
	deferred := op.State == models.Deferred
	offer(&mends, s.CanApprove(op), "approve", op.ID)
	offer(&mends, s.CanComplete(op) && deferred, "complete", op.ID)
	offer(&mends, s.CanRetry(), "retry", "")
	offer(&mends, s.CanDismiss(), "dismiss", "")
	offer(&mends, s.CanComplete(op) && !deferred, "complete", op.ID)
	offer(&mends, s.CanReject(op), "reject", op.ID)
	if len(mends) > 0 {
		mends[0].Primary = true
	}
	for _, kind := range []models.Kind{models.Resume, models.Pause, models.Suspend, models.Cease} {
		offer(&asks, s.CanAsk(kind, v.Catalogue), string(kind), "")
	}
	offer(&cares, s.CanSetAttributes(), setAttributes, "")
	offer(&cares, s.CanResend(), "resend", "")
	offer(&cares, s.CanErase(), "erase", "")
	return mends, asks, cares
}
