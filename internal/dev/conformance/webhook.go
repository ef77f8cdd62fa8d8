package conformance

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

type object = map[string]any

// event is one operation, as gpmbridge sends it.
type event struct {
	id, kind string
	body     []byte
}

// subscription makes the events of one made-up subscription, with growing versions.
type subscription struct {
	id, offerID string
	version     int
	outlets     []string
}

// next makes an event whose target is the given outlets. Without any it keeps the current ones.
func (s *subscription) next(kind string, outlets ...string) event {
	before := s.outlets
	if len(outlets) > 0 {
		s.outlets = outlets
	}
	s.version++
	id := uuid.NewString()
	target := object{
		"id": s.id, "location": "cz", "market": "CZ", "business_id": "00000000", "offer_id": s.offerID,
		"company_key": "0000000000000000000000000000000000000000", "attributes": object{},
	}
	maps.Copy(target, lists(s.outlets, nil))
	body, _ := json.Marshal(object{ // It holds only plain values.
		"type": "subscription." + kind, "timestamp": time.Now().UTC().Format(time.RFC3339),
		"data": object{
			"operation_id": id, "version": s.version, "reason": "", "subscription": target,
			"added": lists(s.outlets, before), "removed": lists(before, s.outlets),
		},
	})
	return event{id: id, kind: "subscription." + kind, body: body}
}

func lists(outlets, except []string) object {
	outlets = slices.DeleteFunc(append([]string{}, outlets...), func(mid string) bool { return slices.Contains(except, mid) })
	return object{"capabilities": []string{}, "outlets": outlets, "gateways": []string{}}
}

// headers signs an event with each of the signers.
func (e event) headers(at time.Time, signers ...*standardwebhooks.Webhook) http.Header {
	var signatures []string
	for _, signer := range signers {
		signature, _ := signer.Sign(e.id, at, e.body) // It never fails.
		signatures = append(signatures, signature)
	}
	header := http.Header{"Webhook-Id": {e.id}, "Webhook-Timestamp": {strconv.FormatInt(at.Unix(), 10)}}
	if len(signatures) > 0 {
		header.Set("Webhook-Signature", strings.Join(signatures, " "))
	}
	return header
}

func (b *backend) post(ctx context.Context, e event, header http.Header) (answer, error) {
	return call(ctx, http.MethodPost, b.URL, header, e.body)
}

func (b *backend) send(ctx context.Context, e event) (answer, error) {
	return b.post(ctx, e, e.headers(time.Now(), b.signer))
}

// deliver sends events in turn, each of which must be taken, and returns the last answer.
func (b *backend) deliver(ctx context.Context, events ...event) (last answer, err error) {
	for _, e := range events {
		if last, err = b.send(ctx, e); err != nil {
			return last, err
		}
		if err := last.expectTaken(e.kind); err != nil {
			return last, err
		}
	}
	return last, nil
}

func (a answer) expectTaken(what string) error {
	err := a.expect(what, http.StatusOK, http.StatusCreated, http.StatusAccepted, http.StatusNoContent)
	if flaw := web.Flaw(jsontext.Clean(a.body)); err == nil && flaw != "" {
		return fmt.Errorf("%s was answered with %s, which gpmbridge takes for a failure: %v", what, flaw, a)
	}
	if a.status == http.StatusUnprocessableEntity && a.reason() == "" {
		return fmt.Errorf(`%w; a refusal has a "reason", so this may be your framework's own check of a form token or of the body`, err)
	}
	return err
}

// attributes reads the optional body of a success.
func (a answer) attributes() (map[string]string, error) {
	var body struct{ Attributes jsontext.Strings }
	text := jsontext.Clean(a.body)
	if bytes.HasPrefix(text, []byte("{")) && json.Unmarshal(text, &body) != nil {
		return nil, fmt.Errorf("the answer was %v", a)
	}
	return body.Attributes, nil
}

// contradicts names an attribute to which the two answers give different values.
func (a answer) contradicts(earlier answer) error {
	old, _ := earlier.attributes() // Another rule checks the form.
	current, _ := a.attributes()
	for _, name := range slices.Sorted(maps.Keys(current)) {
		if before, known := old[name]; known && before != current[name] {
			return fmt.Errorf("the attribute %.60q went from %.60q to %.60q", name, before, current[name])
		}
	}
	return nil
}
