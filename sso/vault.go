package sso

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"time"
)

// A purpose keeps keys, and entries in the store, that serve one end from serving another.
type purpose string

const (
	forCookie purpose = "cookie" // an attempt, in the browser
	forLogin  purpose = "login"  // claims that wait for the OIDC login
	forCode   purpose = "code"   // a sign-in that waits for the app
	forClaims purpose = "claims" // the mark on a used ciphertext
	forState  purpose = "state"  // the mark on a finished attempt
)

type deposit struct {
	SignIn  SignIn
	Expires time.Time
}

// deposit stores a sign-in, encrypted under the ticket that it returns. The store holds only the ticket's hash,
// so a copy of the database gives away neither codes nor access tokens.
func (h *Handler) deposit(ctx context.Context, p purpose, signIn SignIn, life time.Duration) (ticket string, err error) {
	ticket, expires := rand.Text(), h.config.Now().Add(life)
	plain, err := json.Marshal(deposit{signIn, expires})
	if err != nil {
		return "", err
	}
	stored, err := h.config.Store.Put(ctx, p.storeKey(ticket), p.cipher(ticket).Seal(nil, nil, plain, nil), expires)
	if err == nil && !stored {
		err = errors.New("the store refused a new key")
	}
	return ticket, err
}

func (h *Handler) withdraw(ctx context.Context, p purpose, ticket string) (signIn SignIn, found bool, err error) {
	sealed, found, err := h.config.Store.Take(ctx, p.storeKey(ticket))
	if err != nil || !found {
		return SignIn{}, false, err
	}
	plain, err := p.cipher(ticket).Open(nil, nil, sealed, nil)
	if err != nil {
		return SignIn{}, false, errors.New("the store returned another value than it was given")
	}
	var d deposit
	if err := json.Unmarshal(plain, &d); err != nil {
		return SignIn{}, false, err
	}
	return d.SignIn, h.config.Now().Before(d.Expires), nil
}

// useOnce fails for all but the first caller with this id.
func (h *Handler) useOnce(ctx context.Context, p purpose, id string, remember time.Duration) *failure {
	switch first, err := h.config.Store.Put(ctx, p.storeKey(id), []byte{1}, h.config.Now().Add(remember)); {
	case err != nil:
		return failed(Unavailable, "marking the %s as used: %w", p, err)
	case !first:
		return failed(Replayed, "an earlier request used the same %s", p)
	}
	return nil
}

func (p purpose) storeKey(id string) string {
	digest := sha256.Sum256([]byte(id))
	return string(p) + ":" + hex.EncodeToString(digest[:24])
}

func (p purpose) cipher(secret string) cipher.AEAD {
	derive := hmac.New(sha256.New, []byte(secret))
	derive.Write([]byte("gpmbridge sso " + p))
	block, _ := aes.NewCipher(derive.Sum(nil))     // the key has the right size
	aead, _ := cipher.NewGCMWithRandomNonce(block) // and the block is AES
	return aead
}
