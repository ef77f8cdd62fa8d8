package api

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/sso"
	"github.com/gpmbridge/gpmbridge/store"
)

// lookUpTimeout bounds a question to GPM while a user waits to be let in.
const lookUpTimeout = 3 * time.Second

// paidFor finds what a signed-in company may use, whichever realm signed its orders, and fills in what the
// sign-in left unsaid. A company key stands alone, but a business id is unique only within its market.
func (s *Server) paidFor(ctx context.Context, signIn *sso.SignIn) (found []*models.Subscription, err error) {
	if signIn.BusinessID == "" && signIn.CompanyKey == "" {
		signIn.BusinessID = s.companyOf(ctx, *signIn)
	}
	if signIn.CompanyKey != "" {
		if found, err = s.Store.All(ctx, store.Filter{Entitled: true, CompanyKey: signIn.CompanyKey}); err != nil {
			return nil, err
		}
	}
	switch {
	case signIn.Market != "" && !strings.EqualFold(signIn.Market, string(gpm.Global)):
	case len(found) > 0:
		signIn.Market = found[0].Market
	case signIn.Location != gpm.Global:
		signIn.Market = strings.ToUpper(string(signIn.Location))
	case signIn.BusinessID != "" && signIn.CompanyKey == "":
		if signIn.Market, err = s.marketOf(ctx, signIn.BusinessID); err != nil {
			return nil, err
		}
	}
	if signIn.BusinessID == "" || signIn.Market == "" {
		return found, nil
	}
	all, err := s.Store.All(ctx, store.Filter{Entitled: true, BusinessID: signIn.BusinessID, Market: signIn.Market})
	for _, byKey := range found {
		if !slices.ContainsFunc(all, func(other *models.Subscription) bool { return other.ID == byKey.ID }) {
			all = append(all, byKey)
		}
	}
	return all, err
}

// companyOf asks GPM which company a user chose, since a plain OIDC login does not say.
// Without an answer the user is still signed in, for no company.
func (s *Server) companyOf(ctx context.Context, signIn sso.SignIn) (businessID string) {
	client := s.Settings().GPM[signIn.Location]
	if client == nil || signIn.AccessToken == "" {
		return ""
	}
	ctx, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	profile, err := client.Profile(ctx, signIn.AccessToken)
	if err != nil {
		s.Log.Warn("GPM did not give a signed-in user's profile", "location", signIn.Location, "error", err)
	}
	return profile.BusinessID
}

// marketOf places a company that came through the global realm: by its address at GPM or, if GPM has none,
// by the one market in which its business id has ever ordered. In doubt it names no market.
func (s *Server) marketOf(ctx context.Context, businessID string) (string, error) {
	orders, err := s.Store.All(products.Unlimited(ctx), store.Filter{BusinessID: businessID})
	client := s.Settings().GPM[gpm.Global]
	if len(orders) == 0 || client == nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	company, err := client.Company(ctx, businessID)
	answer, answered := errors.AsType[*gpm.Error](err)
	unlisted := answered && answer.Foreign == "" && answer.StatusCode == http.StatusNotFound
	switch country := company.RegisteredAddress.CountryCode; {
	case err != nil && !unlisted:
		s.Log.Warn("GPM did not say in which market a signed-in company is", "error", err)
		return "", nil
	case len(country) == len("CZ"):
		return strings.ToUpper(country), nil
	case slices.ContainsFunc(orders, func(other *models.Subscription) bool { return other.Market != orders[0].Market }):
		return "", nil
	}
	return orders[0].Market, nil
}
