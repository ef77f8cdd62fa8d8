package cli

import (
	"context"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
)

// checkNotices sends none, since people would get it.
func checkNotices(_ context.Context, cfg *config.Config) []finding {
	if _, err := notices.NewReceivers(cfg.Notices); err != nil {
		return []finding{{"notices", failed, err.Error(), "Correct that receiver's settings."}}
	}
	return []finding{{"notices", passed, "they link to " + consoleURL(cfg) + "; none was sent, which gpmbridge notices test does", ""}}
}

func checkCompanyLogin(ctx context.Context, cfg *config.Config) []finding {
	login := companylogin.New(*cfg.Admin.OIDC, func() string { return consoleURL(cfg) })
	if err := login.Check(ctx); err != nil {
		return []finding{{"company login", failed, err.Error(), "Give admin.oidc.issuer exactly as the provider names itself. Tokens work meanwhile."}}
	}
	return []finding{{"company login", passed, "the provider answers, and must allow the redirect " + login.RedirectURL() + "; the client is untested", ""}}
}
