package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/dev/devstack"
	"github.com/gpmbridge/gpmbridge/internal/dev/samplebackend"
)

func newBackendCommand() *cobra.Command {
	var (
		cfg  samplebackend.Config
		host string
		port int
	)
	cmd := &cobra.Command{
		Use:   "backend",
		Short: "Run the sample backend alone",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if cfg.WebhookSecret, err = webhookSecret(cfg.WebhookSecret); err != nil {
				return err
			}
			cfg.AdminToken = cmp.Or(cfg.AdminToken, os.Getenv("ADMIN_TOKEN"))
			app, err := samplebackend.New(cfg)
			if err != nil {
				return err
			}
			listener, err := net.Listen("tcp", net.JoinHostPort(host, strconv.Itoa(port)))
			if err != nil {
				return busyPort(port, err, "--port")
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Sample app  http://%[1]s\nWebhook     http://%[1]s%[2]s\n", listener.Addr(), samplebackend.EventsPath)
			server := &http.Server{Handler: app, ReadHeaderTimeout: 10 * time.Second}
			defer context.AfterFunc(cmd.Context(), func() { _ = server.Close() })()
			if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
				return err
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&port, "port", devstack.DefaultPorts().Backend.Number, "port to listen on")
	flags.StringVar(&host, "host", "127.0.0.1", "address to listen on; its pages ask for no password")
	flags.StringVar(&cfg.WebhookSecret, "secret", "", "the whsec_ secret to verify with (default: $WEBHOOK_SECRET)")
	flags.StringVar(&cfg.PublicURL, "public-url", "http://127.0.0.1:8080", "gpmbridge's address in a browser, for sign-in")
	flags.StringVar(&cfg.AdminURL, "admin-url", "http://127.0.0.1:8081", "gpmbridge's vendor API, for sign-in")
	flags.StringVar(&cfg.AdminToken, "admin-token", "", "a token for it (default: $ADMIN_TOKEN)")
	return cmd
}
