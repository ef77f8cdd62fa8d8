package keyring

import (
	"cmp"
	"context"
	"fmt"
	"reflect"

	"gorm.io/gorm/schema"
)

// GORM finds serializers only by name, in a registry of the process.
func init() { schema.RegisterSerializer("sealed", serializer{}) }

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

// A serializer keeps a field as encrypted JSON. A query must select the subscription's id ahead of that field.
type serializer struct{ json schema.JSONSerializer }

func (s serializer) Scan(ctx context.Context, field *schema.Field, row reflect.Value, stored any) (err error) {
	if stored != nil {
		if stored, err = From(ctx).Open(subscriptionOf(ctx, field, row), field.DBName, fmt.Sprintf("%s", stored)); err != nil {
			return err
		}
	}
	return s.json.Scan(ctx, field, row, stored)
}

func (s serializer) Value(ctx context.Context, field *schema.Field, row reflect.Value, value any) (any, error) {
	encoded, err := s.json.Value(ctx, field, row, value)
	if text, isSet := encoded.(string); isSet && err == nil {
		return From(ctx).Seal(subscriptionOf(ctx, field, row), field.DBName, text), nil
	}
	return encoded, err
}

func subscriptionOf(ctx context.Context, field *schema.Field, row reflect.Value) string {
	return cmp.Or(field.Schema.LookUpField("SubscriptionID"), field.Schema.LookUpField("ID")).ReflectValueOf(ctx, row).String()
}
