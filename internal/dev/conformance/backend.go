package conformance

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// Backend is a vendor's webhook.
type Backend struct {
	URL string
	// Secret is one of those that it verifies with: whsec_ and base64.
	Secret string
	// OfferID is an offer that it can provide.
	OfferID string
}

type backend struct {
	Backend
	signer, stranger *standardwebhooks.Webhook
}

// Check sends made-up subscriptions through the webhook, ceases each, and reports every rule as it is decided.
// An error means that the check could not be run.
func (target Backend) Check(ctx context.Context, report func(Result)) error {
	b := &backend{Backend: target}
	var err error
	if b.signer, err = standardwebhooks.NewWebhook(target.Secret); err != nil {
		return errors.New("the secret must be whsec_ followed by base64")
	}
	if b.stranger, err = standardwebhooks.NewWebhookRaw([]byte(rand.Text())); err != nil {
		return err
	}
	if err := reach(ctx, target.URL); err != nil {
		return err
	}
	return run(ctx, slices.Concat(b.eventRules(), b.signatureRules(), b.deliveryRules()), report)
}

// rule gives a check a subscription of its own, and ceases it afterwards.
func (b *backend) rule(name, advice string, check func(context.Context, *subscription) error) rule {
	return rule{name, advice, func(ctx context.Context) error {
		s := &subscription{id: uuid.NewString(), offerID: b.OfferID}
		defer func() { _, _ = b.send(ctx, s.next("cease")) }() // Other rules judge the cease.
		return check(ctx, s)
	}}
}

func (b *backend) eventRules() []rule {
	const advice = "Answer 200, 201 or 204 when the work is done, or 202 to finish it later, with JSON, a word or no body, and nothing printed around it. "
	takes := func(kinds ...string) func(context.Context, *subscription) error {
		return func(ctx context.Context, s *subscription) error {
			var events []event
			for _, kind := range kinds {
				events = append(events, s.next(kind, "CHECK-A"))
			}
			_, err := b.deliver(ctx, events...)
			return err
		}
	}
	return []rule{
		b.rule("takes an activation", advice+"After a 401, compare --secret; after a 422, name an offer of yours with --offer.", takes("activate")),
		b.rule("takes a change", advice+"data.subscription is the whole target.", b.takesChange),
		b.rule("takes a suspension", advice+"Block the customer's access and keep their data.", takes("activate", "suspend")),
		b.rule("takes a pause", advice+"A service that cannot pause answers 422 with a reason.", b.takesPause),
		b.rule("takes a resumption", advice+"It follows a suspension or a pause.", takes("activate", "suspend", "resume")),
		b.rule("takes a cease", advice+"A cease cannot be refused.", takes("activate", "cease")),
		b.rule("takes a cease of what it never activated", "A cease overtakes a failing activation. Answer 204: there is nothing to remove.", takes("cease")),
	}
}

func (b *backend) takesChange(ctx context.Context, s *subscription) error {
	_, err := b.deliver(ctx, s.next("activate", "CHECK-A", "CHECK-B"), s.next("modify", "CHECK-B", "CHECK-C"))
	return err
}

func (b *backend) takesPause(ctx context.Context, s *subscription) error {
	if _, err := b.deliver(ctx, s.next("activate", "CHECK-A")); err != nil {
		return err
	}
	a, err := b.deliver(ctx, s.next("pause"))
	if a.status == http.StatusUnprocessableEntity && a.reason() != "" {
		return nil
	}
	return err
}

func (b *backend) signatureRules() []rule {
	const advice = "Verify the raw body with a Standard Webhooks library before anything else, and answer 401. " +
		"Never answer 422 here: it would cancel a customer's order over a wrong secret."
	rejects := func(forge func(*event) http.Header) func(context.Context, *subscription) error {
		return func(ctx context.Context, s *subscription) error {
			e := s.next("activate", "CHECK-A")
			header := forge(&e)
			a, err := b.post(ctx, e, header)
			if err == nil && (a.status < 400 || a.status == http.StatusUnprocessableEntity) {
				return fmt.Errorf("it was answered with %v", a)
			}
			return err
		}
	}
	return []rule{
		b.rule("rejects a call without a signature", advice, rejects(func(e *event) http.Header { return e.headers(time.Now()) })),
		b.rule("rejects another secret's signature", advice, rejects(func(e *event) http.Header { return e.headers(time.Now(), b.stranger) })),
		b.rule("rejects a body changed after signing", advice, rejects(func(e *event) http.Header {
			header := e.headers(time.Now(), b.signer)
			e.body = bytes.ReplaceAll(e.body, []byte("CHECK-A"), []byte("CHECK-X"))
			return header
		})),
		b.rule("rejects a signature an hour old", advice, rejects(func(e *event) http.Header { return e.headers(time.Now().Add(-time.Hour), b.signer) })),
		b.rule("finds its signature among several", "While secrets rotate, webhook-signature lists one for each, separated by spaces. One match is enough.", b.takesSeveralSignatures),
	}
}

func (b *backend) takesSeveralSignatures(ctx context.Context, s *subscription) error {
	e := s.next("activate", "CHECK-A")
	a, err := b.post(ctx, e, e.headers(time.Now(), b.stranger, b.signer, b.stranger))
	if err != nil {
		return err
	}
	return a.expectTaken("a call with three signatures")
}

func (b *backend) deliveryRules() []rule {
	return []rule{
		b.rule("answers with attributes or with nothing", `The body of a success is empty, a word such as OK, or JSON like {"attributes": {"tenant": "42"}}.`, b.answersInForm),
		b.rule("answers a repeat as it did the first time",
			"Delivery is at least once. Remember the last version of each subscription, do its work once, and answer with the same attributes.", b.takesRepeat),
		b.rule("drops a late version",
			"Where data.version is below the last one that you applied, change nothing and answer 204.", b.dropsLateVersion),
		b.rule("ignores fields that it does not know", "Later releases may add fields, so do not parse strictly.", b.ignoresUnknownFields),
	}
}

func (b *backend) answersInForm(ctx context.Context, s *subscription) error {
	a, err := b.deliver(ctx, s.next("activate", "CHECK-A"))
	if err == nil {
		_, err = a.attributes()
	}
	return err
}

func (b *backend) takesRepeat(ctx context.Context, s *subscription) error {
	var hadAttributes bool
	for _, e := range []event{s.next("activate", "CHECK-A"), s.next("modify", "CHECK-B"), s.next("cease")} {
		first, err := b.deliver(ctx, e)
		if err != nil {
			return err
		}
		if err := b.changesNothing(ctx, e, first); err != nil {
			return fmt.Errorf("on a repeat, %w", err)
		}
		attributes, _ := first.attributes() // Another rule checks the form.
		hadAttributes = hadAttributes || len(attributes) > 0
	}
	if !hadAttributes {
		return cannotTell("the repeats were accepted, but no answer had attributes, so work that was done twice would not show")
	}
	return nil
}

func (b *backend) dropsLateVersion(ctx context.Context, s *subscription) error {
	activate, late, newest := s.next("activate", "CHECK-A"), s.next("modify", "CHECK-B"), s.next("modify", "CHECK-C", "CHECK-D")
	first, err := b.deliver(ctx, activate)
	if err != nil {
		return err
	}
	current, err := b.deliver(ctx, newest)
	if err != nil {
		return err
	}
	// The repeat of the newest shows what the backend has by then, even if it answers the late one with nothing.
	for _, e := range []event{late, newest} {
		if err := b.changesNothing(ctx, e, current); err != nil {
			return fmt.Errorf("when version 2 came after 3, %w", err)
		}
	}
	if current.contradicts(first) == nil {
		return cannotTell("the late version was accepted, but no attribute changes with the outlets, so it would not show if it had been applied")
	}
	return nil
}

func (b *backend) changesNothing(ctx context.Context, e event, earlier answer) error {
	a, err := b.deliver(ctx, e)
	if err != nil {
		return err
	}
	return a.contradicts(earlier)
}

func (b *backend) ignoresUnknownFields(ctx context.Context, s *subscription) error {
	e := s.next("activate", "CHECK-A")
	e.body = bytes.Replace(e.body, []byte(`"data":{`), []byte(`"added_later":1,"data":{"added_later":1,`), 1)
	_, err := b.deliver(ctx, e)
	return err
}
