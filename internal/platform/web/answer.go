package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	maxQuoted     = 300
	maxRetryAfter = 24 * time.Hour
	// Hiding anything shorter would garble ordinary words and numbers.
	shortestSecret = 4
)

var (
	markup = regexp.MustCompile(`^<|<[!?]|</?[A-Za-z][\w:-]*(\s[^<>]*)?/?>`)
	// jsonStart also finds an object that has something printed ahead of it.
	jsonStart = regexp.MustCompile(`^\{|^\[\s*($|[\[\]{"\d])|\{\s*["'}]`)
	title     = regexp.MustCompile(`(?i)<title[^>]*>([^<]+)</title>`)
)

// Flaw names what keeps a body from being an API's answer. It is empty for no body, JSON and plain words.
// It does not go by the Content-Type, since frameworks send "OK" and JSON as text/html.
func Flaw(body []byte) string {
	switch {
	case json.Valid(body):
		return ""
	case bytes.ContainsFunc(body, func(r rune) bool { return r < ' ' && !unicode.IsSpace(r) }):
		return "data that is not text"
	case markup.Match(body) && !bytes.HasPrefix(body, []byte("{")):
		return "a web page or other markup"
	case jsonStart.Match(body):
		return "JSON that cannot be read"
	}
	return ""
}

// Quote gives the start of a body as one harmless line without the secrets. A page's title comes first.
func Quote(body []byte, secrets ...string) string {
	text := Redact(string(body), secrets...) // Before the cut, which could leave half of one.
	if found := title.FindStringSubmatch(text); found != nil {
		text = `"` + strings.TrimSpace(html.UnescapeString(found[1])) + `" ` + text
	}
	ellipsis := ""
	if len(text) > maxQuoted {
		text, ellipsis = text[:maxQuoted], "…"
	}
	words := strings.FieldsFunc(strings.ToValidUTF8(text, " "), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	return strings.Join(words, " ") + ellipsis
}

// Redact hides secrets, also as a URL, a page or JSON would escape them. It is for a log or a cause, never for data.
func Redact(text string, secrets ...string) string {
	var spellings []string
	for _, secret := range secrets {
		if len(secret) >= shortestSecret {
			quoted, _ := json.Marshal(secret) // A string always marshals.
			inJSON := string(quoted[1 : len(quoted)-1])
			spellings = append(spellings, secret, url.QueryEscape(secret), html.EscapeString(secret), inJSON,
				strings.ReplaceAll(inJSON, "/", `\/`), strings.ReplaceAll(inJSON, "+", `\u002B`))
		}
	}
	slices.SortFunc(spellings, func(a, b string) int { return len(b) - len(a) }) // One may be part of another.
	for _, spelling := range spellings {
		text = strings.ReplaceAll(text, spelling, "[redacted]")
	}
	return text
}

// RetryAfter is the pause that an answer asks for, in seconds or as a date, or zero.
func RetryAfter(header http.Header) time.Duration {
	asked := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(asked, 10, 64); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(min(seconds, uint64(maxRetryAfter/time.Second))) * time.Second
	}
	date, err := http.ParseTime(asked)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date")) // The sender's clock, which may differ from ours.
	if err != nil {
		now = time.Now()
	}
	return min(max(date.Sub(now), 0), maxRetryAfter)
}
