package sso

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

var (
	errNotText   = errors.New("they are not UTF-8")
	errNotObject = errors.New("they are not a JSON object")
)

type claims struct {
	signIn                   SignIn
	state, authURL, language string
}

// readClaims is strict, because a tampered ciphertext decrypts to something that is nearly right.
// Its errors repeat nothing of the text.
func readClaims(plain []byte) (claims, error) {
	if !utf8.Valid(plain) {
		return claims{}, errNotText
	}
	fields, err := readObject(requote(strings.TrimPrefix(string(plain), "\uFEFF")))
	if err != nil {
		return claims{}, err
	}
	var c claims
	s := &c.signIn
	for name, target := range map[string]*string{
		"state": &c.state, "auth_url": &c.authURL,
		"market": &s.Market, "business_id": &s.BusinessID, "company_key": &s.CompanyKey,
		"sso_subid": &s.User.Subject, "sso_username": &s.User.Username, "alt_username": &s.User.AltUsername,
		"given_name": &s.User.GivenName, "family_name": &s.User.FamilyName,
	} {
		var ok bool
		if *target, ok = asText(fields[name]); !ok {
			return claims{}, fmt.Errorf("their %s is not text", name)
		}
		delete(fields, name)
	}
	if s.User.Subject == "" || c.authURL == "" {
		return claims{}, errors.New("they lack sso_subid or auth_url")
	}
	s.Market, s.Claims = strings.ToUpper(s.Market), fields
	c.language, _ = asText(fields["language"])
	return c, nil
}

func readObject(text []byte) (map[string]json.RawMessage, error) {
	if !json.Valid(text) {
		return nil, errNotObject
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	if opening, _ := decoder.Token(); opening != json.Delim('{') {
		return nil, errNotObject
	}
	fields := map[string]json.RawMessage{}
	for decoder.More() {
		key, err := decoder.Token()
		var value json.RawMessage
		if err != nil || decoder.Decode(&value) != nil {
			return nil, errNotObject
		}
		name, _ := key.(string)
		if fields[name] != nil {
			return nil, errors.New("they repeat a key")
		}
		fields[name] = value
	}
	return fields, nil
}

// asText reads a string, an id that was written as a number, or nothing.
func asText(value json.RawMessage) (text string, ok bool) {
	if len(bytes.Trim(value, "0123456789")) == 0 {
		return string(value), true
	}
	err := json.Unmarshal(value, &text)
	return text, err == nil && !strings.ContainsRune(text, 0)
}
