package console

import (
	"cmp"
	"fmt"
	"html/template"
	"net/url"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/gpmbridge/gpmbridge/models"
)

func formats(zone *time.Location) template.FuncMap {
	return template.FuncMap{
		"lower":  func(value any) string { return strings.ToLower(fmt.Sprint(value)) },
		"word":   word,
		"number": number,
		"count":  count,
		"ago":    func(at time.Time) string { return ago(at.In(zone)) },
		"stamp":  stamp,
		"clock":  func(at time.Time) string { return at.In(zone).Format("2 Jan 2006, 15:04:05 MST") },
		"path":   pathOf,
		"actor":  actorName,
	}
}

func pathOf(subscriptionID string) string { return "/subscriptions/" + url.PathEscape(subscriptionID) }

// word writes a status or a kind as a sentence would begin with it.
func word(value any) string {
	text := strings.ToLower(fmt.Sprint(value))
	first := min(1, len(text))
	return strings.ToUpper(text[:first]) + text[first:]
}

func number(n any) string { return message.NewPrinter(language.English).Sprintf("%d", n) }

func count(n any, one, many string) string {
	if number(n) == "1" {
		return "1 " + one
	}
	return number(n) + " " + many
}

func stamp(at time.Time) string { return at.UTC().Format(time.RFC3339) }

func ago(at time.Time) string {
	const day = 24 * time.Hour
	switch age := time.Since(at); {
	case age < time.Minute:
		return "just now"
	case age < time.Hour:
		return fmt.Sprintf("%d min ago", age/time.Minute)
	case age < 2*day:
		return fmt.Sprintf("%d h ago", age/time.Hour)
	case age < 30*day:
		return fmt.Sprintf("%d days ago", age/day)
	}
	return at.Format("2 Jan 2006")
}

func actorName(actor string) string {
	return cmp.Or(map[string]string{models.ActorGPM: "GPM", models.ActorBackend: "Backend"}[actor], actor)
}
