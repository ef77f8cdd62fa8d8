package emulator

import "net/http"

func (e *Emulator) routes() http.Handler {
	mux := http.NewServeMux()
	e.realmRoutes(mux)
	e.apiRoutes(mux)
	e.pageRoutes(mux)
	e.controlRoutes(mux)
	// No password guards the shop and the control routes, so at least other sites' pages must not post to them.
	return http.NewCrossOriginProtection().Handler(mux)
}

func (e *Emulator) realmRoutes(mux *http.ServeMux) {
	mux.Handle("GET "+e.cfg.realmPath()+"/.well-known/openid-configuration", e.serve(Keys, e.serveProviderMetadata))
	mux.Handle("GET "+e.oidcPath()+"/certs", e.serve(Keys, e.serveKeys))
	mux.Handle("POST "+e.oidcPath()+"/token", e.serve(Tokens, e.serveToken))
}

// routeTable is an http.ServeMux, which cannot list its routes, or a test's list of them.
type routeTable interface {
	Handle(pattern string, handler http.Handler)
}

func (e *Emulator) apiRoutes(mux routeTable) {
	mux.Handle("PUT /v1/subscriptions/{id}", e.serve(Reports, e.guarded(e.partnerOnly, e.serveReport)))
	mux.Handle("GET /v1/user-profiles/self", e.serve(API, e.guarded(userOnly, e.locked(e.showProfile))))

	merchant := func(path string, handle endpoint) {
		mux.Handle("GET /v1"+path, e.serve(API, e.guarded(e.partnerOnly, e.locked(handle))))
	}
	merchant("/companies", e.listCompanies)
	merchant("/companies/{id}", e.withCompany(showCompany))
	merchant("/companies/{id}/locations", e.withCompany(e.listLocations))
	merchant("/companies/{id}/subscriptions", e.withCompany(e.listSubscriptions))
	merchant("/locations/{mid}", e.withLocation(showLocation))
	merchant("/locations/{mid}/terminals", e.withLocation(e.listTerminals))
	merchant("/terminals/{number}", e.showTerminal)

	sandbox := func(method, path string, handle endpoint) {
		mux.Handle(method+" /v1/sandbox"+path, e.serve(API, e.guarded(e.sandboxOnly, handle)))
	}
	sandbox("POST", "/customers", e.locked(e.createSandboxCustomer))
	sandbox("POST", "/customers/{key}/add-outlets", e.changeLocations(outlet, e.addLocations))
	sandbox("POST", "/customers/{key}/add-gateways", e.changeLocations(gateway, e.addLocations))
	sandbox("POST", "/customers/{key}/remove-outlets", e.changeLocations(outlet, e.removeLocations))
	sandbox("POST", "/customers/{key}/remove-gateways", e.changeLocations(gateway, e.removeLocations))
	sandbox("GET", "/customers/{key}/subscriptions", e.withCustomer(e.listSandboxSubscriptions))
	sandbox("POST", "/users", e.createSandboxInvitation)
	sandbox("POST", "/orders", e.createSandboxOrder)

	mux.Handle("/", e.serve(API, func(r request) reply {
		return r.fail(http.StatusNotFound, "no route has this method and path; API paths start with /v1, and the realm's with "+e.cfg.realmPath())
	}))
}

func (e *Emulator) pageRoutes(mux *http.ServeMux) {
	mux.Handle("GET /assets/", http.FileServerFS(files))
	for pattern, handle := range map[string]pageHandler{
		"GET " + e.authPath():      e.authorize,
		"GET /discovery":           e.discover,
		"POST /login":              e.logIn,
		"POST /logout":             e.logOut,
		"GET /onboarding/{code}":   e.showInvitation,
		"POST /onboarding/{code}":  e.acceptInvitation,
		"GET /{$}":                 e.showShop,
		"POST /shop/customers":     e.shopCreateCustomer,
		"POST /shop/orders":        e.forCustomer(e.shopOrder),
		"POST /shop/invite":        e.forCustomer(e.shopInvite),
		"POST /shop/open":          e.forCustomer(e.openService),
		"POST /shop/faults":        e.shopAddFault,
		"POST /shop/clear-faults":  shopButton(e.ClearFaults),
		"POST /shop/revoke-tokens": shopButton(e.RevokeTokens),
		"POST /shop/rotate-keys":   shopButton(e.RotateKeys),
	} {
		mux.Handle(pattern, e.page(handle))
	}
}

func (e *Emulator) controlRoutes(mux *http.ServeMux) {
	for pattern, handle := range map[string]endpoint{
		"GET /emulator/faults":             e.controlListFaults,
		"POST /emulator/faults":            withBody(e.controlAddFault),
		"DELETE /emulator/faults":          doing(e.ClearFaults),
		"POST /emulator/revoke-tokens":     doing(e.RevokeTokens),
		"POST /emulator/rotate-keys":       doing(e.RotateKeys),
		"POST /emulator/token":             withBody(e.controlToken),
		"POST /emulator/customers":         withBody(e.controlCreateCustomer),
		"POST /emulator/start":             controlOrder(e.Start),
		"POST /emulator/update":            controlOrder(e.Update),
		"POST /emulator/cease":             controlOrder(e.Cease),
		"GET /emulator/subscriptions/{id}": e.controlShowSubscription,
		"GET /emulator/calls":              e.controlListCalls,
	} {
		mux.Handle(pattern, control(handle))
	}
}
