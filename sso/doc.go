// Package sso signs users of the Global Payments Marketplace (GPM) in to a vendor's app, and can be used
// without the rest of gpmbridge.
//
// Mount a [Handler] at /sso/. The app sends a visitor to /sso/login, or GPM sends one to /sso/landing.
// Either way the visitor arrives at [Config.AppURL] with a code, which the app passes to [Handler.Redeem].
//
//	GET  /sso/login?state=      starts home-realm discovery; with flow=oidc, a plain OIDC login
//	POST /sso/discovery?state=  GPM's discovery callback
//	POST /sso/landing           the landing page, for sign-ins begun at the marketplace
//	GET  /sso/callback          the OIDC callback
package sso
