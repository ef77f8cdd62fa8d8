package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/models"
)

// The limits, and what passing each is called.
const (
	maxBody        = 1 << 20
	maxEntries     = 10_000
	maxValue       = 256
	overBodyLimit  = "is larger than the limit of 1 MiB (1048576 bytes)"
	overEntryLimit = "has more than the limit of 10,000 entries"
	overValueLimit = "is longer than the limit of 256 characters"
)

// A body is a JSON object being read field by field, which gathers what is wrong with each.
type body struct {
	fields   map[string]json.RawMessage
	problems models.FieldErrors
}

// readBody gives the same body each time that it is asked.
func readBody(c *gin.Context) (b *body) {
	if read, ok := c.Get(bodyKey); ok {
		return read.(*body)
	}
	defer func() { c.Set(bodyKey, b) }()
	var raw []byte
	var err error
	if c.Request.ContentLength <= maxBody {
		raw, err = io.ReadAll(io.LimitReader(c.Request.Body, maxBody+1))
	}
	switch {
	case err != nil:
		return unreadable("did not arrive whole")
	case c.Request.ContentLength > maxBody || len(raw) > maxBody:
		discardRest(c)
		return unreadable(overBodyLimit)
	}
	return parseBody(raw)
}

// discardRest spares a sender who is still writing a reset connection, which would hide the answer.
func discardRest(c *gin.Context) {
	c.Header("Connection", "close")
	if readBriefly(c) {
		_, _ = io.Copy(io.Discard, c.Request.Body)
	}
}

// readBriefly tells whether the rest of the body could be given a short time to arrive.
func readBriefly(c *gin.Context) bool {
	return http.NewResponseController(c.Writer).SetReadDeadline(time.Now().Add(500*time.Millisecond)) == nil
}

// parseBody takes an empty body for an empty object.
func parseBody(raw []byte) *body {
	b := &body{problems: models.FieldErrors{}}
	if raw = jsontext.Clean(raw); len(raw) == 0 {
		return b
	}
	if !utf8.Valid(raw) {
		return unreadable("is not UTF-8")
	}
	err := json.Unmarshal(raw, &b.fields)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return unreadable(fmt.Sprintf("is not JSON: %v at byte %d", syntax, syntax.Offset))
	}
	if err != nil || b.fields == nil {
		return unreadable("must be a JSON object")
	}
	return b
}

func unreadable(problem string) *body { return &body{problems: models.FieldErrors{"body": problem}} }

func (b *body) err() error {
	if problem, ok := b.problems["body"]; ok {
		return models.FieldErrors{"body": problem}
	}
	if len(b.problems) > 0 {
		return b.problems
	}
	return nil
}

// field finds a name in any letter case, and returns nil for one that is missing or null.
func (b *body) field(name string) json.RawMessage {
	value, exact := b.fields[name]
	if !exact {
		names := slices.Sorted(maps.Keys(b.fields))
		if i := slices.IndexFunc(names, func(given string) bool { return strings.EqualFold(given, name) }); i >= 0 {
			value = b.fields[names[i]]
		}
	}
	if bytes.Equal(value, []byte("null")) {
		return nil
	}
	return value
}

// text reads an optional string of any length.
func (b *body) text(name string) (text string) {
	if value := b.field(name); value != nil && json.Unmarshal(value, &text) != nil {
		b.problems[name] = "must be a string"
	}
	return strings.TrimSpace(text)
}

// value reads a required identifier.
func (b *body) value(name string) string {
	text := b.text(name)
	if problem := checkValue(text); problem != "" && b.problems[name] == "" {
		b.problems[name] = problem
	}
	return text
}

func (b *body) list(name string) (entries []string) {
	if value := b.field(name); value != nil && json.Unmarshal(value, &entries) != nil {
		b.problems[name] = "must be a list of strings"
		return nil
	}
	if len(entries) > maxEntries {
		b.problems[name] = overEntryLimit
		return nil
	}
	for i, entry := range entries {
		if problem := checkValue(entry); problem != "" {
			b.problems[name] = fmt.Sprintf("entry %d %s", i+1, problem)
			return nil
		}
	}
	return entries
}

func (b *body) strings(name string) (values jsontext.Strings) {
	if value := b.field(name); value != nil && json.Unmarshal(value, &values) != nil {
		b.problems[name] = "must be an object"
	}
	return values
}

func checkValue(text string) (problem string) {
	switch {
	case strings.TrimSpace(text) == "":
		return "is missing or empty"
	case utf8.RuneCountInString(text) > maxValue:
		return overValueLimit
	case strings.ContainsFunc(text, unicode.IsControl):
		return "has a control character"
	}
	return ""
}
