package bridge

import (
	"net/http"

	"github.com/gpmbridge/gpmbridge/console"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/workflows"
)

func (s *Service) newConsole() http.Handler {
	return console.New(console.Config{Store: s.store, Log: s.log, Audit: s.records.audit, Settings: func() console.Settings {
		now := s.settings.Load()
		shown := console.Settings{
			Environment: now.GPM.Environment, Tokens: now.api.AdminTokens, Roles: now.api.AdminRoles, CompanyLogin: now.companyLogin,
			PublicURL: now.Admin.ConsoleURL, Catalogue: now.Offers, GPM: now.api.GPM, Zone: now.api.Zone,
			SessionLength: now.sessionLength(), KeepCalls: now.Lifecycle.KeepCalls,
			Products: now.api.Products.Names, TokenProducts: now.Admin.Products,
		}
		if ui := s.presentation(); ui.TemporalUI != "" {
			shown.WorkflowURL = func(id string) string { return ui.WorkflowURL(workflows.SubscriptionID(id)) }
			shown.VendorWorkflowURL = func(id string) string { return ui.WorkflowURL(flow.VendorWorkflowID(id)) }
		}
		shown.TemporalUI = s.embedded
		return shown
	}})
}
