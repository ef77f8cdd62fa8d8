package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/bridge"
)

func (a *App) serveCommand() *cobra.Command {
	var noWorker bool
	cmd := command("serve", "Take GPM's orders and carry them out; SIGHUP reloads the settings", "serve --config /etc/gpmbridge.yaml",
		func(ctx context.Context, _ []string) error {
			if noWorker {
				return a.runService(ctx, bridge.NoWorker)
			}
			return a.runService(ctx, bridge.Everything)
		})
	cmd.Flags().BoolVar(&noWorker, "no-worker", false, "leave the carrying out to gpmbridge worker")
	return cmd
}

func (a *App) workerCommand() *cobra.Command {
	return command("worker", "Carry out orders without taking any; SIGHUP reloads the settings", "worker --config /etc/gpmbridge.yaml",
		func(ctx context.Context, _ []string) error { return a.runService(ctx, bridge.WorkerOnly) })
}

func (a *App) runService(ctx context.Context, role bridge.Role) error {
	// Before anything slow, since a SIGHUP that nobody awaits ends the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	service, err := bridge.Start(ctx, cfg, bridge.Options{Role: role, WatchFiles: true, Embedded: a.Embedded})
	if err != nil {
		return err
	}
	// These do nothing unless systemd has started the process, and it notices a message that does not arrive.
	_, _ = daemon.SdNotify(false, daemon.SdNotifyReady)
	defer context.AfterFunc(ctx, func() { _, _ = daemon.SdNotify(false, daemon.SdNotifyStopping) })()
	stopped := make(chan error, 1)
	go func() { stopped <- service.Wait() }()
	for {
		select {
		case <-hangups:
			_ = service.Reload(a.loadConfig) // It logs the outcome.
		case err := <-stopped:
			return err
		}
	}
}
