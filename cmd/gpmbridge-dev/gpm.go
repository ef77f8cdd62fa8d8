package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/dev/devstack"
)

func newGPMCommand() *cobra.Command {
	var (
		cfg    emulator.Config
		host   string
		port   int
		offers []string
		signIn signInFlags
	)
	cmd := &cobra.Command{
		Use:   "gpm",
		Short: "Run the marketplace emulator alone",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if cfg.Offers, err = parseOffers(offers); err != nil {
				return err
			}
			if cfg.SignIn, err = signIn.registration(cfg.PartnerURL); err != nil {
				return err
			}
			gpm, err := emulator.Listen(net.JoinHostPort(host, strconv.Itoa(port)), cfg)
			if _, ok := errors.AsType[*net.OpError](err); ok {
				return busyPort(port, err, "--port")
			} else if err != nil {
				return err
			}
			if len(gpm.Customers()) == 0 {
				gpm.CreateCustomer(emulator.NewCustomer{})
			}
			describeEmulator(cmd.OutOrStdout(), gpm, cfg)
			<-cmd.Context().Done()
			return gpm.Close()
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&cfg.PartnerURL, "partner", "http://127.0.0.1:8080", "where orders go: the part before /subscriptions")
	flags.IntVar(&port, "port", devstack.DefaultPorts().GPM.Number, "port to listen on")
	flags.StringVar(&host, "host", "127.0.0.1", "address to listen on; the emulator asks for no password")
	flags.StringVar(&cfg.URL, "url", "", "the emulator's address as the partner reaches it (default: from --host and --port)")
	flags.StringVar(&cfg.Dir, "dir", "", "folder that keeps the data between runs (default: memory)")
	flags.StringVar(&cfg.Location, "location", "cz", "cz, sk, at, ro or global")
	flags.StringArrayVar(&offers, "offer", nil, "an offer, as ID[=NAME[:CAPABILITY,...]]; repeat for more (default: any offer)")
	flags.StringVar(&cfg.ClientID, "client-id", emulator.DefaultClientID, "the partner's client id")
	flags.StringVar(&cfg.ClientSecret, "client-secret", emulator.DefaultClientSecret, "the partner's client secret")
	flags.StringVar(&cfg.CallerID, "caller-id", emulator.DefaultCallerID, "the client (azp) that calls the partner")
	flags.DurationVar(&cfg.TokenLifetime, "token-lifetime", 0, "lifetime of an access token (default 15m)")
	flags.IntVar(&cfg.TokensPerMinute, "tokens-per-minute", 120, "throttle of the token endpoint; -1 for none")
	flags.BoolVar(&cfg.NoRefreshTokens, "no-refresh-tokens", false, "answer client credentials without a refresh token")
	flags.BoolVar(&cfg.AcceptUnknown, "accept-unknown", false, "take reports on subscriptions that the emulator never ordered")
	signIn.add(cmd)
	return cmd
}

func describeEmulator(out io.Writer, gpm *emulator.Emulator, cfg emulator.Config) {
	secret := emulator.DefaultClientSecret
	if cfg.ClientSecret != secret {
		secret = "${GPM_SECRET} # as given to --client-secret"
	}
	fmt.Fprintf(out, `Marketplace emulator  %[1]s
Orders go to          %[2]s

Settings for gpmbridge.yaml:

gpm:
  environment: uat1
  locations:
    %[3]s:
      base_url: %[1]s
      api_url: %[1]s
      client_id: %[4]s
      client_secret: %[5]s
      callers: [%[6]s]
`, gpm.URL(), cfg.PartnerURL, strings.ToLower(cfg.Location), cfg.ClientID, secret, cfg.CallerID)
}
