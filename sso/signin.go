package sso

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
)

const codeLife = time.Minute

// ErrUnknownCode means that a code was never issued, has been redeemed, or is more than a minute old.
var ErrUnknownCode = errors.New("the code is unknown, used or expired")

// A SignIn says who signed in, and for which company.
type SignIn struct {
	User User `json:"user"`
	// Market is in upper case. It, BusinessID and CompanyKey are empty after a plain OIDC login,
	// and as far as GPM's settings for the app leave them out.
	Market     string `json:"market"`
	BusinessID string `json:"business_id"`
	CompanyKey string `json:"company_key"`
	// Location is the user's realm, and where AccessToken works.
	Location gpm.Location `json:"location"`
	Flow     Flow         `json:"flow"`
	// Product is the one whose app the user went to, if the sign-in named one.
	Product string `json:"product,omitempty"`
	// Claims are GPM's custom claims, such as channel and language.
	Claims map[string]json.RawMessage `json:"claims"`
	// AccessToken is the user's, for [gpm.Client.Profile]. A simple sign-in has none.
	AccessToken string `json:"access_token,omitempty"`
}

// A User is an account at GPM.
type User struct {
	// Subject is the account's permanent id: key your own records on it.
	Subject     string `json:"sso_subid"`
	Username    string `json:"sso_username"`
	AltUsername string `json:"alt_username,omitempty"`
	GivenName   string `json:"given_name"`
	FamilyName  string `json:"family_name"`
}

// Redeem exchanges the code with which a user arrived at the app for their sign-in. It works once.
func (h *Handler) Redeem(ctx context.Context, code string) (SignIn, error) {
	signIn, found, err := h.withdraw(ctx, forCode, code)
	if err != nil {
		return SignIn{}, fmt.Errorf("redeeming a sign-in: %w", err)
	}
	if !found {
		return SignIn{}, ErrUnknownCode
	}
	return signIn, nil
}
