package models

import (
	"cmp"
	"fmt"
	"slices"
)

// The codes that a rule of this package goes by.
const (
	waitRestored       WaitCode = "restored"
	waitRefusedChange  WaitCode = "refused_change"
	waitReportWithheld WaitCode = "report_withheld"
	waitReportRejected WaitCode = "report_rejected"
	waitRefusedAction  WaitCode = "refused_action"
	waitCheckBackend   WaitCode = "check_backend"
	waitNotice         WaitCode = "notice"
	waitReportOverdue  WaitCode = "report_overdue"
)

const (
	checkWorkers  = "If this lasts, run gpmbridge doctor."
	fixTheBackend = "Nothing is lost: the call is tried again until it works. Fix the backend, then retry to skip the wait."
	fixTheReport  = "Your side is done, but GPM does not know. Check the credentials with gpmbridge doctor, or give GPM the RequestID from the trail. Then retry."
	endedAdvice   = "Nothing is reported to GPM, as that could bring the subscription back. Cease it here if the merchant has left."
)

// waitRules has a row for all that a subscription can wait for, the most pressing first.
// The API, the console, the notices and the Temporal UI all take their words from here.
var waitRules = []waitRule{
	{
		code: "unreadable", label: "Its record cannot be read", topic: "decision", work: true, urgent: true,
		holds: func(s *Subscription) bool { return s.Attention.Unreadable != "" },
		sentence: func(s *Subscription) (string, failure) {
			return "The stored record cannot be read", failure{words: s.Attention.Unreadable}
		},
		advice: "Nothing is done for this subscription until its record can be read. Put the missing key back, or restore the row from a backup.",
	},
	{
		code: "restored_order", label: "Restored work waits for a person", topic: "decision", work: true, urgent: true,
		holds:    func(s *Subscription) bool { return s.quarantined() && (s.Status == Activating || s.Status == Ceasing) },
		sentence: restoredSentence,
		advice:   "This work is not being tried. Look at your backend first. Then retry to do the work, or complete it if it is done already.",
		actions:  []string{"approve", "retry", "complete", "reject"},
	},
	{
		code: waitRestored, label: "Restored work waits for a person", topic: "decision", work: true, urgent: true,
		holds:    func(s *Subscription) bool { return s.quarantined() && s.Status != Activating && s.Status != Ceasing },
		sentence: restoredSentence,
		advice:   "This work is not being tried, as it may have been done or undone since the backup. Look at your backend first. Dismiss drops only the restored work.",
		actions:  []string{"dismiss", "complete", "approve", "retry", "reject"},
	},
	{
		code: "stalled", label: "Stalled in Temporal", topic: "work", urgent: true,
		holds:    func(s *Subscription) bool { return s.Attention.Stall != "" },
		sentence: func(s *Subscription) (string, failure) { return s.Attention.Stall, failure{} },
		advice:   "Nothing is lost. The work goes on once this is fixed in Temporal.",
	},
	{
		code: waitReportWithheld, label: "GPM has ended it", topic: "decision", work: true, urgent: true,
		holds:    func(s *Subscription) bool { return s.endedAtGPM() && s.reportIsNext() },
		sentence: endedSentence, advice: endedAdvice, actions: []string{"cease", "dismiss"},
	},
	{
		code: "ended_at_gpm", label: "GPM has ended it", topic: "decision", urgent: true,
		holds:    func(s *Subscription) bool { return s.endedAtGPM() && s.head() != nil },
		sentence: endedSentence, advice: endedAdvice, actions: []string{"cease"},
	},

	// The operation whose turn it is.
	{
		code: WaitApproval, label: "Waiting for approval", topic: "decision", work: true,
		holds:    func(s *Subscription) bool { return s.turn().in(awaitingApproval) },
		sentence: ofTurn("The %s waits for approval"),
		advice:   "Approve the order to have it carried out, or reject it.",
		actions:  []string{"approve", "reject"},
	},
	{
		code: "refusal_held", label: "Refused: waiting for retry or reject", topic: "decision", work: true, urgent: true,
		holds: func(s *Subscription) bool { return s.turn().in(awaitingCompletion) && s.turn().HeldRefusal != "" },
		sentence: func(s *Subscription) (string, failure) {
			return fmt.Sprintf("The backend refused the %s", s.turn().noun()), failure{words: s.turn().HeldRefusal}
		},
		advice:  "GPM has not been told. Retry if the backend was wrong, or reject to confirm the refusal.",
		actions: []string{"retry", "reject", "complete"},
	},
	{
		code: WaitCompletion, label: "Waiting to be completed or rejected", topic: "work", work: true,
		holds:    func(s *Subscription) bool { return s.turn().in(awaitingCompletion) && s.turn().HeldRefusal == "" },
		sentence: ofTurn("The %s waits to be completed or rejected"),
		advice:   "Complete it once the work is done. If the backend owes the answer and has lost track, retry to send the event again.",
		actions:  []string{"complete", "retry", "reject"},
	},
	{
		code: "result_known", label: "Recording the result", topic: "work", work: true,
		holds:    func(s *Subscription) bool { return s.turn().in(decided) && s.turn().needsNoCall() },
		sentence: ofTurn("The result of the %s is known, and is being recorded"),
		advice:   checkWorkers, actions: []string{"retry"},
	},
	{
		code: "unrouted", label: "The settings give it to no backend", topic: "decision", work: true, failing: true, urgent: true,
		holds: func(s *Subscription) bool { return s.callIsNext() && s.CallSetback.Kind == FailureUnrouted },
		sentence: func(s *Subscription) (string, failure) {
			return fmt.Sprintf("The %s goes to no backend", s.turn().noun()), failure{s.turn().Failure, FailureUnrouted}
		},
		advice:  "List the offer under offers with its product, as retired if you no longer sell it. Then reload, and retry.",
		actions: []string{"retry", "complete", "reject"},
	},
	{
		code: "resend_left_in_service", label: "A resend has left it in service", topic: "decision", urgent: true,
		holds: func(s *Subscription) bool {
			stuck := func(op *Operation) bool {
				return op.Failure != "" || s.Delivery(PeerBackend).State == DeliveryCircuitOpen
			}
			return slices.ContainsFunc([]*Operation{s.resent(Suspend), s.resent(Pause)}, func(op *Operation) bool { return op.in(ready) && stuck(op) })
		},
		sentence: func(s *Subscription) (string, failure) {
			return fmt.Sprintf("The resend activated it at the backend, which has not yet taken that it is %s", s.Settled), failure{}
		},
		advice: "The merchant may have the service meanwhile. Fix the backend and retry, or stop the service by hand and complete.", actions: []string{"retry", "complete"},
	},
	{
		code: "resend_failing", label: "The resend keeps failing", topic: "work", work: true, failing: true,
		holds:    func(s *Subscription) bool { return s.callIsNext() && s.turn().Failure != "" && s.turn().Resent },
		sentence: callFailure,
		advice:   "The subscription's status does not change. Fix the backend and retry, or reject the resend to give it up.",
		actions:  []string{"retry", "complete", "reject"},
	},
	{
		code: "backend_failing", label: "The backend keeps failing", topic: "work", work: true, failing: true,
		holds:    func(s *Subscription) bool { return s.callIsNext() && s.turn().Failure != "" && !s.turn().Resent },
		sentence: callFailure, advice: fixTheBackend, actions: []string{"retry", "complete", "reject"},
	},
	{
		code: "backend_outage", label: "Waiting for the end of the backend's outage", topic: "work", work: true, failing: true,
		holds: func(s *Subscription) bool {
			return s.callIsNext() && s.turn().Failure == "" && s.Delivery(PeerBackend).State == DeliveryCircuitOpen
		},
		sentence: ofTurn("The %s waits for the end of an outage of the backend"),
		advice:   fixTheBackend, actions: []string{"retry", "complete", "reject"},
	},
	{
		code: "vendor_workflow", label: "Waiting for the vendor's workflow", topic: "work", work: true,
		holds: func(s *Subscription) bool { return s.callIsNext() && s.Delegated != "" },
		sentence: func(s *Subscription) (string, failure) {
			text := fmt.Sprintf("The %s waits for the vendor's workflow operation/%s", s.turn().noun(), s.Delegated)
			if s.Delegated != s.turn().ID {
				text += " to close"
			}
			return text, failure{}
		},
		advice: "If this lasts, open that workflow in the Temporal UI.", actions: []string{"retry", "complete", "reject"},
	},
	{
		code: "backend", label: "Waiting for the backend", topic: "work", work: true,
		holds: func(s *Subscription) bool {
			return s.callIsNext() && s.turn().Failure == "" && s.Delegated == "" && s.Delivery(PeerBackend).State != DeliveryCircuitOpen
		},
		sentence: func(s *Subscription) (string, failure) {
			if s.CallLease != nil {
				return ofTurn("The backend has the %s, and is slow to answer")(s)
			}
			return ofTurn("The %s has not been sent to the backend yet: check that Temporal and a worker are running")(s)
		},
		advice: checkWorkers, actions: []string{"retry", "complete", "reject"},
	},
	{
		code: waitRefusedChange, label: "Change refused: waiting for retry or dismiss", topic: "decision", work: true, urgent: true,
		holds: func(s *Subscription) bool { return s.refusedChange() != nil },
		sentence: func(s *Subscription) (string, failure) {
			return "The change was refused after GPM had accepted it: " + s.refusedChange().Refusal.Reason, failure{}
		},
		advice:  "Retry once the backend would take the change. Dismiss keeps the earlier plan here and reports the earlier status with a reason; GPM may still bill the refused plan, so tell Global Payments.",
		actions: []string{"retry", "dismiss"},
	},

	// The report.
	{
		code: waitReportRejected, label: "Report rejected: waiting for retry or dismiss", topic: "report", work: true, failing: true, urgent: true,
		holds: func(s *Subscription) bool { return s.Report.givenUp() && !s.Status.InProgress() },
		sentence: func(s *Subscription) (string, failure) {
			return fmt.Sprintf("GPM rejected the report %d times, so it waits for a retry", maxRejections), s.reportFailure()
		},
		advice: fixTheReport, actions: []string{"retry", "dismiss"},
	},
	{
		code: "report_forbidden", label: "GPM does not allow the report", topic: "report", work: true, failing: true, urgent: true,
		holds:    func(s *Subscription) bool { return s.Report.Forbidden && s.dueReport() != 0 },
		sentence: func(s *Subscription) (string, failure) { return "GPM does not allow the report", s.reportFailure() },
		advice:   fixTheReport, actions: []string{"retry"},
	},
	{
		code: waitReportOverdue, label: "The report keeps failing", topic: "report", work: true, failing: true,
		holds:    func(s *Subscription) bool { return s.reportIsFailing() && s.Attention.Overdue },
		sentence: reportFailure, advice: fixTheReport + " Dismiss gives the report up.", actions: []string{"retry", "dismiss"},
	},
	{
		code: "report_failing", label: "The report keeps failing", topic: "report", work: true, failing: true,
		holds:    func(s *Subscription) bool { return s.reportIsFailing() && !s.Attention.Overdue && !s.Report.Forbidden },
		sentence: reportFailure, advice: fixTheReport, actions: []string{"retry"},
	},
	{
		code: "gpm_outage", label: "Waiting for the end of GPM's outage", topic: "report", work: true, failing: true,
		holds: func(s *Subscription) bool {
			return s.reportIsNext() && s.Report.Failure == "" && s.Delivery(PeerGPM).State == DeliveryCircuitOpen
		},
		sentence: func(s *Subscription) (string, failure) {
			return fmt.Sprintf("The report of %s waits for the end of an outage of GPM %s", s.Status, s.Location), failure{}
		},
		advice: "Nothing is lost: the report is sent when GPM answers again.", actions: []string{"retry"},
	},
	{
		code: "report", label: "Waiting for GPM to accept the report", topic: "work", work: true,
		holds: func(s *Subscription) bool {
			state := s.Delivery(PeerGPM).State
			return s.reportIsNext() && s.Report.Failure == "" && state != DeliveryIdle && state != DeliveryCircuitOpen
		},
		sentence: func(s *Subscription) (string, failure) {
			return fmt.Sprintf("GPM has not accepted the report of %s yet", s.Status), failure{}
		},
		advice: checkWorkers, actions: []string{"retry"},
	},

	// No unfinished work stands behind these.
	{
		code: waitRefusedAction, label: "An action was refused", topic: "decision", urgent: true,
		holds: func(s *Subscription) bool {
			return s.Attention.Notice != "" && s.Attention.NoticeCode == waitRefusedAction
		},
		sentence: noticeSentence, advice: "Nothing has changed. Ask again once the backend would agree, or dismiss this.", actions: []string{"dismiss"},
	},
	{
		code: waitCheckBackend, label: "The backend may differ", topic: "decision", urgent: true,
		holds: func(s *Subscription) bool {
			return s.Attention.Notice != "" && s.Attention.NoticeCode == waitCheckBackend
		},
		sentence: noticeSentence, advice: "Look at your backend, and correct it if need be. Then dismiss this.", actions: []string{"dismiss"},
	},
	{
		code: waitNotice, label: "Something to check", topic: "decision", urgent: true,
		holds: func(s *Subscription) bool {
			return s.Attention.Notice != "" && cmp.Or(s.Attention.NoticeCode, waitNotice) == waitNotice
		},
		sentence: noticeSentence, advice: "Dismiss this once you have seen to it.", actions: []string{"dismiss"},
	},
	{
		code: "differs_ended", label: "GPM has ended it", topic: "decision", urgent: true,
		holds:    func(s *Subscription) bool { return s.Attention.Difference != "" && s.endedAtGPM() },
		sentence: differenceSentence, advice: endedAdvice, actions: []string{"cease", "dismiss"},
	},
	{
		code: "differs_offer", label: "GPM shows another offer", topic: "decision", urgent: true,
		holds: func(s *Subscription) bool { return s.Attention.OtherOffer != "" },
		sentence: func(s *Subscription) (string, failure) {
			return fmt.Sprintf("GPM shows offer %s, but it is %s here", s.Attention.OtherOffer, s.Plan.OfferID), failure{}
		},
		advice:  "GPM bills for its own. Adopt that offer, or ask Global Payments to correct it. Dismiss holds only until the next reconciliation.",
		actions: []string{"adopt-offer", "retry", "dismiss"},
	},
	{
		code: "differs_modifying", label: "GPM waits for a change", topic: "decision", urgent: true,
		holds:    func(s *Subscription) bool { return s.Attention.Difference != "" && s.Attention.Shown == Modifying },
		sentence: differenceSentence,
		advice:   "Retry reports the status with a reason, so that GPM does not take the change for done. Agree that with Global Payments first.",
		actions:  []string{"retry", "dismiss"},
	},
	{
		code: "differs_unlisted", label: "GPM does not list it", topic: "decision", urgent: true,
		holds:    func(s *Subscription) bool { return s.Attention.Difference != "" && s.Attention.Shown == unlisted },
		sentence: differenceSentence,
		advice:   "Take it up with Global Payments, or dismiss this if GPM's view is as it should be.",
		actions:  []string{"dismiss"},
	},
	{
		code: "differs", label: "GPM shows something else", topic: "decision", urgent: true,
		holds: func(s *Subscription) bool {
			return s.Attention.Difference != "" && s.Attention.Shown == "" && s.Attention.OtherOffer == ""
		},
		sentence: differenceSentence,
		advice:   "Retry to report the status to GPM again, or dismiss this if GPM's view is as it should be.",
		actions:  []string{"retry", "dismiss"},
	},
	{
		code: "restored_schedule", label: "Restored dates wait for a person", topic: "decision", urgent: true,
		holds:    (*Subscription).CanConfirm,
		sentence: says("What the backup had scheduled does not happen until it is confirmed"),
		advice:   "It may have been cancelled after the backup. Cancel what is no longer wanted, and confirm the rest.",
		actions:  []string{"confirm"},
	},
}

// turn is the operation that is being worked on or waited for, or nil.
func (s *Subscription) turn() *Operation {
	if op := s.head(); op != nil && !op.Quarantined {
		return op
	}
	return nil
}

func (s *Subscription) callIsNext() bool {
	return s.turn().in(ready, decided) && !s.turn().needsNoCall()
}

func (s *Subscription) reportIsNext() bool { return s.head() == nil && s.Report.owed() }

func (s *Subscription) reportIsFailing() bool {
	return s.reportIsNext() && s.Report.Failure != "" && s.dueReport() != 0
}

func (s *Subscription) refusedChange() *Operation {
	if i := slices.IndexFunc(s.Open, func(op *Operation) bool { return op.in(blocked) }); i >= 0 {
		return s.Open[i]
	}
	return nil
}

func (s *Subscription) reportFailure() failure {
	return failure{s.Report.Failure, s.ReportSetback.Kind}
}

func says(text string) func(*Subscription) (string, failure) {
	return func(*Subscription) (string, failure) { return text, failure{} }
}

func ofTurn(format string) func(*Subscription) (string, failure) {
	return func(s *Subscription) (string, failure) { return fmt.Sprintf(format, s.turn().noun()), failure{} }
}

func callFailure(s *Subscription) (string, failure) {
	return fmt.Sprintf("The %s keeps failing", s.turn().noun()), failure{s.turn().Failure, s.CallSetback.Kind}
}

func reportFailure(s *Subscription) (string, failure) {
	return fmt.Sprintf("GPM has not accepted the report of %s", s.Status), s.reportFailure()
}

func restoredSentence(s *Subscription) (string, failure) { return s.Attention.Doubt, failure{} }

func endedSentence(s *Subscription) (string, failure) { return s.endedAtGPMCause(), failure{} }

func differenceSentence(s *Subscription) (string, failure) { return s.Attention.Difference, failure{} }

func noticeSentence(s *Subscription) (string, failure) { return s.Attention.Notice, failure{} }
