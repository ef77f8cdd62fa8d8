package cli

import (
	"context"
	"fmt"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
	"github.com/gpmbridge/gpmbridge/store"
)

// checkNotices sends none, since people would get it.
func checkNotices(ctx context.Context, cfg *config.Config) []finding {
	receivers, err := notices.NewReceivers(cfg.Notices)
	if err != nil {
		return []finding{{"notices", failed, err.Error(), "Correct that receiver's settings."}}
	}
	var findings []finding
	warn := func(r *notices.Receiver, count int, what, cause string) {
		if count > 0 {
			findings = append(findings, finding{"notices", warned, fmt.Sprintf("%s.%s has %d %s: %s", r.Setting, r.Kind, count, what, cause),
				"Fix the receiver or its settings, and run gpmbridge notices test."})
		}
	}
	for _, b := range noticeBacklogs(ctx, cfg, receivers) {
		warn(b.Receiver, b.Failing, "failing", b.Failure)
		warn(b.Receiver, b.GivenUp, "given up in the last week", b.Refusal)
	}
	if len(findings) > 0 {
		return findings
	}
	return []finding{{"notices", passed, "they link to " + consoleURL(cfg) + "; none was sent, which gpmbridge notices test does", ""}}
}

// noticeBacklogs has none if the database does not say, which its own check explains.
func noticeBacklogs(ctx context.Context, cfg *config.Config, receivers []*notices.Receiver) []notices.Backlog {
	if missingFile(cfg) != "" {
		return nil
	}
	db, err := store.Open(ctx, store.Config{URL: cfg.Database.Reveal(), PoolSize: 1})
	if err != nil {
		return nil
	}
	defer db.Close()
	backlogs, _ := notices.Backlogs(ctx, db.Tables(), receivers)
	return backlogs
}

func checkCompanyLogin(ctx context.Context, cfg *config.Config) []finding {
	login := companylogin.New(*cfg.Admin.OIDC, func() string { return consoleURL(cfg) })
	if err := login.Check(ctx); err != nil {
		return []finding{{"company login", failed, err.Error(), "Give admin.oidc.issuer exactly as the provider names itself. Tokens work meanwhile."}}
	}
	return []finding{{"company login", passed, "the provider answers, and must allow the redirect " + login.RedirectURL() + "; the client is untested", ""}}
}
