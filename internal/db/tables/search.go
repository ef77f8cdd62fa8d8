package tables

import (
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

const maxSearchWords = 8

var (
	// Unicode does not take these letters apart, and keyboards differ on apostrophes.
	plainLetters = strings.NewReplacer("ł", "l", "đ", "d", "ø", "o", "æ", "ae", "œ", "oe", "ı", "i", "’", "'")
	wildcards    = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")
)

// Plain is the form in which names are searched: in lower case, without accents, and with single spaces.
func Plain(text string) string {
	bare := strings.Map(func(r rune) rune {
		switch {
		case unicode.In(r, unicode.Mn, unicode.Cf):
			return -1
		case unicode.IsControl(r):
			return ' '
		}
		return r
	}, norm.NFKD.String(strings.ToValidUTF8(text, " ")))
	return strings.Join(strings.Fields(plainLetters.Replace(cases.Fold().String(bare))), " ")
}

// Lower is SQL's lower() as both engines have it here: for ASCII letters only.
func Lower(text string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII {
			return r
		}
		return unicode.ToLower(r)
	}, text)
}

// Containing is the pattern for LIKE … ESCAPE '!' that finds text anywhere.
func Containing(text string) string { return "%" + wildcards.Replace(text) + "%" }

// NamedLike is the condition that the row c of companies has every word of a search in its name or its shops'.
func NamedLike(search string) clause.Expression {
	words := strings.Fields(Plain(search))
	if len(words) == 0 {
		return gorm.Expr("1 = 0")
	}
	var conditions []string
	var patterns []any
	for _, word := range words[:min(len(words), maxSearchWords)] {
		conditions, patterns = append(conditions, "c.words LIKE ? ESCAPE '!'"), append(patterns, Containing(word))
	}
	return gorm.Expr(strings.Join(conditions, " AND "), patterns...)
}
