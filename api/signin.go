package api

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/sso"
	"github.com/gpmbridge/gpmbridge/store"
)

var errSignInOff = errors.New("sign-in is off: the settings have no sso section")

func (s *Server) signIn(c *gin.Context) {
	handler := s.Settings().SignIn
	if handler == nil {
		fail(c, errSignInOff)
		return
	}
	handler.ServeHTTP(c.Writer, c.Request)
}

func (s *Server) redeem(c *gin.Context) {
	body := readBody(c)
	code := body.value("code")
	if err := body.err(); err != nil {
		fail(c, err)
		return
	}
	signIn, paidFor, err := s.redeemCode(c.Request.Context(), code)
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, struct {
		sso.SignIn
		Subscriptions []subscriptionView `json:"subscriptions"`
	}{signIn, paidFor})
}

func (s *Server) redeemCode(ctx context.Context, code string) (sso.SignIn, []subscriptionView, error) {
	settings := s.Settings()
	if settings.SignIn == nil {
		return sso.SignIn{}, nil, errSignInOff
	}
	signIn, err := settings.SignIn.Redeem(ctx, code)
	if err != nil {
		return signIn, nil, err
	}
	if signIn.Market == "" && signIn.Location != gpm.Global {
		signIn.Market = strings.ToUpper(string(signIn.Location))
	}
	if signIn.BusinessID == "" && signIn.CompanyKey == "" {
		signIn.BusinessID = s.companyOf(ctx, signIn)
	}

	// A business id is unique only within its market.
	filter := store.Filter{Entitled: true, BusinessID: signIn.BusinessID, Market: signIn.Market}
	if signIn.BusinessID == "" || signIn.Market == "" {
		if filter.CompanyKey = signIn.CompanyKey; filter.CompanyKey == "" {
			return signIn, viewsOf(nil), nil
		}
	}
	entitled, err := s.Store.All(ctx, filter)
	return signIn, viewsOf(entitled), err
}

// companyOf asks GPM which company a user chose, since a plain OIDC login does not say.
// Without an answer the user is still signed in, for no company.
func (s *Server) companyOf(ctx context.Context, signIn sso.SignIn) (businessID string) {
	client := s.Settings().GPM[signIn.Location]
	if client == nil || signIn.AccessToken == "" {
		return ""
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	profile, err := client.Profile(ctx, signIn.AccessToken)
	if err != nil {
		s.Log.Warn("GPM did not give a signed-in user's profile", "location", signIn.Location, "error", err)
	}
	return profile.BusinessID
}
