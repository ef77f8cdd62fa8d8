package emulator_test

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func TestOrdersCarryTheGuidesFieldsAndAGoodToken(t *testing.T) {
	r := newRig(t, emulator.Config{Location: "at"})
	id := r.start()
	_, err := r.Update(t.Context(), emulator.Order{SubscriptionID: id, Plan: emulator.Plan{OfferID: "other"}, Omit: []string{"gateways"}})
	require.NoError(t, err)
	_, err = r.Cease(t.Context(), emulator.Order{SubscriptionID: id, RequestID: "chosen"})
	require.NoError(t, err)

	sent := r.received()
	require.Equal(t, object{
		"market": "AT", "business_id": r.customer.BusinessID, "company_key": r.customer.Key, "customer_key": r.customer.Key,
		"offer_id": "offer", "capabilities": []any{}, "outlets": []any{"SHOP"}, "gateways": []any{},
	}, sent[0].body)
	require.Equal(t, object{"offer_id": "other", "capabilities": []any{}, "outlets": []any{}}, sent[1].body)
	require.Equal(t, order{method: "DELETE", id: id, requestID: "chosen", token: sent[2].token}, sent[2])
	require.NoError(t, r.verifyAsPartner(sent[0].token))
	require.Equal(t, "other", r.view(id).OfferID)
	require.Equal(t, "3", r.view(id).Attributes["seats"])
}

func TestThePartnersAnswerSetsGPMsView(t *testing.T) {
	r := newRig(t, emulator.Config{})
	for status, want := range map[int][]emulator.Status{
		200: {emulator.Active, emulator.Ceased},
		201: {emulator.Modifying, emulator.Ceasing},
		202: {emulator.Activating, emulator.Activating},
		422: {emulator.Activating, emulator.Activating},
	} {
		r.partnerAnswers(201)
		id := r.start()
		r.partnerAnswers(status)
		for i, send := range []func(context.Context, emulator.Order) (emulator.Answer, error){r.Update, r.Cease} {
			answer, err := send(t.Context(), emulator.Order{SubscriptionID: id})
			require.NoError(t, err)
			require.Equal(t, status, answer.Status)
			require.Equal(t, "as told", answer.Reason)
			require.Equal(t, want[i], r.view(id).Status)
		}
	}
	r.partnerAnswers(422)
	_, known := r.Subscription(r.start())
	require.False(t, known, "a refused start makes no subscription")
}

func TestAReportIsCheckedAgainstGPMsView(t *testing.T) {
	seen := make(chan emulator.Report, 10)
	r := newRig(t, emulator.Config{OnReport: func(report emulator.Report) { seen <- report }})
	r.partnerAnswers(201)
	id := r.start()

	require.Equal(t, 404, r.report("unknown", emulator.Active).status)
	require.Equal(t, 404, (<-seen).Answer)
	for _, body := range []string{``, `{`, `{"status": "active"}`, `{"status": "ACTIVE", "attributes": {"a": 1}}`} {
		got := r.api("PUT", "/v1/subscriptions/"+id, body)
		require.Equal(t, 400, got.status, body)
		require.NotEmpty(t, got.text("reason"))
		require.Contains(t, got.body, "details")
	}
	require.Equal(t, 200, r.report(id, emulator.Paused).status)
	require.Equal(t, 422, r.report(id, emulator.Activating).status)
	_, err := r.Cease(t.Context(), emulator.Order{SubscriptionID: id})
	require.NoError(t, err)
	require.Contains(t, r.report(id, emulator.Active).text("reason"), "is CEASING and cannot become ACTIVE")
	require.Equal(t, 200, r.report(id, emulator.Ceased).status)

	s := r.view(id)
	require.Len(t, s.Reports, 4)
	require.Equal(t, 2, s.ReportsTaken)
	require.Equal(t, map[string]string{"last": "CEASED", "seats": "3", "note": "<b>bold</b>"}, s.Attributes)
}

func TestAReportThatOvertakesIts201IsKeptOrAskedForAgain(t *testing.T) {
	for acceptUnknown, want := range map[bool]emulator.Status{false: emulator.Activating, true: emulator.Active} {
		r := newRig(t, emulator.Config{AcceptUnknown: acceptUnknown})
		r.partnerDoes(func(o order) int {
			early := o.method == http.MethodPost && !acceptUnknown
			assert.Equal(t, early, r.report(o.id, emulator.Active).status == 404)
			return 201
		})
		id := r.start()
		require.Equal(t, want, r.view(id).Status)
		require.Len(t, r.Subscriptions(r.customer.Key), 1)
		_, err := r.Update(t.Context(), emulator.Order{SubscriptionID: id})
		require.NoError(t, err)
		require.Equal(t, emulator.Active, r.view(id).Status)
	}
}

func TestNothingUndoesACease(t *testing.T) {
	r := newRig(t, emulator.Config{})
	rapid.Check(t, func(t *rapid.T) {
		r.partnerAnswers(201)
		first, err := r.Start(t.Context(), r.purchase())
		require.NoError(t, err)
		id, again := first.SubscriptionID, r.purchase()
		again.RequestID, again.SubscriptionID = first.RequestID, id
		sends := map[string]func(context.Context, emulator.Order) (emulator.Answer, error){"start": r.Start, "update": r.Update, "cease": r.Cease}
		steps := rapid.SampledFrom([]string{"start", "update", "cease", "ACTIVE", "SUSPENDED", "MODIFYING", "CEASING", "CEASED"})
		for _, step := range rapid.SliceOfN(steps, 1, 6).Draw(t, "steps") {
			before := r.view(id).Status
			r.partnerAnswers(rapid.IntRange(200, 201).Draw(t, "answer"))
			if send, isOrder := sends[step]; isOrder {
				_, err := send(t.Context(), again)
				require.NoError(t, err)
			} else {
				r.report(id, emulator.Status(step))
			}
			if before == emulator.Ceasing || before == emulator.Ceased {
				require.Contains(t, []emulator.Status{before, emulator.Ceased}, r.view(id).Status)
			}
		}
	})
}

func TestLogsStayBounded(t *testing.T) {
	r := newRig(t, emulator.Config{AcceptUnknown: true})
	for range 1100 {
		require.Equal(t, 200, r.report("one", emulator.Active).status)
	}
	require.Len(t, r.view("ONE").Reports, 100)
	require.Equal(t, 1100, r.view("one").ReportsTaken)
	require.Len(t, r.Calls(), 500)
	require.Equal(t, 1100, r.CallCount(emulator.Reports))
}

func TestAwaitSaysWhatGPMSeesInstead(t *testing.T) {
	r := newRig(t, emulator.Config{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := r.Await(ctx, r.start(), emulator.Ceased)
	require.ErrorContains(t, err, "as ACTIVE, not CEASED")
	require.ErrorIs(t, err, context.Canceled)
}

func TestDataOutlivesARestartAndAHalfWrittenLine(t *testing.T) {
	dir := t.TempDir()
	first := newRig(t, emulator.Config{Dir: dir})
	id := first.start()
	require.Equal(t, 200, first.report(id, emulator.Suspended).status)
	_, err := first.CreateUser(emulator.User{Username: "kept"})
	require.NoError(t, err)
	require.NoError(t, first.Close())

	path := filepath.Join(dir, "emulator.jsonl")
	saved, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, append(saved, `{"customer": {"ke`...), 0o600))
	for range 2 { // The second start reads what the first has compacted.
		next := newRig(t, emulator.Config{Dir: dir})
		require.Equal(t, []emulator.Subscription{first.view(id)}, next.Subscriptions(first.customer.Key))
		require.Equal(t, first.customer, next.Customers()[0])
		next.token = first.signed(object{"iss": next.Issuer(), "azp": emulator.DefaultClientID})
		require.Equal(t, 200, next.get("/v1/companies/"+first.customer.BusinessID).status, "the keys are the same")
		_, err = next.CreateUser(emulator.User{Username: "kept"})
		require.ErrorContains(t, err, "taken")
		require.NoError(t, next.Close())
	}

	require.NoError(t, os.WriteFile(path, []byte("{}\nrubbish\n"), 0o600))
	_, err = emulator.Listen("127.0.0.1:0", emulator.Config{Dir: dir})
	require.ErrorContains(t, err, "damaged at line 2")
}
