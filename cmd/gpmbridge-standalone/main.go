// Command gpmbridge-standalone is gpmbridge with a Temporal server inside, for one machine.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/gpmbridge/gpmbridge/internal/cli"
	"github.com/gpmbridge/gpmbridge/internal/server/standalone"
)

// version is set by the linker: -ldflags "-X main.version=v1.2.3".
var version string

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal does not wait for the graceful stop
	app := cli.App{Version: version, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Embedded: standalone.Start}
	os.Exit(app.Run(ctx, os.Args[1:]))
}
