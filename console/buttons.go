package console

import (
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/models"
)

// A wording is how the console presents an action. With a question, it asks before it acts.
type wording struct {
	Label, Question, Consequence string
	// Field is the input in its dialog: "reason" or "attributes".
	Field  string
	Danger bool
	done   string
}

// setAttributes differs from its route in the vendor API, whose name the page that shows their values has.
const setAttributes = "set-attributes"

func wordings() map[string]wording {
	return map[string]wording{
		"retry":     {Label: "Retry now", done: "Asked to try again."},
		"approve":   {Label: "Approve", done: "Approved."},
		"scheduled": {done: "Scheduled."},
		"resume": {
			Label: "Resume", Question: "Resume this subscription?", Field: "reason", done: "Asked to resume.",
			Consequence: "The merchant gets the service back. The backend and GPM are told.",
		},
		"confirm": {
			Label: "Confirm the dates", Question: "Let all that is scheduled here happen?", done: "Confirmed.",
			Consequence: "What is overdue happens at once, and a cease cannot be undone.",
		},
		"adopt-offer": {
			Label: "Adopt GPM's offer", Question: "Change to the offer that GPM shows?", done: "Asked to change the offer.",
			Consequence: "The backend gets a change to that offer, with the same outlets and gateways. Capabilities that the offer lacks are left out.",
		},
		"dismiss": {
			Label: "Dismiss", Question: "Dismiss this?", done: "Dismissed.",
			Consequence: "Work that a restore brought back, a refused change or a report that GPM will not accept is given up. With none of those, the attention is cleared. After a refused change GPM is told the earlier status, and may then keep the refused plan and bill for it.",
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
			Consequence: "They are added to the subscription's, or replace those of the same name, and GPM is told. A line with -name removes one.",
		},
		"resend": {
			Label: "Resend", Question: "Send this subscription to the backend again?", done: "Asked to resend.",
			Consequence: "For a backend that lost its data: it gets an activation, and then any suspension or pause. If it has ceased, it gets the cease. The status stays.",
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

func formName(action access.Action) string {
	if action.Name == "attributes" {
		return setAttributes
	}
	return action.Name
}

// A button is an action that applies now.
type button struct {
	wording
	Name, Path, OperationID, FormToken string
	Primary                            bool
	// TakesAt and TakesUntil add dates to its dialog.
	TakesAt, TakesUntil bool
}

// buttons offers those of some actions that apply now, and that the visitor may take.
func (v *visit) buttons(s *models.Subscription, names ...string) (buttons []button) {
	for _, name := range names {
		action, _ := access.ActionNamed(name)
		op, name := action.Target(s), formName(action)
		if !v.role.May(action.Right()) || !action.Applies(s, op, access.Input{Catalogue: v.Catalogue}) ||
			slices.ContainsFunc(buttons, func(b button) bool { return b.Name == name }) {
			continue
		}
		buttons = append(buttons, button{wording: wordings()[name], Name: name, Path: pathOf(s.ID) + "/" + name, FormToken: v.formToken(),
			TakesAt: action.OnMany, TakesUntil: name == "suspend" || name == "pause"})
		if op != nil {
			buttons[len(buttons)-1].OperationID = op.ID
		}
	}
	return buttons
}

// waitButtons are for what the subscription waits for, the advised one first.
func (v *visit) waitButtons(s *models.Subscription) []button {
	var names []string
	for _, wait := range s.Waits() {
		names = append(names, wait.Actions...)
	}
	// Cease has its place among the vendor's own operations.
	buttons := v.buttons(s, slices.DeleteFunc(names, func(name string) bool { return name == string(models.Cease) })...)
	if len(buttons) > 0 {
		buttons[0].Primary = true
	}
	return buttons
}
