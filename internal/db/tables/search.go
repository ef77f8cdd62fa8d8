package tables

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

const (
	maxSearchWords, maxUmlauts = 8, 3
	// A shorter guess at a spelling would be a part of too many names.
	shortestGuess = 3
)

var (
	// Unicode does not take these letters apart, and keyboards differ on apostrophes.
	plainLetters  = strings.NewReplacer("ł", "l", "đ", "d", "ø", "o", "æ", "ae", "œ", "oe", "ı", "i", "’", "'")
	umlauts       = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue")
	spelledUmlaut = regexp.MustCompile("[aou]e")
	wildcards     = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")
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

// WithoutSpaces is an id as it is stored, if it was typed in groups of digits.
func WithoutSpaces(text string) string { return Lower(strings.Join(strings.Fields(text), "")) }

// Spellings gives for each word of a search the plain forms that it may have in a name.
// Without its umlauts, German is typed with ae, oe and ue, and a name may have been registered either way.
func Spellings(search string) (words [][]string) {
	for word := range strings.FieldsSeq(search) {
		spelledOut := strings.Fields(Plain(umlauts.Replace(norm.NFC.String(strings.ToLower(word)))))
		for i, plain := range strings.Fields(Plain(word)) {
			forms := withUmlautsPutBack(plain)
			if i < len(spelledOut) && spelledOut[i] != plain {
				forms = append(forms, spelledOut[i])
			}
			words = append(words, forms)
		}
	}
	return words[:min(len(words), maxSearchWords)]
}

// withUmlautsPutBack tries each pair both ways, since one word may have an umlaut and a true ue, as Bauernmühle has.
func withUmlautsPutBack(word string) []string {
	forms := []string{word}
	for _, pair := range slices.Backward(spelledUmlaut.FindAllStringIndex(word, maxUmlauts)) {
		for _, form := range forms {
			if shorter := form[:pair[0]+1] + form[pair[1]:]; utf8.RuneCountInString(shorter) >= shortestGuess {
				forms = append(forms, shorter)
			}
		}
	}
	return forms
}

// NamedLike is the condition that the row c of companies has every word of a search in its name or its shops'.
func NamedLike(search string) clause.Expression {
	return EveryWord(Spellings(search), "c.words LIKE ? ESCAPE '!'", Containing)
}

// EveryWord is the condition that holds for some spelling of each word. For no words, it is false.
func EveryWord(words [][]string, condition string, value func(spelling string) string) clause.Expression {
	if len(words) == 0 {
		return gorm.Expr("1 = 0")
	}
	var conditions []string
	var values []any
	for _, spellings := range words {
		conditions = append(conditions, "("+strings.Join(slices.Repeat([]string{condition}, len(spellings)), " OR ")+")")
		for _, spelling := range spellings {
			values = append(values, value(spelling))
		}
	}
	return gorm.Expr(strings.Join(conditions, " AND "), values...)
}
