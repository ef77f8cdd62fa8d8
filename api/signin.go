package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/sso"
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
	}{signIn, viewsOf(c, paidFor)})
}

func (s *Server) redeemCode(ctx context.Context, code string) (sso.SignIn, []*models.Subscription, error) {
	settings := s.Settings()
	if settings.SignIn == nil {
		return sso.SignIn{}, nil, errSignInOff
	}
	signIn, err := settings.SignIn.Redeem(ctx, code)
	if err != nil {
		return signIn, nil, err
	}
	// The top-level app is also that of the products which have none of their own.
	offers := products.Offers{IDs: settings.Products.OffersOf(settings.OwnApps...).IDs}
	if signIn.Product != "" {
		offers = settings.Products.OffersOf(signIn.Product)
	}
	ctx = products.Narrow(ctx, offers)
	if scope := products.ScopeOf(ctx); scope.Limited() && len(scope.Offers.IDs) == 0 {
		return sso.SignIn{}, nil, sso.ErrUnknownCode // It was for another product's app.
	}
	entitled, err := s.paidFor(ctx, &signIn)
	return signIn, entitled, err
}
