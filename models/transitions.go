package models

// Kind is what an operation does.
type Kind string

// The kinds of operation.
const (
	Activate Kind = "activate"
	Modify   Kind = "modify"
	Suspend  Kind = "suspend"
	Pause    Kind = "pause"
	Resume   Kind = "resume"
	Cease    Kind = "cease"
)

var nouns = map[Kind]string{Activate: "start", Modify: "change", Suspend: "suspension", Pause: "pause", Resume: "resumption", Cease: "cease"}

// transitions gives the status that an operation leaves a settled subscription in.
// A missing entry is a conflict.
var transitions = map[Status]map[Kind]Status{
	"":        {Activate: Active, Cease: Ceased},
	Active:    {Modify: Active, Suspend: Suspended, Pause: Paused, Resume: Active, Cease: Ceased},
	Suspended: {Modify: Suspended, Suspend: Suspended, Resume: Active, Cease: Ceased},
	Paused:    {Modify: Paused, Suspend: Suspended, Pause: Paused, Resume: Active, Cease: Ceased},
	Ceased:    {Cease: Ceased},
}

// destination is the status that the accepted operations lead to.
func (s *Subscription) destination() Status {
	status := s.Settled
	for _, op := range s.Open {
		if next, ok := transitions[status][op.Kind]; ok {
			status = next
		}
	}
	return status
}

// judge tells whether a new operation of this kind has anything to do, or why it is not allowed.
func (s *Subscription) judge(kind Kind) (needed bool, err error) {
	from := s.destination()
	to, allowed := transitions[from][kind]
	switch {
	case s.Status == Activating && kind != Modify && kind != Cease, !allowed && from == Ceased:
		return false, conflictf("cannot %s a subscription that is %s", kind, s.Status)
	case !allowed:
		return false, conflictf("cannot %s a subscription that is, or is about to be, %s", kind, from)
	}
	return kind == Modify || to != from, nil
}

// status is what the open operations make of the settled status.
func (s *Subscription) status(open []*Operation) Status {
	switch {
	case lastOfKind(open, Cease) != nil:
		return Ceasing
	case lastOfKind(open, Activate) != nil:
		return Activating
	case lastOfKind(open, Modify) != nil:
		return Modifying
	}
	return s.Settled
}
