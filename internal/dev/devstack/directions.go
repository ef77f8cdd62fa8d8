package devstack

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// PrintDirections says where everything is and what to try. program is how the user calls gpmbridge,
// and subscriptionID, if there is one, the subscription whose workflow to link to.
func (s *Stack) PrintDirections(ctx context.Context, out io.Writer, program, subscriptionID string) {
	ports := &s.cfg.Ports
	line := func(label, text string) { fmt.Fprintf(out, "  %-13s %s\n", label, text) }
	fmt.Fprintln(out)
	line("Shop", s.shopURL()+`   buy, change, cancel, "Open the service"`)
	line("Console", ports.Admin.url()+"   token: "+s.api.Token)
	switch {
	case s.cfg.Workflow != "":
		line("Your workflow", s.cfg.Workflow+"   on Temporal at "+s.temporal.Address())
	case s.cfg.BackendURL == "":
		line("Sample app", ports.Backend.url()+"   sign in; break and mend its webhook")
	default:
		line("Your backend", s.cfg.BackendURL)
		line("Its secret", s.webhookSecret())
	}
	line("Temporal UI", ports.UI.url())
	if timeline, err := s.temporal.TimelineURL(ctx, "subscription/"+subscriptionID); err == nil {
		line("Its Timeline", timeline)
	}
	line("GPM calls", ports.Service.url())
	line("Log", s.path(logFile))

	customer, _ := s.customerNamed(walkThroughCustomer)
	order, _ := json.Marshal(map[string]string{"customer_key": customer.Key, "offer_id": s.cfg.Offers[0].ID}) // Strings cannot fail.
	command := shellWord(program) + " --config " + shellWord(s.path(settingsFile))
	fmt.Fprintf(out, "\nFrom another terminal, place an order, list the subscriptions, or test a whole life:\n\n")
	fmt.Fprintf(out, "  curl %s/emulator/start -d %s\n", s.shopURL(), shellWord(string(order)))
	fmt.Fprintf(out, "  %s subscriptions list\n", command)
	fmt.Fprintf(out, "  %s sandbox verify %s\n", command, shellWord(s.cfg.Offers[0].ID))
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
