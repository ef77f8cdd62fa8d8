//go:build unix

package testrig

import "github.com/gpmbridge/gpmbridge/config"

// The tokens that [WithRoles] adds.
const (
	AppToken     = "an-app-token-for-the-tests-0123456789"
	SupportToken = "a-support-token-for-the-tests-0123456789"
	ViewerToken  = "a-viewer-token-for-the-tests-0123456789"
)

// WithRoles gives the rig a token for each role.
func WithRoles(cfg *config.Config) {
	cfg.Admin.Tokens["app"], cfg.Admin.Tokens["finance"] = config.NewSecret(AppToken), config.NewSecret(ViewerToken)
	cfg.Admin.Tokens["desk"] = config.NewSecret(SupportToken)
	cfg.Admin.Roles = map[string]string{"app": "app", "desk": "support", "finance": "viewer"}
}
