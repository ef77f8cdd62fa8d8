package console

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/db/calls"
)

// signing makes a new signature, since the log has none, and the backend would refuse an old one.
const signing = `now=$(date +%s)
key=$(printf %s "${WEBHOOK_SECRET#whsec_}" | openssl base64 -d -A | od -An -vtx1 | tr -d ' \n')
signature=$(printf %s "$id.$now.$body" | openssl dgst -sha256 -mac HMAC -macopt "hexkey:$key" -binary | openssl base64)`

var notInAVariable = regexp.MustCompile(`[^A-Z0-9]`)

// curlFor is a call to the backend as lines for a shell, which take every secret from a variable. It is empty for any other call.
func curlFor(call calls.Call) string {
	if call.Kind != calls.Backend || call.URL == "" || call.RequestCut {
		return ""
	}
	parts := []string{
		"curl -i " + forShell(call.URL), `-H 'Content-Type: application/json'`,
		`-H "webhook-id: $id" -H "webhook-timestamp: $now" -H "webhook-signature: v1,$signature"`,
	}
	for _, name := range call.Headers {
		if name != "User-Agent" {
			parts = append(parts, fmt.Sprintf(`-H %s"$HEADER_%s"`, forShell(name+": "), notInAVariable.ReplaceAllString(strings.ToUpper(name), "_")))
		}
	}
	return fmt.Sprintf("body=%s\nid=%s\n%s\n%s", forShell(call.Request), forShell(call.OperationID), signing, strings.Join(append(parts, `--data-binary "$body"`), " \\\n  "))
}

func forShell(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
