package bridge

import (
	"net/http"
	"net/url"

	"github.com/gpmbridge/gpmbridge/console"
	"github.com/gpmbridge/gpmbridge/workflows"
)

func (s *Service) newConsole() http.Handler {
	return console.New(console.Config{Store: s.store, Log: s.log, Settings: func() console.Settings {
		now := s.settings.Load()
		shown := console.Settings{Environment: now.GPM.Environment, Tokens: now.api.AdminTokens, Roles: now.api.AdminRoles, Catalogue: now.Offers, GPM: now.api.GPM}
		if ui := now.Temporal.UIURL; ui != "" {
			shown.WorkflowURL = func(id string) string {
				return ui + "/namespaces/" + url.PathEscape(s.started.Temporal.Namespace) + "/workflows/" + url.PathEscape(workflows.SubscriptionID(id))
			}
		}
		return shown
	}})
}
