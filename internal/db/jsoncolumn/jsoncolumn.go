// Package jsoncolumn has GORM keep fields as JSON: in the clear with the tag serializer:plain, and encrypted with serializer:sealed.
// A query must select the subscription's id ahead of such a field.
package jsoncolumn

import (
	"cmp"
	"context"
	"fmt"
	"reflect"

	"gorm.io/gorm/schema"

	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
)

// GORM finds serializers only by name, in a registry of the process.
func init() {
	schema.RegisterSerializer("plain", serializer{})
	schema.RegisterSerializer("sealed", serializer{sealed: true})
}

// Failures holds, by the subscription's id, why one of its columns could not be read.
type Failures map[string]error

type contextKey struct{}

// Tolerating lets the queries under a context go on past a column that cannot be read. They leave its field empty, and note why.
func Tolerating(ctx context.Context) (context.Context, Failures) {
	failures := Failures{}
	return context.WithValue(ctx, contextKey{}, failures), failures
}

type serializer struct {
	json   schema.JSONSerializer
	sealed bool
}

func (s serializer) Scan(ctx context.Context, field *schema.Field, row reflect.Value, stored any) error {
	err := s.decode(ctx, field, row, stored)
	failures, tolerated := ctx.Value(contextKey{}).(Failures)
	if err == nil || !tolerated {
		return err
	}
	failures[subscriptionOf(ctx, field, row)] = err
	if value := field.ReflectValueOf(ctx, row); value.Kind() == reflect.Pointer {
		value.Set(reflect.New(value.Type().Elem())) // It is known to be there.
	} else {
		value.SetZero()
	}
	return nil
}

func (s serializer) decode(ctx context.Context, field *schema.Field, row reflect.Value, stored any) (err error) {
	if s.sealed && stored != nil {
		if stored, err = keyring.From(ctx).Open(subscriptionOf(ctx, field, row), field.DBName, fmt.Sprintf("%s", stored)); err != nil {
			return err
		}
	}
	if s.json.Scan(ctx, field, row, stored) != nil { // Its error may quote a secret.
		return fmt.Errorf("the column %s.%s does not hold the JSON that it should", field.Schema.Table, field.DBName)
	}
	return nil
}

func (s serializer) Value(ctx context.Context, field *schema.Field, row reflect.Value, value any) (any, error) {
	encoded, err := s.json.Value(ctx, field, row, value)
	if text, isSet := encoded.(string); s.sealed && isSet && err == nil {
		return keyring.From(ctx).Seal(subscriptionOf(ctx, field, row), field.DBName, text), nil
	}
	return encoded, err
}

func subscriptionOf(ctx context.Context, field *schema.Field, row reflect.Value) string {
	if id := cmp.Or(field.Schema.LookUpField("SubscriptionID"), field.Schema.LookUpField("ID")); id != nil {
		return id.ReflectValueOf(ctx, row).String()
	}
	return ""
}
