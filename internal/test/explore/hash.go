package main

import (
	"cmp"
	"hash/maphash"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

var seed = maphash.MakeSeed()

// A fingerprint is a state as bytes. Every field goes into it unless a table below says otherwise, so a new field cannot be missed.
// Two states count as one if they differ only in ids, wording, exact times and counts.
type fingerprint struct {
	w     *world
	bytes []byte
	// kept are the operations that can still matter.
	kept []*models.Operation
}

type reducer func(*fingerprint, reflect.Value)

func ignore(*fingerprint, reflect.Value)        {}
func isSet(f *fingerprint, value reflect.Value) { f.flag(!value.IsZero()) }

func place(f *fingerprint, id reflect.Value) {
	f.number(slices.IndexFunc(f.kept, func(op *models.Operation) bool { return op.ID == id.String() }))
}

// stage tells apart the end of nothing, of an open operation, of what is in force, and of what is scheduled.
func stage(f *fingerprint, ends reflect.Value) {
	place(f, ends)
	f.number(ends.Len())
}

func hasCome(f *fingerprint, at reflect.Value) {
	f.flag(at.IsZero())
	f.flag(at.Addr().Interface().(*time.Time).After(f.w.Now))
}

func againstBackend(f *fingerprint, version reflect.Value) {
	f.number(cmp.Compare(version.Int(), f.w.backend.version))
}

func againstReport(f *fingerprint, number reflect.Value) {
	f.flag(number.Int() == 0)
	f.flag(number.Int() == f.w.Report.Number)
}

// reducers are by the name of a type and of its field.
var reducers = map[string]reducer{
	"Subscription.ID": ignore, "Subscription.Revision": ignore, "Subscription.LastEvent": ignore, "Subscription.Open": ignore,
	"Subscription.StatusSince": ignore, "Subscription.StartedAt": ignore, "Subscription.CeasedAt": ignore,
	"Subscription.Version": againstBackend, "Subscription.Delegated": place,
	"Step.OperationID": place, "Step.Version": ignore, "Step.Nudges": ignore,
	"Setback.At": isSet, "Setback.FailedAt": ignore, "Setback.Repeats": isSet, "Setback.Causes": ignore, "Setback.Strikes": ignore,
	"Report.Number": ignore, "Report.Attempts": ignore, "Report.Quarantined": againstReport,
	"Attention.Since": isSet, "Attention.Reason": ignore, "Attention.Notice": isSet, "Attention.Difference": isSet, "Attention.Doubt": isSet,
	"Operation.ID": place, "Operation.SubscriptionID": ignore, "Operation.Version": againstBackend, "Operation.Replaced": ignore,
	"Operation.Attempts": isSet, "Operation.Nudges": ignore, "Operation.ApprovedAt": isSet,
	"Statement.Number": againstReport, "Statement.Attempt": ignore, "Statement.OwedSince": ignore,
	"Scheduled.ID": ignore, "Scheduled.Ends": stage, "Scheduled.At": hasCome, "Scheduled.TrialLength": ignore, "Subscription.Retracted": ignore,
	"sent.OperationID": place, "Report.OperationID": ignore, "Subscription.FormerValues": ignore,
}

func (w *world) hash() uint64 {
	f := &fingerprint{bytes: make([]byte, 0, 512)}
	f.world(w, w)
	if w.backup != nil {
		f.world(w.backup, w)
	}
	return maphash.Bytes(seed, f.bytes)
}

func (b budget) hash() uint64 { return maphash.Comparable(seed, b) }

// world sees the times and versions of w from the present.
func (f *fingerprint) world(w, present *world) {
	f.w, f.kept = present, slices.Clone(w.Open)
	// Reconciliation looks at the newest change.
	var change string
	for _, op := range w.Operations {
		if op.Kind == models.Modify && op.State == models.Done {
			change = op.ID
		}
	}
	for _, op := range w.Operations {
		called := w.call != nil && w.call.Operation.ID == op.ID
		if op.EndedAt != nil && (called || op.ID == w.Delegated || op.ID == w.gpm.Last.OperationID || op.ID == change) {
			f.kept = append(f.kept, op)
		}
	}
	for _, part := range []any{w.Subscription, &w.gpm, &w.backend, w.call, w.statement} {
		f.add(reflect.ValueOf(part))
	}
	for _, op := range f.kept {
		f.add(reflect.ValueOf(op))
		f.add(reflect.ValueOf(w.note(op.ID)))
	}
}

func (f *fingerprint) number(n int) { f.bytes = append(f.bytes, byte(n)) }

func (f *fingerprint) flag(set bool) {
	if f.number(0); set {
		f.bytes[len(f.bytes)-1] = 1
	}
}

var timeType = reflect.TypeFor[time.Time]()

func (f *fingerprint) add(value reflect.Value) {
	switch value.Kind() {
	case reflect.Bool:
		f.flag(value.Bool())
	case reflect.Int, reflect.Int64:
		f.number(int(value.Int()))
	case reflect.String:
		f.bytes = append(append(f.bytes, value.String()...), 0)
	case reflect.Map:
		f.number(value.Len())
	case reflect.Slice:
		for i := range value.Len() {
			f.add(value.Index(i))
		}
		f.number(0)
	case reflect.Pointer:
		if f.flag(value.IsNil()); !value.IsNil() {
			f.add(value.Elem())
		}
	case reflect.Struct:
		if value.Type() == timeType {
			t := *value.Addr().Interface().(*time.Time)
			f.flag(t.After(f.w.Now))
			f.flag(t.Before(f.w.gpm.Modified.Add(-pause)))
			f.flag(t.Before(f.w.gpm.Modified.Add(-aLongTime / 2)))
			return
		}
		for i, reduce := range reducersOf(value.Type()) {
			reduce(f, value.Field(i))
		}
	default:
		panic("a state has a field of a kind that is not hashed: " + value.Type().String())
	}
}

var byType sync.Map

func reducersOf(t reflect.Type) []reducer {
	if known, ok := byType.Load(t); ok {
		return known.([]reducer)
	}
	var all []reducer
	for field := range t.Fields() {
		reduce := reducers[t.Name()+"."+field.Name]
		if !field.IsExported() {
			reduce = ignore
		} else if reduce == nil {
			reduce = (*fingerprint).add
		}
		all = append(all, reduce)
	}
	byType.Store(t, all)
	return all
}
