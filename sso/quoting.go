package sso

import "strings"

// requote turns claims that are written as Python prints them, like those in GPM's guide, into JSON.
// It returns nil for text that is neither.
//
// All keys must have the same quotes. Otherwise a user could put single quotes in their own name or state,
// cut off the blocks before it, and have the rest read as other claims than GPM wrote.
func requote(text string) []byte {
	var out []byte
	var keyQuote byte
	for {
		start := strings.IndexAny(text, `"'`)
		if start < 0 {
			return append(out, jsonWords(text)...)
		}
		out = append(out, jsonWords(text[:start])...)
		quote := text[start]
		if out, text = appendString(out, text[start+1:], quote); out == nil {
			return nil
		}
		if strings.HasPrefix(strings.TrimLeft(text, " \t\r\n"), ":") {
			if keyQuote != 0 && keyQuote != quote {
				return nil
			}
			keyQuote = quote
		}
	}
}

func jsonWords(between string) string {
	for _, word := range [][2]string{{"None", "null"}, {"True", "true"}, {"False", "false"}} {
		between = strings.ReplaceAll(between, word[0], word[1])
	}
	return between
}

// appendString copies text, up to the closing quote, as a JSON string. It returns nil if there is no such quote.
func appendString(out []byte, text string, quote byte) (longer []byte, rest string) {
	out = append(out, '"')
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == quote:
			return append(out, '"'), text[i+1:]
		case c == '"':
			out = append(out, `\"`...)
		case c == '\\' && i+1 < len(text):
			switch i++; text[i] {
			case '\'':
				out = append(out, '\'')
			case 'x':
				out = append(out, `\u00`...)
			default:
				out = append(out, c, text[i])
			}
		default:
			out = append(out, c)
		}
	}
	return nil, ""
}
