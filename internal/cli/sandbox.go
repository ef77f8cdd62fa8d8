package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/gpm"
)

func (a *App) sandboxCommand() *cobra.Command {
	cmd := a.withLocationFlag(group("sandbox", "Make test customers and orders at GPM (not in the live environment)"))
	cmd.AddCommand(a.customerCommands()...)
	cmd.AddCommand(a.orderCommands()...)
	cmd.AddCommand(a.verifyCommand())
	return cmd
}

func (a *App) customerCommands() []*cobra.Command {
	var outlets, gateways []string
	create := command("create-customer", "Make a test customer and print its key", "sandbox create-customer --outlets TESTMID1,TESTMID2",
		inSandbox(a, customerTable, func(ctx context.Context, s *gpm.Sandbox, _ []string) (gpm.SandboxCustomer, error) {
			return s.CreateCustomer(ctx, splitMIDs(outlets), splitMIDs(gateways))
		}))
	create.Flags().StringSliceVar(&outlets, "outlets", nil, "the `MIDs` of its outlets, new to GPM (default: GPM makes one up)")
	create.Flags().StringSliceVar(&gateways, "gateways", nil, "the `MIDs` of its gateways, new to GPM (default: GPM makes one up)")
	return []*cobra.Command{
		create,
		command("invite KEY", "Make a link that pairs a user with a test customer", "sandbox invite"+exampleKey,
			inSandbox(a, invitationTable, func(ctx context.Context, s *gpm.Sandbox, args []string) (gpm.Invitation, error) {
				return s.Invite(ctx, args[0])
			})),
		command("add-outlets KEY MID…", "Give a test customer more outlets", "sandbox add-outlets"+exampleKey+" TESTMID3",
			inSandbox(a, customerTable, withMIDs((*gpm.Sandbox).AddOutlets))),
		command("remove-outlets KEY MID…", "Take outlets from a test customer", "sandbox remove-outlets"+exampleKey+" TESTMID3",
			inSandbox(a, receiptTable, withMIDs((*gpm.Sandbox).RemoveOutlets))),
		command("add-gateways KEY MID…", "Give a test customer more gateways", "sandbox add-gateways"+exampleKey+" TESTMID4",
			inSandbox(a, customerTable, withMIDs((*gpm.Sandbox).AddGateways))),
		command("remove-gateways KEY MID…", "Take gateways from a test customer", "sandbox remove-gateways"+exampleKey+" TESTMID4",
			inSandbox(a, receiptTable, withMIDs((*gpm.Sandbox).RemoveGateways))),
	}
}

func (a *App) orderCommands() []*cobra.Command {
	return []*cobra.Command{
		command("start KEY OFFER", "Have GPM order a subscription", "sandbox start"+exampleKey+exampleOffer,
			inSandbox(a, orderTable, func(ctx context.Context, s *gpm.Sandbox, args []string) (gpm.Order, error) {
				return s.Start(ctx, args[0], args[1])
			})),
		command("update KEY OFFER SUB", "Have GPM order a change", "sandbox update"+exampleKey+exampleOffer+exampleSubscription,
			inSandbox(a, orderTable, func(ctx context.Context, s *gpm.Sandbox, args []string) (gpm.Order, error) {
				return s.Update(ctx, args[0], args[1], args[2])
			})),
		command("cease KEY OFFER SUB", "Have GPM order a cease", "sandbox cease"+exampleKey+exampleOffer+exampleSubscription,
			inSandbox(a, orderTable, func(ctx context.Context, s *gpm.Sandbox, args []string) (gpm.Order, error) {
				return s.Cease(ctx, args[0], args[1], args[2])
			})),
		command("subscriptions KEY", "List a test customer's subscriptions as GPM sees them", "sandbox subscriptions"+exampleKey,
			inSandbox(a, sandboxSubscriptionsTable, func(ctx context.Context, s *gpm.Sandbox, args []string) ([]gpm.SandboxSubscription, error) {
				found, err := s.Subscriptions(ctx, args[0])
				return append([]gpm.SandboxSubscription{}, found...), err // an array in JSON, even when empty
			})),
	}
}

type sandboxCall[T any] = func(ctx context.Context, s *gpm.Sandbox, args []string) (T, error)

func inSandbox[T any](a *App, describe func(T) table, call sandboxCall[T]) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		sandbox, err := a.openSandbox()
		if err != nil {
			return err
		}
		answer, err := call(ctx, sandbox, args)
		if err != nil {
			return err
		}
		return a.print(answer, describe(answer))
	}
}

func withMIDs[T any](change func(*gpm.Sandbox, context.Context, string, ...string) (T, error)) sandboxCall[T] {
	return func(ctx context.Context, s *gpm.Sandbox, args []string) (T, error) {
		return change(s, ctx, args[0], splitMIDs(args[1:])...)
	}
}

// splitMIDs reads a list the same way in a flag and in arguments: parted by commas, spaces or both.
func splitMIDs(words []string) []string {
	return strings.Fields(strings.ReplaceAll(strings.Join(words, " "), ",", " "))
}

func (a *App) openSandbox() (*gpm.Sandbox, error) {
	cfg, err := a.loadConfig()
	if err != nil {
		return nil, err
	}
	if cfg.GPM.Environment == gpm.Live { // before any complaint about credentials, which would only mislead
		return nil, gpm.ErrLiveSandbox
	}
	client, err := a.newClient(cfg, nil)
	if err != nil {
		return nil, err
	}
	return client.Sandbox()
}

func receiptTable(r gpm.Receipt) table { return table{{"GPM says", r.Description}} }

func invitationTable(i gpm.Invitation) table {
	return append(receiptTable(i.Receipt), []string{"Link", i.URL})
}

func orderTable(o gpm.Order) table { return append(receiptTable(o.Receipt), []string{"Order", o.ID}) }

func customerTable(c gpm.SandboxCustomer) table {
	t := receiptTable(c.Receipt)
	if c.Key != "" {
		t = append(t, []string{"Customer key", c.Key})
	}
	for _, outlet := range c.Outlets {
		t = append(t, []string{"Outlet", outlet.MID, outlet.Number})
	}
	for _, gateway := range c.Gateways {
		t = append(t, []string{"Gateway", gateway.MID, gateway.Number})
	}
	return t
}

func sandboxSubscriptionsTable(found []gpm.SandboxSubscription) table {
	return listTable(found, []string{"ID", "STATUS", "OFFER", "CREATED", "MODIFIED"}, func(s gpm.SandboxSubscription) []string {
		return []string{s.ID, s.Status, s.OfferID, s.Created.String(), s.Modified.String()}
	})
}
