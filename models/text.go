package models

import (
	"strings"
	"unicode"
)

const maxExcerpt = 1000

// Excerpt makes other people's words fit to keep: one line of valid UTF-8, of bounded length.
func Excerpt(text string) string {
	var line strings.Builder
	length := 0
	for _, r := range strings.TrimSpace(text) {
		if length++; length > maxExcerpt {
			return line.String() + "…"
		}
		if unicode.IsControl(r) {
			r = ' '
		}
		line.WriteRune(r)
	}
	return line.String()
}
