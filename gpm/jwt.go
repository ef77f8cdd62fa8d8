package gpm

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

const (
	maxTokenBytes = 32 << 10
	// go-oidc alone would take a token five minutes before its time.
	maxClockSkew = time.Minute
)

// signingAlgorithms are all asymmetric: with HMAC, a public key would be enough to forge a token.
func signingAlgorithms() []jose.SignatureAlgorithm {
	return []jose.SignatureAlgorithm{
		jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512,
	}
}

// A jwt is what a token says of itself. Nothing in it is to be trusted until verify has passed.
type jwt struct {
	raw, keyID, algorithm string

	Issuer    string  `json:"iss"`
	Type      string  `json:"typ"`
	ClientID  string  `json:"azp"`
	NotBefore float64 `json:"nbf"`
}

func parseJWT(raw string) (jwt, error) {
	if len(raw) > maxTokenBytes {
		return jwt{}, fmt.Errorf("%w: it is longer than %d KiB", ErrInvalidToken, maxTokenBytes>>10)
	}
	signed, err := jose.ParseSignedCompact(raw, signingAlgorithms())
	if err != nil {
		return jwt{}, fmt.Errorf("%w: it is not a JWT signed with RSA or ECDSA", ErrInvalidToken)
	}
	header := signed.Signatures[0].Header
	token := jwt{raw: raw, keyID: header.KeyID, algorithm: header.Algorithm}
	if json.Unmarshal(signed.UnsafePayloadWithoutVerification(), &token) != nil {
		return jwt{}, fmt.Errorf("%w: its claims cannot be read", ErrInvalidToken)
	}
	return token, nil
}

// verify checks the signature and the times, and the audience if one is given. It also returns the keys it used.
func (t jwt) verify(ctx context.Context, keys *keySet, audience string, now func() time.Time) (*oidc.IDToken, *keyList, error) {
	if t.NotBefore > float64(now().Add(maxClockSkew).Unix()) {
		return nil, nil, fmt.Errorf("%w: its time (nbf) has not come yet", ErrInvalidToken)
	}
	list, err := keys.listFor(ctx, t.keyID)
	if err != nil {
		return nil, nil, err
	}
	verified, err := oidc.NewVerifier(t.Issuer, list, &oidc.Config{
		ClientID: audience, SkipClientIDCheck: audience == "",
		SupportedSigningAlgs: []string{t.algorithm}, // parseJWT has vetted it
		Now:                  now,
	}).Verify(ctx, t.raw)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %s", ErrInvalidToken, printable(err.Error()))
	}
	return verified, list, nil
}
