// Package keyring encrypts attributes on their way into the database, and decrypts them on their way out.
package keyring

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// mark begins what is encrypted. It is not JSON, so a release that knows no keys fails to read the row, and cannot overwrite it.
const mark = "sealed1:"

const keyBytes = 32

// A Ring holds the keys. The first encrypts, and all decrypt. With none, text stays in the clear.
type Ring []key

type key struct {
	id     string
	secret []byte
}

// New takes keys in base64.
func New(encoded []string) (Ring, error) {
	ring := make(Ring, len(encoded))
	for i, text := range encoded {
		secret, err := base64.StdEncoding.DecodeString(text)
		if err != nil || len(secret) != keyBytes {
			return nil, fmt.Errorf("encryption_keys.%d must be %d bytes in base64", i+1, keyBytes)
		}
		ring[i] = key{id: hex.EncodeToString(derive(secret, "key id")[:4]), secret: secret}
	}
	return ring, nil
}

// Current is the id of the key that encrypts, or empty. An id tells nothing of its key.
func (r Ring) Current() string {
	if len(r) == 0 {
		return ""
	}
	return r[0].id
}

// IDs lists those of all the keys.
func (r Ring) IDs() (ids []string) {
	for _, k := range r {
		ids = append(ids, k.id)
	}
	return ids
}

// Avoiding returns the ring with its first key that is not among some ids in front, if it has one.
func (r Ring) Avoiding(ids []string) Ring {
	first := max(0, slices.IndexFunc(r, func(k key) bool { return !slices.Contains(ids, k.id) }))
	return slices.Concat(r[first:], r[:first])
}

// Has tells whether the ring can decrypt what is under the key with this id.
func (r Ring) Has(id string) bool { return r.find(id) >= 0 }

func (r Ring) find(id string) int { return slices.IndexFunc(r, func(k key) bool { return k.id == id }) }

// Prefix begins all that is under the key with this id.
func Prefix(id string) string { return mark + id + ":" }

// Seal encrypts JSON for one column of one subscription. An empty object has nothing to hide.
func (r Ring) Seal(subscriptionID, column, text string) string {
	if len(r) == 0 || text == "{}" {
		return text
	}
	return Prefix(r[0].id) + base64.RawStdEncoding.EncodeToString(r[0].cipherFor(subscriptionID).Seal(nil, nil, []byte(text), []byte(column)))
}

// Open undoes [Ring.Seal], and passes on what is in the clear.
func (r Ring) Open(subscriptionID, column, stored string) (string, error) {
	rest, sealed := strings.CutPrefix(stored, mark)
	if !sealed {
		return stored, nil
	}
	id, encoded, _ := strings.Cut(rest, ":")
	place := r.find(id)
	if place < 0 {
		return "", Missing(id)
	}
	box, err := base64.RawStdEncoding.DecodeString(encoded)
	if err == nil {
		box, err = r[place].cipherFor(subscriptionID).Open(nil, nil, box, []byte(column))
	}
	if err != nil {
		return "", &Error{fmt.Sprintf("the encrypted attributes of subscription %s were altered, or are another's: restore them from a backup", subscriptionID)}
	}
	return string(box), nil
}

// cipherFor has a key of the subscription's own. That binds the text to it, and keeps random nonces far from repeating.
func (k key) cipherFor(subscriptionID string) cipher.AEAD {
	block, _ := aes.NewCipher(derive(k.secret, "subscription "+subscriptionID)) // Neither fails for a key of this length.
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return aead
}

func derive(secret []byte, purpose string) []byte {
	derived, _ := hkdf.Key(sha256.New, secret, nil, "gpmbridge "+purpose, keyBytes) // It fails only for other lengths.
	return derived
}

// An Error means that attributes cannot be decrypted. Its words are fit for an operator.
type Error struct{ reason string }

func (e *Error) Error() string { return e.reason }

// Missing is the error for attributes under a key that the ring lacks.
func Missing(id string) error {
	return &Error{fmt.Sprintf("attributes are encrypted under a key that encryption_keys lacks (its fingerprint is %.8q): put that key back, and remove it only after gpmbridge rekey", id)}
}
