// Package models holds the lifecycle of a subscription: its states, the
// operations that move it between them, and the rules for what GPM is told.
//
// Nothing here does I/O. Every rule is a method of [Ledger], which the store
// loads, hands to a rule and saves within one transaction.
//
// A backend meets only [Status], [Kind], [Plan], [Items] and [Refusal].
package models
