package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
)

// withLocationFlag gives --location to a group of commands that call GPM.
func (a *App) withLocationFlag(cmd *cobra.Command) *cobra.Command {
	cmd.PersistentFlags().StringVar(&a.location, "location", "", "cz, sk, at, ro or global; needed when the settings have several")
	var names []string
	for _, location := range gpm.Locations() {
		names = append(names, string(location))
	}
	_ = cmd.RegisterFlagCompletionFunc("location", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return cmd
}

func (a *App) chooseLocation(cfg *config.Config) (gpm.Location, error) {
	set := cfg.GPM.Names()
	switch {
	case len(set) == 0:
		return "", cfg.Check("gpm")
	case a.location == "" && len(set) == 1:
		return set[0], nil
	case a.location == "":
		return "", fmt.Errorf("the settings have several locations: choose one of %v with --location", set)
	}
	location, err := gpm.ParseLocation(a.location)
	if err == nil && !slices.Contains(set, location) {
		err = fmt.Errorf("gpm.locations.%s is not set: the settings have %v", location, set)
	}
	return location, err
}

// newClient makes a client for the chosen location. onPage may be nil.
func (a *App) newClient(cfg *config.Config, onPage func(read, total int)) (*gpm.Client, error) {
	location, err := a.chooseLocation(cfg)
	if err != nil {
		return nil, err
	}
	if err := checkLocation(cfg, location, "client_id", "client_secret"); err != nil {
		return nil, err
	}
	settings := cfg.GPM.Client(location)
	settings.OnPage = onPage
	return gpm.NewClient(settings)
}

// checkLocation checks the location's addresses, and those of its other settings that keys name.
func checkLocation(cfg *config.Config, location gpm.Location, keys ...string) error {
	names := []string{"gpm.environment"}
	for _, key := range append(keys, "base_url", "api_url") {
		names = append(names, fmt.Sprintf("gpm.locations.%s.%s", location, key))
	}
	return cfg.Check(names...)
}
