package sheet

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Trim drops the space around a cell, also the kinds that cannot be seen and the Ctrl-Z with which DOS ends a file.
func Trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' })
}

// A spreadsheet that splits lines elsewhere, as those in GPM's markets do at semicolons, sees a cell begin within ours.
const innerStart, formulaSign = `([;,\t\n][\s"]*)`, `('*[=+\-@＝＋－＠])`

var (
	innerFormula        = regexp.MustCompile(innerStart + formulaSign)
	guardedInnerFormula = regexp.MustCompile(innerStart + `'` + formulaSign)
	formula             = regexp.MustCompile(`^[\s"]*` + formulaSign)
	textFormula         = regexp.MustCompile(`^="([^"]*)"$`)

	scientific = regexp.MustCompile(`^\d([.,]\d+)?[Ee]\+\d+$`)
	errorValue = regexp.MustCompile(`^#(#{2,}|N/A|[A-Z/0]+[!?])$`)
	decimal    = regexp.MustCompile(`^\d+[.,]0+$`)
	grouped    = regexp.MustCompile(`^\d{1,2}([ ,.\x{a0}\x{202f}]\d{3}){2,}$|^\d{3}([.\x{a0}\x{202f}]\d{3}){2,}$`)
)

// Guard makes a cell of a value, so that a spreadsheet will not run it and [Value] reads it back as it was.
// An empty value becomes a lone apostrophe.
func Guard(value string) string {
	if value = innerFormula.ReplaceAllString(value, "$1'$2"); needsGuard(value) {
		return "'" + value
	}
	return value
}

// guardFormula is all that a cell needs which nobody will import.
func guardFormula(value string) string {
	if strings.ContainsAny(value, ";,\t\n") {
		value = innerFormula.ReplaceAllString(value, "$1'$2")
	}
	if strings.ContainsAny(value, "=+-@＝＋－＠") && formula.MatchString(value) {
		return "'" + value
	}
	return value
}

// guardText is [Guard] for a workbook's cell of text, which never runs.
func guardText(value string) string {
	if back, _ := Value(value); back != value || IsNothing(value) || needsGuard(value) && !formula.MatchString(value) {
		return Guard(value)
	}
	return value
}

func needsGuard(value string) bool {
	return value == "" || IsNothing(value) || Trim(value) != value || formula.MatchString(value) || Damage(value) != "" || Reformatted(value) || MayBeRounded(value) || isGuarded(value)
}

// isGuarded also holds for the apostrophe with which people keep a number's zeros.
func isGuarded(cell string) bool {
	value, found := strings.CutPrefix(cell, "'")
	return found && (IsDigits(value) || needsGuard(value))
}

// Value is what a cell stands for. asText means that the cell vouches for it, however it looks.
func Value(cell string) (value string, asText bool) {
	switch value = Trim(cell); {
	case isGuarded(cell):
		value, asText = cell[1:], true
	case isGuarded(value):
		value, asText = value[1:], true
	case strings.HasPrefix(value, `="`) && textFormula.MatchString(value):
		return value[2 : len(value)-1], true
	}
	if strings.Contains(value, "'") {
		value = guardedInnerFormula.ReplaceAllString(value, "$1$2")
	}
	return value, asText
}

// IsNothing tells whether a value is what databases, programs and people write where there is none.
func IsNothing(value string) bool {
	const longest = len("undefined")
	return len(value) <= longest && (slices.Contains([]string{`\N`, "-", "--", "–", "—", "None", "NaN", "nan", "nil", "undefined"}, value) ||
		slices.Contains([]string{"null", "(null)", "<null>", "[null]", "n/a"}, strings.ToLower(value)))
}

// vouch is [Guard] with an apostrophe in any case.
func vouch(value string) string { return "'" + innerFormula.ReplaceAllString(value, "$1'$2") }

// Damage says what a spreadsheet, or a wrong encoding, has done to a value, if that shows.
func Damage(value string) string {
	switch {
	case strings.Contains(value, "+") && scientific.MatchString(value):
		return "is a number that a spreadsheet has rounded"
	case strings.HasPrefix(value, "#") && errorValue.MatchString(value):
		return "is a spreadsheet's error, not a value"
	case strings.Contains(value, "\ufffd"):
		return "has a letter that was lost to a wrong encoding"
	}
	return ""
}

// Reformatted tells whether digits have been given decimals, or split into thousands.
func Reformatted(value string) bool {
	return strings.ContainsAny(value, " ,.\u00a0\u202f") && (decimal.MatchString(value) || grouped.MatchString(value))
}

// keptDigits is how many a spreadsheet keeps of a number. It makes the rest zeros.
const keptDigits = 15

// MayBeRounded tells whether a value is what a spreadsheet would leave of a longer number.
func MayBeRounded(value string) bool {
	return len(value) > keptDigits && IsDigits(value) && !KeptAsText(value)
}

// KeptAsText tells whether a value is digits that no spreadsheet would have left so, had it taken them for a number.
func KeptAsText(value string) bool {
	return IsDigits(value) && (len(value) > 1 && value[0] == '0' || len(strings.TrimRight(value, "0")) > keptDigits)
}

// IsDigits is false for the empty text.
func IsDigits(value string) bool { return value != "" && strings.Trim(value, "0123456789") == "" }
