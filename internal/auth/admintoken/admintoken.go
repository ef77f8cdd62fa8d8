// Package admintoken checks the tokens that open the vendor API and the console.
package admintoken

import (
	"crypto/sha256"
	"crypto/subtle"
)

// A Set holds tokens by name.
type Set map[string]string

// Name says whose token this is, in a time that tells nothing of the right ones.
func (s Set) Name(token string) (name string, ok bool) {
	given := sha256.Sum256([]byte(token))
	for candidate, secret := range s {
		known := sha256.Sum256([]byte(secret))
		if subtle.ConstantTimeCompare(given[:], known[:]) == 1 && token != "" {
			name, ok = candidate, true
		}
	}
	return name, ok
}
