package config

import (
	"strconv"
	"strings"

	"github.com/gpmbridge/gpmbridge/models"
)

// A setting's name is its path of keys, such as gpm.locations.cz.callers. The items of a list count from 1.

func join(section, key string) string { return strings.TrimPrefix(section+"."+key, ".") }

func item(list string, index int) string { return join(list, strconv.Itoa(index+1)) }

// isUnder reports whether name is the section itself, or a setting within it.
func isUnder(name, section string) bool {
	return name == section || strings.HasPrefix(name, section+".")
}

func normalKey(key string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "-", "_")
}

// shown is a key as a message may repeat it. A key with a colon in it is a slip, and may end in a secret.
func shown(key string) string {
	if i := strings.IndexAny(key, ":="); i >= 0 {
		key = key[:i+1] + "…"
	}
	return models.Excerpt(key)
}

func suggest(key string, known []string) string {
	for _, candidate := range known {
		if isNear(key, candidate) {
			return "did you mean " + candidate + "?"
		}
	}
	return "use one of " + strings.Join(known, ", ")
}

// isNear reports whether typed is at most two slips from word, and fewer if the word is short.
func isNear(typed, word string) bool { return withinEdits(typed, word, min(len(word)/3, 2)) }

func withinEdits(a, b string, edits int) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if a == "" || b == "" {
		return len(a)+len(b) <= edits
	}
	return edits > 0 &&
		(withinEdits(a[1:], b, edits-1) || withinEdits(a, b[1:], edits-1) || withinEdits(a[1:], b[1:], edits-1))
}
