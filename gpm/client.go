package gpm

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"
)

const defaultTimeout = 15 * time.Second

// Config sets up a [Client].
type Config struct {
	Endpoints Endpoints
	// ClientID and ClientSecret are the credentials that Global Payments issued for this location.
	// Only [Client.Profile] works without them.
	ClientID, ClientSecret string

	// HTTPClient is optional. Whatever it says, redirects are not followed.
	HTTPClient *http.Client
	// Timeout bounds each HTTP exchange. The default is 15 seconds.
	Timeout time.Duration
	// Locale, if set, is sent as Accept-Language.
	Locale Locale
	// Now replaces the clock by which tokens expire.
	Now func() time.Time

	// OnTokenFetch, if set, hears of each request to the token endpoint.
	// The grant is "client_credentials" or "refresh_token".
	OnTokenFetch func(grant string, err error)
	// OnPage, if set, hears after each page of a list how many items have come, and how many GPM counts.
	OnPage func(read, total int)
}

// A Client calls the API of one location.
//
// A failure is an [*Error] if the API answered, and a [*TokenError] if no token could be had.
// Reads are tried up to four times on 429, 5xx and lost connections. A write is sent again only after a 401,
// which says that it was not carried out.
type Client struct {
	config        Config
	api, portal   *url.URL
	http          *http.Client
	tokens        *tokenSource
	sandboxTokens *tokenSource
}

// NewClient checks config and makes no call.
func NewClient(config Config) (*Client, error) {
	portal, portalErr := parseRoot("BaseURL", config.Endpoints.BaseURL)
	api, apiErr := parseRoot("APIURL", config.Endpoints.APIURL)
	if err := errors.Join(portalErr, apiErr); err != nil {
		return nil, err
	}
	if (config.ClientID == "") != (config.ClientSecret == "") {
		return nil, errors.New("gpm: give both a ClientID and a ClientSecret")
	}
	config.Timeout = cmp.Or(config.Timeout, defaultTimeout)
	if config.Now == nil {
		config.Now = time.Now
	}
	c := &Client{config: config, api: api, portal: portal, http: withoutRedirects(config.HTTPClient)}
	// Keycloak refuses a scope that the client lacks, so only sandbox calls ask for the sandbox's.
	c.tokens, c.sandboxTokens = c.newTokenSource(""), c.newTokenSource(sandboxScope)
	return c, nil
}

func (c *Client) newTokenSource(scope string) *tokenSource {
	return &tokenSource{now: c.config.Now, endpoint: tokenEndpoint{
		url: c.config.Endpoints.TokenURL(), clientID: c.config.ClientID, secret: c.config.ClientSecret, scope: scope,
		http: c.http, timeout: c.config.Timeout, onFetch: c.config.OnTokenFetch,
	}}
}

// CheckCredentials reports whether the client holds, or can get, an access token.
func (c *Client) CheckCredentials(ctx context.Context) error {
	_, err := c.tokens.get(ctx)
	return err
}

// ReportStatus tells GPM a subscription's status. It does not retry: the caller must, and durably.
func (c *Client) ReportStatus(ctx context.Context, subscriptionID, status string, attributes map[string]string) error {
	address, err := c.address("subscriptions", subscriptionID)
	if err != nil {
		return err
	}
	if attributes == nil {
		attributes = map[string]string{}
	}
	body := map[string]any{"status": status, "attributes": attributes}
	return c.do(ctx, call{method: http.MethodPut, url: address, body: body, tokens: c.tokens}, nil)
}
