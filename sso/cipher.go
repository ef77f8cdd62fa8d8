package sso

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// sealedClaims are what GPM posts: AES-256 in CBC mode, with PKCS #7 padding and no MAC.
type sealedClaims struct{ iv, ciphertext []byte }

func parseSealedClaims(form url.Values) (sealedClaims, error) {
	iv, err := hex.DecodeString(strings.TrimSpace(form.Get("x-cbc-iv")))
	if err != nil || len(iv) != aes.BlockSize {
		return sealedClaims{}, errors.New("x-cbc-iv is not 32 hexadecimal digits")
	}
	// A + that its sender did not escape arrives as a space.
	text := strings.NewReplacer(" ", "+", "-", "+", "_", "/", "=", "").Replace(form.Get("x-claims"))
	ciphertext, err := base64.RawStdEncoding.DecodeString(text)
	if err != nil || len(ciphertext) == 0 || len(ciphertext)%aes.BlockSize != 0 {
		return sealedClaims{}, errors.New("x-claims is not whole AES blocks in base64")
	}
	return sealedClaims{iv, ciphertext}, nil
}

// identity is the last block, which depends on all that GPM encrypted. It stays the same when a sender respells
// the form, changes the IV, or cuts blocks off the front.
func (s sealedClaims) identity() string {
	return string(s.ciphertext[len(s.ciphertext)-aes.BlockSize:])
}

func (s sealedClaims) open(keys []Key) (claims, error) {
	cause := errors.New("wrong key, or damaged in transit")
	for _, key := range keys {
		plain, padded := s.decrypt(key)
		// Read even when the padding is bad, so that a quick answer does not give that away.
		c, err := readClaims(plain)
		if padded && err == nil {
			return c, nil
		}
		if padded && !errors.Is(err, errNotText) {
			cause = err
		}
	}
	return claims{}, fmt.Errorf("the claims cannot be read: %w", cause)
}

func (s sealedClaims) decrypt(key Key) (plain []byte, padded bool) {
	block, _ := aes.NewCipher([]byte(key.Key)) // New has checked the length
	plain = make([]byte, len(s.ciphertext))
	cipher.NewCBCDecrypter(block, s.iv).CryptBlocks(plain, s.ciphertext)

	pad := int(plain[len(plain)-1])
	good := subtle.ConstantTimeLessOrEq(1, pad) & subtle.ConstantTimeLessOrEq(pad, aes.BlockSize)
	for i := 1; i <= aes.BlockSize; i++ {
		isPadding := subtle.ConstantTimeLessOrEq(i, pad)
		good &= subtle.ConstantTimeByteEq(plain[len(plain)-i], byte(pad)) | (isPadding ^ 1)
	}
	return plain[:len(plain)-subtle.ConstantTimeSelect(good, pad, 0)], good == 1
}
