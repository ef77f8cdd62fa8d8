package emulator

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
)

// The clients that the realm knows unless the Config names others.
const (
	DefaultClientID     = "vendor-app"
	DefaultClientSecret = "vendor-secret"
	DefaultCallerID     = "gpm-marketplace"
)

// Config sets an Emulator up. Every field has a usable default, except that New needs URL.
type Config struct {
	// URL is where clients reach the emulator. It serves as both GPM's base address and its API's.
	URL string
	// Location is cz (the default), sk, at, ro or global.
	Location string
	// Dir keeps keys, customers, users and subscriptions between runs. Without it they stay in memory.
	Dir string

	// PartnerURL is where orders go: the part before /subscriptions. See also Emulator.SetPartnerURL.
	PartnerURL string
	// OrderTimeout limits one call to the partner. The default is 30 seconds.
	OrderTimeout time.Duration
	// Offers is the partner's catalogue. Without one the sandbox takes any offer id, and the shop shows samples.
	Offers []Offer

	// ClientID and ClientSecret are the partner's credentials for the APIs.
	ClientID, ClientSecret string
	// CallerID is the client (azp) in the tokens that the emulator calls the partner with.
	CallerID string
	// TokenLifetime is that of an access token. The default is 15 minutes.
	TokenLifetime time.Duration
	// TokensPerMinute throttles the token endpoint, sign-ins aside. The default is 120; a negative number lifts the limit.
	TokensPerMinute int
	// NoRefreshTokens answers client credentials without a refresh token, as newer identity providers do.
	NoRefreshTokens bool

	// SignIn registers the partner's app for single sign-on. See also Emulator.SetSignIn.
	SignIn SignIn

	// AcceptUnknown takes reports on subscriptions that the emulator never ordered, instead of answering 404.
	AcceptUnknown bool
	// OnReport is told of each well-formed status report, taken or not, before the partner gets the answer. Several
	// calls may run at once, and they may use the Emulator.
	OnReport func(Report)
}

// Offer is something that the partner sells.
type Offer struct {
	ID           string
	Name         string
	Capabilities []string
}

func (c Config) withDefaults() (Config, error) {
	c.Location = cmp.Or(strings.ToLower(c.Location), "cz")
	if !slices.Contains([]string{"cz", "sk", "at", "ro", "global"}, c.Location) {
		return c, fmt.Errorf("the location %q is none of cz, sk, at, ro and global", c.Location)
	}
	if err := checkURL("the emulator's URL", c.URL); err != nil {
		return c, err
	}
	if c.PartnerURL != "" {
		if err := checkURL("the partner's URL", c.PartnerURL); err != nil {
			return c, err
		}
	}
	c.URL = strings.TrimRight(c.URL, "/")
	c.OrderTimeout = cmp.Or(c.OrderTimeout, 30*time.Second)
	c.ClientID = cmp.Or(c.ClientID, DefaultClientID)
	c.ClientSecret = cmp.Or(c.ClientSecret, DefaultClientSecret)
	c.CallerID = cmp.Or(c.CallerID, DefaultCallerID)
	c.TokenLifetime = cmp.Or(c.TokenLifetime, 15*time.Minute)
	c.TokensPerMinute = cmp.Or(c.TokensPerMinute, 120)
	if c.TokenLifetime < 2*time.Second { // Tokens tell time in whole seconds.
		return c, fmt.Errorf("a token's lifetime must be at least 2s, not %v", c.TokenLifetime)
	}
	var err error
	c.SignIn, err = c.SignIn.withDefaults(c)
	return c, err
}

func (c Config) realmPath() string { return "/auth/realms/mygp-" + c.Location }

// market is the customers' country. The global location has none of its own, so its customers are Czech.
func (c Config) market() string {
	if c.Location == "global" {
		return "CZ"
	}
	return strings.ToUpper(c.Location)
}

func (c Config) sells(offerID string) bool {
	return len(c.Offers) == 0 || slices.ContainsFunc(c.Offers, func(o Offer) bool { return strings.EqualFold(o.ID, offerID) })
}

func checkURL(what, address string) error {
	u, err := url.Parse(address)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" {
		return fmt.Errorf("%s must look like http://127.0.0.1:8080, not %q", what, address)
	}
	return nil
}
