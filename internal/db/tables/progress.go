package tables

import "context"

type progressKey struct{}

// WithProgress has work on many subscriptions, under a context, say after each page how far it is.
func WithProgress(ctx context.Context, report func(done, total int)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

// ReportProgress does nothing for a context that [WithProgress] has not seen.
func ReportProgress(ctx context.Context, done, total int) {
	if report, ok := ctx.Value(progressKey{}).(func(done, total int)); ok {
		report(done, total)
	}
}
