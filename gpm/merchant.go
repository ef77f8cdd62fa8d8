package gpm

import (
	"context"
	"errors"
	"iter"
	"net/http"
)

// A Profile describes a signed-in user, and the company they chose.
type Profile struct {
	BusinessID string `json:"business_id"`
	FirstName  string `json:"first_name"`
	LastName   string `json:"last_name"`
	Email      string `json:"email"`
}

// An Address is a postal address.
type Address struct {
	Street      string `json:"street"`
	House       string `json:"house"`
	City        string `json:"city"`
	ZipCode     string `json:"zip_code"`
	CountryCode string `json:"country_code"`
}

// A Company is a merchant. Lists leave out its address.
type Company struct {
	BusinessID        string  `json:"business_id"`
	Name              string  `json:"company_name"`
	RegisteredAddress Address `json:"registered_address,omitzero"`
	Activated         Time    `json:"activated,omitzero"`
	Updated           Time    `json:"updated,omitzero"`
	Self              string  `json:"self,omitempty"`
}

// A MerchantLocation is a shop or a payment gateway. Lists leave out its company and address.
type MerchantLocation struct {
	MID        string  `json:"mid"`
	BusinessID string  `json:"business_id,omitempty"`
	Type       string  `json:"location_type"` // "outlet" or "ecommerce"
	Name       string  `json:"location_name"`
	Address    Address `json:"address,omitzero"`
	Activated  Time    `json:"activated,omitzero"`
	Updated    Time    `json:"updated,omitzero"`
	Self       string  `json:"self,omitempty"`
}

// A Terminal is a card terminal. Lists give only its number, type, Created, Modified and Self.
type Terminal struct {
	Number      string   `json:"terminal_number"`
	MID         string   `json:"mid,omitempty"`
	BusinessID  string   `json:"business_id,omitempty"`
	Type        string   `json:"terminal_type"`
	ReceiptRows []string `json:"receipt_rows,omitzero"`
	Activated   Time     `json:"activated,omitzero"`
	Updated     Time     `json:"updated,omitzero"`
	Created     Time     `json:"created,omitzero"`
	Modified    Time     `json:"modified,omitzero"`
	Self        string   `json:"self,omitempty"`
}

// A Subscription is GPM's view of one of a company's subscriptions.
type Subscription struct {
	ID       string `json:"id"`
	Status   string `json:"status"`
	OfferID  string `json:"offer_id"`
	Created  Time   `json:"created,omitzero"`
	Modified Time   `json:"modified,omitzero"`
}

// Profile describes the user to whom userToken, the access token of a sign-in, was issued.
func (c *Client) Profile(ctx context.Context, userToken string) (Profile, error) {
	if userToken == "" {
		return Profile{}, errors.New("a profile needs the access token of a signed-in user")
	}
	return fetch[Profile](ctx, c, call{method: http.MethodGet, userToken: userToken}, "user-profiles", "self")
}

// Company finds a company by its business id.
func (c *Client) Company(ctx context.Context, businessID string) (Company, error) {
	return fetch[Company](ctx, c, c.read(), "companies", businessID)
}

// Companies lists the market's active companies. Like every list, it reads pages as they are needed
// and ends after its first error.
func (c *Client) Companies(ctx context.Context) iter.Seq2[Company, error] {
	return list[Company](ctx, c, "companies")
}

// MerchantLocation finds a shop or a gateway by its MID.
func (c *Client) MerchantLocation(ctx context.Context, mid string) (MerchantLocation, error) {
	return fetch[MerchantLocation](ctx, c, c.read(), "locations", mid)
}

// MerchantLocations lists a company's shops and gateways.
func (c *Client) MerchantLocations(ctx context.Context, businessID string) iter.Seq2[MerchantLocation, error] {
	return list[MerchantLocation](ctx, c, "companies", businessID, "locations")
}

// Terminal finds a terminal by its number.
func (c *Client) Terminal(ctx context.Context, number string) (Terminal, error) {
	return fetch[Terminal](ctx, c, c.read(), "terminals", number)
}

// Terminals lists the terminals of a merchant location.
func (c *Client) Terminals(ctx context.Context, mid string) iter.Seq2[Terminal, error] {
	return list[Terminal](ctx, c, "locations", mid, "terminals")
}

// CompanySubscriptions lists a company's subscriptions, which may include other vendors'.
func (c *Client) CompanySubscriptions(ctx context.Context, businessID string) iter.Seq2[Subscription, error] {
	return list[Subscription](ctx, c, "companies", businessID, "subscriptions")
}
