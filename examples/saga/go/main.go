// Command saga is a backend that provisions in steps, as a Temporal workflow on a worker of your own.
// If a step is refused, or gpmbridge cancels the workflow, the steps so far are undone.
package main

import (
	"cmp"
	"context"
	"errors"
	"log"
	"os"
	"slices"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/backend"
)

// Input is the webhook's type and data, without attributes.
type Input struct {
	Type string        `json:"type"`
	Data backend.Event `json:"data"`
}

// Result goes to GPM. It is kept in this workflow's history, so it should hold no secrets.
type Result struct {
	Attributes map[string]string `json:"attributes,omitempty"`
}

// ProvisionTenant is started once for each operation, and again if it fails.
func ProvisionTenant(ctx workflow.Context, in Input) (result Result, err error) {
	// A cancelled step is waited for, so that it cannot finish after its undoing.
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{StartToCloseTimeout: time.Minute, WaitForCancellation: true})
	tenant := in.Data.Subscription
	if in.Type != "subscription.activate" {
		return result, workflow.ExecuteActivity(ctx, Apply, in.Type, tenant).Get(ctx, nil)
	}

	var begun []string
	defer func() {
		if err == nil {
			return
		}
		ctx, _ := workflow.NewDisconnectedContext(ctx) // The workflow's own may have been cancelled.
		for _, step := range slices.Backward(begun) {
			if failed := workflow.ExecuteActivity(ctx, Undo, step, tenant).Get(ctx, nil); failed != nil {
				err = failed
			}
		}
	}()
	for _, step := range []string{"account", "domain", "outlets"} {
		begun = append(begun, step) // Before it runs: one that fails may have done half its work.
		if err := workflow.ExecuteActivity(ctx, SetUp, step, tenant).Get(ctx, nil); err != nil {
			return result, err
		}
	}
	return Result{Attributes: map[string]string{"account": "saga-" + tenant.ID}}, nil
}

// SetUp does one step. Temporal tries it again after any error but a refusal.
func SetUp(_ context.Context, step string, tenant backend.Subscription) error {
	switch {
	case step == "domain" && slices.Contains(tenant.Outlets, "STUCK"):
		return errors.New("the domain is not ready yet")
	case step == "outlets" && len(tenant.Outlets) == 0:
		return temporal.NewNonRetryableApplicationError("Choose at least one outlet.", "Refused", nil)
	}
	log.Printf("set up %s for %s", step, tenant.ID)
	return nil
}

// Undo takes a step back, whether or not it was finished.
func Undo(_ context.Context, step string, tenant backend.Subscription) error {
	log.Printf("undid %s for %s", step, tenant.ID)
	return nil
}

// Apply does what needs only one step: a change, a suspension, a pause, a resumption or a cease.
func Apply(_ context.Context, eventType string, tenant backend.Subscription) error {
	log.Printf("applied %s for %s", eventType, tenant.ID)
	return nil
}

func main() {
	c, err := client.Dial(client.Options{HostPort: cmp.Or(os.Getenv("TEMPORAL_ADDRESS"), "127.0.0.1:7233")})
	if err != nil {
		log.Fatal(err)
	}
	w := worker.New(c, "vendor", worker.Options{})
	w.RegisterWorkflow(ProvisionTenant)
	for _, step := range []any{SetUp, Undo, Apply} {
		w.RegisterActivity(step)
	}
	err = w.Run(worker.InterruptCh())
	if c.Close(); err != nil {
		log.Fatal(err)
	}
}
