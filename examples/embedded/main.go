// The whole service inside a Go program, with no webhook: go run ./examples/embedded gpmbridge.yaml
package main

import (
	"context"
	"errors"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/models"
)

// provision is called at least once for each operation, so what it does must be safe to repeat.
func provision(_ context.Context, event backend.Event) (backend.Result, error) {
	target := event.Subscription
	if (event.Kind == models.Activate || event.Kind == models.Modify) && len(target.MIDs()) == 0 {
		return backend.Result{}, &backend.Refusal{Reason: "Choose at least one outlet or gateway."}
	}
	log.Printf("subscription.%s %s", event.Kind, target.ID)
	return backend.Result{Attributes: map[string]string{"account": "embedded-" + target.ID}}, nil
}

func run() error {
	if len(os.Args) != 2 {
		return errors.New("name the settings file, as in: embedded gpmbridge.yaml")
	}
	settings, err := config.Load(os.Args[1])
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	return bridge.Run(ctx, settings, bridge.Options{Provisioner: backend.ProvisionerFunc(provision)})
}

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}
