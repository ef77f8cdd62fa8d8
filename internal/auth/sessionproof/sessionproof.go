// Package sessionproof ties a session of the console to the token or the groups that began it, and tells whether those still hold.
package sessionproof

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
)

// The ways to sign in.
const (
	Token   = "token"
	Company = "company"
)

// guessCost makes it slow to guess a token from a copy of the database.
const guessCost = 20_000

// OfToken has two parts. The first is quick to check, and needs the cookie. The second needs none, and is slow for that reason.
func OfToken(token, cookie, sessionID string) string {
	return Digest(token, cookie) + " " + slowDigest(token, sessionID)
}

// OfPerson keeps what the provider said.
func OfPerson(person companylogin.Person) string {
	text, _ := json.Marshal(person) // It holds only text.
	return string(text)
}

// Digest is an HMAC, in hex.
func Digest(key, text string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil))
}

func slowDigest(token, sessionID string) string {
	digest, _ := pbkdf2.Key(sha256.New, token, []byte(sessionID), guessCost, 16) // It fails only for other lengths.
	return hex.EncodeToString(digest)
}

// Logins are who may sign in, by one version of the settings.
type Logins struct {
	Tokens map[string]string
	Roles  access.Roles
	// TokenProducts limits some tokens, by name.
	TokenProducts map[string][]string
	// Company is nil when only tokens sign in.
	Company *companylogin.Login
}

// A Claim is what a stored session says of itself. Cookie is empty unless its browser has come.
type Claim struct{ SessionID, Cookie, Actor, Login, Proof string }

// Role is the one that the session has now, or empty if it no longer holds.
func (l Logins) Role(c Claim) access.Role {
	if c.Login == Company {
		var person companylogin.Person
		if l.Company == nil || json.Unmarshal([]byte(c.Proof), &person) != nil {
			return ""
		}
		role, _ := l.Company.Role(person) // With an error, it is empty.
		return role
	}
	token, role := l.Tokens[c.Actor], l.Roles.Of(c.Actor)
	quick, slow, _ := strings.Cut(c.Proof, " ")
	switch {
	case token == "" || role.Width() == 0:
	case c.Cookie != "" && hmac.Equal([]byte(quick), []byte(Digest(token, c.Cookie))), c.Cookie == "" && slow == slowDigest(token, c.SessionID):
		return role
	}
	return ""
}

// Products are those that a session with a role is limited to now, or nil.
func (l Logins) Products(c Claim, role access.Role) []string {
	if c.Login != Company {
		return l.TokenProducts[c.Actor]
	}
	var person companylogin.Person
	_ = json.Unmarshal([]byte(c.Proof), &person) // It has been read once, for the role.
	return l.Company.Products(person, role)
}
