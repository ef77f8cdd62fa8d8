package cli

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	firstPollPause = 100 * time.Millisecond
	maxPollPause   = 2 * time.Second
)

// A verification takes one subscription through its life, going only by what GPM shows.
type verification struct {
	sandbox  *gpm.Sandbox
	progress *progress
	timeout  time.Duration
	latest   gpm.SandboxSubscription

	Passed         bool           `json:"passed"`
	OfferID        string         `json:"offer_id"`
	CustomerKey    string         `json:"customer_key,omitempty"`
	SubscriptionID string         `json:"subscription_id,omitempty"`
	Steps          []verifiedStep `json:"steps"`
}

type verifiedStep struct {
	Name    string  `json:"name"`
	Passed  bool    `json:"passed"`
	Seconds float64 `json:"seconds"`
	Detail  string  `json:"detail"`
}

func (a *App) verifyCommand() *cobra.Command {
	var timeout time.Duration
	cmd := command("verify OFFER", "Start, update and cease a subscription, and check that GPM shows each", "sandbox verify"+exampleOffer,
		func(ctx context.Context, args []string) error {
			if timeout <= 0 {
				return errors.New("--timeout must be more than 0s")
			}
			sandbox, err := a.openSandbox()
			if err != nil {
				return err
			}
			v := &verification{sandbox: sandbox, progress: a.newProgress(), timeout: timeout, OfferID: args[0]}
			failure := v.run(ctx, a.printStep)
			if a.json {
				return errors.Join(failure, a.printJSON(v))
			}
			return failure
		})
	cmd.Flags().DurationVar(&timeout, "timeout", 3*time.Minute, "how long to wait for each state; GPM may take a minute to call")
	return cmd
}

func (a *App) printStep(step verifiedStep) {
	if verdict := map[bool]string{true: "pass", false: "FAIL"}[step.Passed]; !a.json {
		fmt.Fprintf(a.Stdout, "%s  %-15s %6.1fs  %s\n", verdict, step.Name, step.Seconds, printable(step.Detail))
	}
}

func (v *verification) run(ctx context.Context, report func(verifiedStep)) error {
	for _, step := range []struct {
		name string
		take func(context.Context) (string, error)
	}{{"create-customer", v.createCustomer}, {"start", v.start}, {"update", v.update}, {"cease", v.cease}} {
		began := time.Now()
		detail, err := step.take(ctx)
		if err != nil {
			detail = err.Error()
		}
		done := verifiedStep{step.name, err == nil, time.Since(began).Round(100 * time.Millisecond).Seconds(), detail}
		v.Steps = append(v.Steps, done)
		v.progress.clear()
		report(done)
		if err != nil {
			return fmt.Errorf("%s failed: %w%s", step.name, err, v.leftOver())
		}
	}
	v.Passed = true
	return nil
}

func (v *verification) createCustomer(ctx context.Context) (string, error) {
	customer, err := v.sandbox.CreateCustomer(ctx, nil, nil)
	v.CustomerKey = customer.Key
	return "customer " + customer.Key, err
}

func (v *verification) start(ctx context.Context) (string, error) {
	if _, err := v.sandbox.Start(ctx, v.CustomerKey, v.OfferID); err != nil {
		return "", err
	}
	err := v.await(ctx, "ACTIVE", func() bool { return v.shows(models.Active) })
	return "GPM shows " + v.SubscriptionID + " as ACTIVE", err
}

func (v *verification) update(ctx context.Context) (string, error) {
	// An order that changes nothing would never reach the backend.
	outlet := fmt.Sprintf("TESTMID%015d", rand.Int64N(1e15))
	detail := "GPM shows it changed and ACTIVE, with the new outlet " + outlet
	if _, err := v.sandbox.AddOutlets(ctx, v.CustomerKey, outlet); err != nil {
		detail = "GPM shows it changed and ACTIVE, but with the same plan, as no outlet could be added: " + err.Error()
	}
	before := v.latest
	if _, err := v.sandbox.Update(ctx, v.CustomerKey, v.OfferID, v.SubscriptionID); err != nil {
		return "", err
	}
	// It was ACTIVE before the order too, so that alone proves nothing.
	var changed bool
	return detail, v.await(ctx, "a change, then ACTIVE", func() bool {
		changed = changed || v.shows(models.Modifying) || !v.latest.Modified.Time.Equal(before.Modified.Time)
		return changed && v.shows(models.Active)
	})
}

func (v *verification) cease(ctx context.Context) (string, error) {
	if _, err := v.sandbox.Cease(ctx, v.CustomerKey, v.OfferID, v.SubscriptionID); err != nil {
		return "", err
	}
	// The guide calls this a list of active subscriptions, so a ceased one may leave it.
	err := v.await(ctx, "CEASED", func() bool { return v.shows(models.Ceased) || v.latest.ID == "" })
	if v.latest.ID == "" {
		return "GPM no longer lists it", err
	}
	return "GPM shows it as CEASED", err
}

// await reads GPM's view until reached is content with it.
func (v *verification) await(ctx context.Context, goal string, reached func() bool) error {
	began := time.Now()
	for pause := firstPollPause; ; pause = min(2*pause, maxPollPause) {
		err := v.look(ctx)
		waited := time.Since(began)
		switch {
		case ctx.Err() != nil:
			return errors.New("interrupted")
		case isRefusal(err):
			return err
		case err == nil && reached():
			return nil
		case v.shows(models.Ceased):
			return errors.New("GPM shows CEASED: see whether the backend refused the order")
		case waited >= v.timeout:
			return fmt.Errorf("waited %s for %s, but %s", v.timeout, goal, v.diagnosis(err))
		}
		v.progress.show(int(waited.Seconds()), int(v.timeout.Seconds()), fmt.Sprintf("Waiting for %s; GPM shows %s", goal, v.view()))
		select {
		case <-time.After(min(pause, v.timeout-waited)):
		case <-ctx.Done():
		}
	}
}

func (v *verification) look(ctx context.Context) error {
	found, err := v.sandbox.Subscriptions(ctx, v.CustomerKey)
	if err != nil {
		return err
	}
	v.latest = gpm.SandboxSubscription{}
	// The customer is new, so its first subscription is ours.
	if i := slices.IndexFunc(found, func(s gpm.SandboxSubscription) bool {
		return v.SubscriptionID == "" || strings.EqualFold(s.ID, v.SubscriptionID)
	}); i >= 0 {
		v.latest, v.SubscriptionID = found[i], found[i].ID
	}
	return nil
}

func (v *verification) shows(status models.Status) bool {
	return v.latest.ID != "" && strings.EqualFold(v.latest.Status, string(status))
}

func (v *verification) view() string {
	if v.latest.ID == "" {
		return "no subscription"
	}
	return v.latest.Status
}

func (v *verification) diagnosis(lastFailure error) string {
	switch {
	case lastFailure != nil:
		return lastFailure.Error()
	case models.Status(strings.ToUpper(v.latest.Status)).InProgress():
		return fmt.Sprintf("GPM still shows %s: `gpmbridge subscriptions show %s` says what holds it up", v.view(), v.SubscriptionID)
	default:
		return fmt.Sprintf("GPM shows %s: see in the service's log whether GPM's call came, and how it was answered", v.view())
	}
}

func (v *verification) leftOver() string {
	if v.SubscriptionID == "" || v.shows(models.Ceased) {
		return ""
	}
	return fmt.Sprintf("\nTo end the test subscription: gpmbridge sandbox cease %s %s %s", v.CustomerKey, v.OfferID, v.SubscriptionID)
}

// isRefusal reports whether asking again would get the same answer.
func isRefusal(err error) bool {
	refusal, ok := errors.AsType[*gpm.Error](err)
	return ok && refusal.StatusCode < http.StatusInternalServerError && refusal.StatusCode != http.StatusTooManyRequests
}
