package emulator

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"math/big"
)

const keyBits = 2048

// keyring holds the key that signs and, after a rotation, the one before it.
type keyring struct {
	Keys []signingKey `json:"keys"`
	// Epoch goes into each token, and grows when tokens are revoked.
	Epoch int `json:"epoch"`
}

type signingKey struct {
	id      string
	private *rsa.PrivateKey
}

type storedKey struct {
	ID    string `json:"id"`
	PKCS1 []byte `json:"pkcs1"`
}

func (k signingKey) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedKey{ID: k.id, PKCS1: x509.MarshalPKCS1PrivateKey(k.private)})
}

func (k *signingKey) UnmarshalJSON(data []byte) (err error) {
	var stored storedKey
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	k.id = stored.ID
	k.private, err = x509.ParsePKCS1PrivateKey(stored.PKCS1)
	return err
}

// RotateKeys signs with a new key from now on. The key before it stays published until the next rotation.
func (e *Emulator) RotateKeys() {
	private, err := rsa.GenerateKey(rand.Reader, keyBits)
	if err != nil {
		panic(err) // Only an invalid size fails.
	}
	e.changeKeys(func(ring *keyring) {
		ring.Keys = append([]signingKey{{id: rand.Text(), private: private}}, ring.Keys[:min(len(ring.Keys), 1)]...)
	})
}

// RevokeTokens makes the emulator refuse every access and refresh token that it has issued so far.
func (e *Emulator) RevokeTokens() {
	e.changeKeys(func(ring *keyring) { ring.Epoch++ })
}

func (e *Emulator) changeKeys(change func(*keyring)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	ring := e.data.keys
	change(&ring)
	e.data.save(entry{Keys: &ring})
}

func (e *Emulator) keyring() keyring {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.data.keys
}

// serveKeys lists an encryption key first, as Keycloak may, to catch clients that take the first key they see.
func (e *Emulator) serveKeys(request) reply {
	ring := e.keyring()
	decoy := rsa.PublicKey{N: new(big.Int).Add(ring.Keys[0].private.N, big.NewInt(2)), E: 65537}
	keys := []object{webKey("encryption", "enc", "RSA-OAEP", decoy)}
	for _, key := range ring.Keys {
		keys = append(keys, webKey(key.id, "sig", "RS256", key.private.PublicKey))
	}
	return success(object{"keys": keys})
}

func webKey(id, use, algorithm string, key rsa.PublicKey) object {
	return object{
		"kid": id, "kty": "RSA", "use": use, "alg": algorithm,
		"n": base64.RawURLEncoding.EncodeToString(key.N.Bytes()),
		"e": base64.RawURLEncoding.EncodeToString(big.NewInt(int64(key.E)).Bytes()),
	}
}
