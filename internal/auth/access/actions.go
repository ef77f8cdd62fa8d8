package access

import (
	"slices"

	"github.com/gpmbridge/gpmbridge/models"
)

// An Action is something that a person or a vendor's program does to one subscription.
type Action struct {
	Name  string
	Roles []Role
	// OnOperation means that it is about one operation, and InTemporal that the Temporal UI offers it.
	OnOperation, InTemporal bool
	// OnMany means that one request may apply it to many subscriptions.
	OnMany bool
	// Takes names the inputs that it reads.
	Takes []string
	// Applies tells whether it would change anything now. op is nil unless the action is on an operation.
	Applies func(s *models.Subscription, op *models.Operation, in Input) bool
	// Apply tells whether anything is left to happen.
	Apply func(l *models.Ledger, op *models.Operation, in Input) (underWay bool, err error)
}

// Input is who acts, and what they say.
type Input struct {
	Actor, Reason       string
	Attributes, Details map[string]string
	// Remove names attributes.
	Remove    []string
	When      models.Timing
	Catalogue models.Catalogue
}

// Erase is the one action that does more than change a ledger.
const Erase = "erase"

// Actions is the one table of them. The vendor API, the console and the Temporal UI all go by it.
var Actions = []Action{
	ask(models.Suspend, switchers), ask(models.Pause, switchers), ask(models.Resume, switchers), ask(models.Cease, operators),
	{Name: "retry", Roles: helpdesk, InTemporal: true, Applies: when((*models.Subscription).CanRetry), Apply: begins((*models.Ledger).Retry)},
	{Name: "dismiss", Roles: operators, InTemporal: true, Applies: when((*models.Subscription).CanDismiss), Apply: begins((*models.Ledger).Dismiss)},
	{Name: "resend", Roles: operators, Applies: when((*models.Subscription).CanResend), Apply: begins((*models.Ledger).Resend)},
	{
		Name: "attributes", Roles: providers, Takes: []string{"attributes", "removals"}, Applies: when((*models.Subscription).CanSetAttributes),
		Apply: func(l *models.Ledger, _ *models.Operation, in Input) (bool, error) {
			return true, l.ChangeAttributes(in.Actor, in.Attributes, in.Remove)
		},
	},
	{
		Name: "adopt-offer", Roles: operators,
		Applies: func(s *models.Subscription, _ *models.Operation, in Input) bool { return s.CanAdoptOffer(in.Catalogue) },
		Apply: func(l *models.Ledger, _ *models.Operation, in Input) (bool, error) {
			return true, l.AdoptOffer(in.Actor, in.Catalogue)
		},
	},
	{
		Name: "confirm", Roles: operators, Applies: when((*models.Subscription).CanConfirm),
		Apply: func(l *models.Ledger, _ *models.Operation, in Input) (bool, error) {
			return true, l.Confirm(in.Actor, "")
		},
	},
	{
		Name: Erase, Roles: operators, Applies: when((*models.Subscription).CanErase),
		Apply: func(l *models.Ledger, _ *models.Operation, in Input) (bool, error) { return false, l.Erase(in.Actor) },
	},
	{
		Name: "approve", Roles: helpdesk, OnOperation: true, InTemporal: true, Applies: whenFor((*models.Subscription).CanApprove),
		Apply: func(l *models.Ledger, op *models.Operation, in Input) (bool, error) {
			return false, l.Approve(in.Actor, op)
		},
	},
	{
		Name: "complete", Roles: providers, OnOperation: true, Takes: []string{"attributes"}, Applies: whenFor((*models.Subscription).CanComplete),
		Apply: func(l *models.Ledger, op *models.Operation, in Input) (bool, error) {
			return false, l.Complete(in.Actor, op, in.Attributes)
		},
	},
	{
		Name: "reject", Roles: providers, OnOperation: true, Takes: []string{"reason", "details"}, Applies: whenFor((*models.Subscription).CanReject),
		Apply: func(l *models.Ledger, op *models.Operation, in Input) (bool, error) {
			return false, l.Reject(in.Actor, op, models.Refusal{Reason: in.Reason, Details: in.Details})
		},
	},
}

// ActionNamed finds a row of [Actions].
func ActionNamed(name string) (Action, bool) {
	if i := slices.IndexFunc(Actions, func(a Action) bool { return a.Name == name }); i >= 0 {
		return Actions[i], true
	}
	return Action{}, false
}

// Path is the action's route in the vendor API, under /v1.
func (a Action) Path() string {
	if a.OnOperation {
		return "/operations/:id/" + a.Name
	}
	return "/subscriptions/:id/" + a.Name
}

// Right is what a role must have for the action.
func (a Action) Right() string { return "POST /v1" + a.Path() }

// RightForMany is the route that applies it to many.
func (a Action) RightForMany() string { return "POST /v1/many/" + a.Name }

// Target finds the oldest open operation that the action applies to, or returns nil.
func (a Action) Target(s *models.Subscription) *models.Operation {
	if i := slices.IndexFunc(s.Open, func(op *models.Operation) bool { return a.OnOperation && a.Applies(s, op, Input{}) }); i >= 0 {
		return s.Open[i]
	}
	return nil
}

func ask(kind models.Kind, roles []Role) Action {
	return Action{
		Name: string(kind), Roles: roles, InTemporal: true, OnMany: true, Takes: []string{"reason", "times"},
		Applies: func(s *models.Subscription, _ *models.Operation, in Input) bool { return s.CanAsk(kind, in.Catalogue) },
		Apply: func(l *models.Ledger, _ *models.Operation, in Input) (bool, error) {
			return l.AskFor(in.Actor, kind, in.Reason, in.When, in.Catalogue)
		},
	}
}

func when(can func(*models.Subscription) bool) func(*models.Subscription, *models.Operation, Input) bool {
	return func(s *models.Subscription, _ *models.Operation, _ Input) bool { return can(s) }
}

func whenFor(can func(*models.Subscription, *models.Operation) bool) func(*models.Subscription, *models.Operation, Input) bool {
	return func(s *models.Subscription, op *models.Operation, _ Input) bool { return op != nil && can(s, op) }
}

func begins(rule func(*models.Ledger, string) error) func(*models.Ledger, *models.Operation, Input) (bool, error) {
	return func(l *models.Ledger, _ *models.Operation, in Input) (bool, error) { return true, rule(l, in.Actor) }
}

func withActions(rights map[string][]Role) map[string][]Role {
	for _, action := range Actions {
		if rights[action.Right()] = action.Roles; action.OnMany { // An app may not list subscriptions, which this does.
			rights[action.RightForMany()] = slices.DeleteFunc(slices.Clone(action.Roles), func(r Role) bool { return r == App })
		}
	}
	return rights
}
