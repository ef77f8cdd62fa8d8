// Package jsontext reads JSON as other people's programs really write it.
package jsontext

import (
	"bytes"
	"encoding/json"
	"errors"

	"golang.org/x/text/encoding/unicode"
)

// Clean returns a body as UTF-8, without a byte-order mark or space around it.
func Clean(body []byte) []byte {
	if bytes.HasPrefix(body, []byte("\xff\xfe")) || bytes.HasPrefix(body, []byte("\xfe\xff")) {
		if decoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(body); err == nil {
			body = decoded
		}
	}
	return bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\xef\xbb\xbf")))
}

// A String takes any JSON value: a string as its text, null as nothing, and the rest as it was written.
type String string

// UnmarshalJSON implements [json.Unmarshaler].
func (s *String) UnmarshalJSON(value []byte) error {
	if json.Unmarshal(value, (*string)(s)) == nil {
		return nil
	}
	var compact bytes.Buffer
	err := json.Compact(&compact, value)
	*s = String(compact.String())
	return err
}

// Strings takes an object with values of any type, each read as a [String].
type Strings map[string]string

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Strings) UnmarshalJSON(value []byte) error {
	// PHP writes an empty map as [].
	if empty := []struct{}{}; json.Unmarshal(value, &empty) == nil && len(empty) == 0 {
		return nil
	}
	var values map[string]String
	if json.Unmarshal(value, &values) != nil {
		return errors.New("attributes and details must be objects")
	}
	*s = make(Strings, len(values))
	for name, text := range values {
		(*s)[name] = string(text)
	}
	return nil
}
