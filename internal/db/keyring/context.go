package keyring

import (
	"context"
)

type contextKey struct{}

// With gives the ring to the statements that run under a context.
func With(ctx context.Context, ring Ring) context.Context {
	return context.WithValue(ctx, contextKey{}, ring)
}

// From is empty for a context that was given no ring.
func From(ctx context.Context) Ring {
	ring, _ := ctx.Value(contextKey{}).(Ring)
	return ring
}
