package sso

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
)

const (
	attemptLife = 15 * time.Minute
	// A realm asks for a fresh login long after that, so the cookie of a login stays to say what to start again.
	loginRemembered = 24 * time.Hour
	// A browser may have several tabs signing in, but proxies refuse large headers.
	maxAttempts    = 5
	maxCookieBytes = 5000
)

// An attempt is one trip to GPM and back. It lives in a sealed cookie, which ties it to one browser
// and costs the store nothing.
type attempt struct {
	State    string `json:"-"` // in the cookie's name
	Flow     Flow   `json:"f"`
	AppState []byte `json:"a,omitempty"`
	Product  string `json:"p,omitempty"`
	Began    int64  `json:"b"`           // in Unix nanoseconds
	Repeated bool   `json:"r,omitempty"` // the realm has had the one fresh login that it may ask for

	// Only a trip to the OIDC login has the rest.
	Location gpm.Location `json:"l,omitempty"`
	RealmURL string       `json:"u,omitempty"`
	Nonce    string       `json:"n,omitempty"`
	Verifier string       `json:"v,omitempty"`
	Ticket   string       `json:"t,omitempty"` // to the claims, if any came before
	Locale   gpm.Locale   `json:"o,omitempty"`
}

// A jar keeps attempts in the browser, one cookie each.
type jar struct {
	prefix  string
	ciphers []cipher.AEAD // the first seals; all open
	now     func() time.Time
}

// newJar seals with secrets that every replica has already, and that rotate with an overlap.
func newJar(config Config) jar {
	j := jar{prefix: "gpm_sso_", now: config.Now}
	if strings.HasPrefix(strings.ToLower(config.PublicURL), "https:") {
		j.prefix = "__Host-" + j.prefix // a neighbouring subdomain cannot plant such a cookie
	}
	for _, key := range config.Keys {
		j.ciphers = append(j.ciphers, forCookie.cipher(key.Key))
	}
	for _, realm := range config.Realms {
		if realm.hasClient() {
			j.ciphers = append(j.ciphers, forCookie.cipher(realm.ClientSecret))
		}
	}
	return j
}

// begin gives the visit's attempt a new state, and leaves it with the browser.
func (j jar) begin(v *visit) {
	finished := v.attempt.State
	v.attempt.State, v.attempt.Began = rand.Text(), j.now().UnixNano()
	plain, _ := json.Marshal(v.attempt) // it has only text and numbers
	value := base64.RawURLEncoding.EncodeToString(j.ciphers[0].Seal(nil, nil, plain, []byte(v.attempt.State)))
	j.makeRoom(v, len(value), finished)
	life := attemptLife
	if v.attempt.isAtLogin() {
		life = loginRemembered
	}
	j.set(v, v.attempt.State, value, int(life.Seconds()))
}

// makeRoom drops the oldest attempts that would not fit beside a new one of the given size.
func (j jar) makeRoom(v *visit, size int, finished string) {
	type held struct {
		attempt
		size int
	}
	var others []held
	for _, cookie := range v.r.Cookies() {
		if state, ours := strings.CutPrefix(cookie.Name, j.prefix); ours && state != finished {
			a, _ := j.open(state, cookie.Value) // one that does not open counts as the oldest
			others = append(others, held{a, len(cookie.Value)})
		}
	}
	slices.SortFunc(others, func(a, b held) int { return b.began().Compare(a.began()) })
	for i, other := range others {
		if size += other.size; i+1 >= maxAttempts || size > maxCookieBytes {
			j.set(v, other.State, "", -1)
		}
	}
}

// resume takes the attempt that the query's state names out of the browser, whatever then comes of it.
func (j jar) resume(v *visit) *failure {
	state := v.r.URL.Query().Get("state")
	cookie, err := v.r.Cookie(j.prefix + state)
	if err != nil {
		return failed(NoAttempt, "the browser has no cookie for this state: it has finished, expired or begun elsewhere, or cookies are blocked")
	}
	j.set(v, state, "", -1)
	a, ok := j.open(state, cookie.Value)
	if !ok {
		return failed(NoAttempt, "the cookie was not sealed under any of the keys")
	}
	v.attempt = a
	return nil
}

func (j jar) checkAge(a attempt) *failure {
	if j.now().Sub(a.began()) >= attemptLife {
		return failed(NoAttempt, "the sign-in began more than %s ago", attemptLife)
	}
	return nil
}

func (j jar) open(state, value string) (attempt, bool) {
	a := attempt{State: state}
	sealed, err := base64.RawURLEncoding.DecodeString(value)
	if err != nil {
		return a, false
	}
	for _, aead := range j.ciphers {
		if plain, err := aead.Open(nil, nil, sealed, []byte(state)); err == nil {
			err = json.Unmarshal(plain, &a)
			return a, err == nil
		}
	}
	return a, false
}

func (j jar) set(v *visit, state, value string, maxAge int) {
	// GPM comes back with a POST from its own site, which would not carry a Lax cookie.
	http.SetCookie(v.w, &http.Cookie{
		Name: j.prefix + state, Value: value, Path: "/", MaxAge: maxAge,
		Secure: true, HttpOnly: true, SameSite: http.SameSiteNoneMode,
	})
}

func (a attempt) began() time.Time { return time.Unix(0, a.Began) }

func (a attempt) isAtLogin() bool { return a.Nonce != "" }
