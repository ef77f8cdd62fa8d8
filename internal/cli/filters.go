package cli

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpmbridge/gpmbridge/models"
)

func addFilterFlags(cmd *cobra.Command, query url.Values) {
	addCompanyFlags(cmd, query)
	addQueryFlag(cmd, query, "status", "only those with this `STATUS`, such as active")
	addQueryFlag(cmd, query, "location", "only those ordered through this GPM `LOCATION`")
	addQueryFlag(cmd, query, "search", "find this `TEXT`: part of a company's or a shop's name, or an id of any kind, whole or its start")
	addSwitch(cmd, query, "attention", "only those that need attention")
	addSwitch(cmd, query, "refused", "only starts that were refused after GPM had been told that they were accepted")
	var statuses []string
	for _, status := range models.Statuses() {
		statuses = append(statuses, strings.ToLower(string(status)))
	}
	_ = cmd.RegisterFlagCompletionFunc("status", cobra.FixedCompletions(statuses, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}

func addCompanyFlags(cmd *cobra.Command, query url.Values) {
	addQueryFlag(cmd, query, "business-id", "only those of the company with this `ID`")
	addQueryFlag(cmd, query, "company-key", "only those of the company with this `KEY`")
	addQueryFlag(cmd, query, "mid", "only those that cover this `MID`")
	addQueryFlag(cmd, query, "market", "only those in this `MARKET`")
	addOfferFlags(cmd, query)
}

func addOfferFlags(cmd *cobra.Command, query url.Values) {
	addQueryFlag(cmd, query, "product", "only those of this `PRODUCT`, or with none those that have no product")
	addQueryFlag(cmd, query, "offer-id", "only those of this `OFFER`, by its id or its name")
	cmd.Flags().SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == "offer" {
			return "offer-id"
		}
		return pflag.NormalizedName(name)
	})
}

// offerOf is an offer as people read it.
func offerOf(id, name, product string) string {
	if product != "" {
		return cmp.Or(name, id) + " (" + product + ")"
	}
	return cmp.Or(name, id)
}

func addSwitch(cmd *cobra.Command, query url.Values, name, usage string) {
	cmd.Flags().BoolFunc(name, usage, func(value string) error { query.Set(name, value); return nil })
}

func addQueryFlag(cmd *cobra.Command, query url.Values, name, usage string) {
	addRenamedFlag(cmd, query, name, strings.ReplaceAll(name, "-", "_"), usage)
}

// addCompletionFlags are not among the filters of every command, since a pause has an --until of its own.
func addCompletionFlags(cmd *cobra.Command, query url.Values) {
	addRenamedFlag(cmd, query, "since", "completed_since", "only those whose backend completed work from this `TIME` or date on")
	addRenamedFlag(cmd, query, "until", "completed_until", "only those whose backend completed work before this `TIME` or date")
}

func addRenamedFlag(cmd *cobra.Command, query url.Values, name, parameter, usage string) {
	cmd.Flags().Func(name, usage, func(value string) error {
		// An unset shell variable must not turn a filter into a list of everything.
		if value = strings.TrimSpace(value); value == "" {
			return errors.New("it is empty")
		}
		query.Set(parameter, value)
		return nil
	})
}
