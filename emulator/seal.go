package emulator

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// seal encrypts claims into the fields of a form.
func seal(claims map[string]string, key ClaimsKey, singleQuotes bool) map[string]string {
	iv := make([]byte, aes.BlockSize)
	_, _ = rand.Read(iv) // It never fails.
	return map[string]string{"x-cbc-iv": hex.EncodeToString(iv), "x-claims": encrypt(spell(claims, singleQuotes), key.Key, iv)}
}

func spell(claims map[string]string, singleQuotes bool) string {
	quote := func(text string) string {
		quoted, _ := json.Marshal(text) // A string cannot fail.
		if !singleQuotes {
			return string(quoted)
		}
		requote := strings.NewReplacer(`\\`, `\\`, `\"`, `"`, `'`, `\'`)
		return "'" + requote.Replace(string(quoted[1:len(quoted)-1])) + "'"
	}
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(claims)) {
		pairs = append(pairs, quote(name)+": "+quote(claims[name]))
	}
	return "{\n    " + strings.Join(pairs, ",\n    ") + "\n}"
}

// encrypt is AES-256 in CBC mode with PKCS#7 padding, keyed by the key's own characters.
func encrypt(text, key string, iv []byte) string {
	block, _ := aes.NewCipher([]byte(key)) // Its length was checked when it was set.
	padding := aes.BlockSize - len(text)%aes.BlockSize
	data := append([]byte(text), bytes.Repeat([]byte{byte(padding)}, padding)...)
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(data, data)
	return base64.StdEncoding.EncodeToString(data)
}
