package sso

import (
	"cmp"
	_ "embed"
	"html/template"
	"net/url"
	"strings"

	"golang.org/x/text/language"

	"github.com/gpmbridge/gpmbridge/gpm"
)

//go:embed page.html
var pageSource string

var page = template.Must(template.New("").Parse(pageSource))

type wording struct{ Title, Advice, TryAgain, Reference string }

func wordingFor(locale gpm.Locale) wording {
	switch locale {
	case gpm.Czech:
		return wording{"Přihlášení se nezdařilo",
			"Zkuste to prosím znovu. Pokud potíže přetrvávají, sdělte podpoře níže uvedený kód.", "Zkusit znovu", "Referenční kód"}
	case gpm.Slovak:
		return wording{"Prihlásenie sa nepodarilo",
			"Skúste to, prosím, znova. Ak problém pretrváva, oznámte podpore nižšie uvedený kód.", "Skúsiť znova", "Referenčný kód"}
	case gpm.German:
		return wording{"Die Anmeldung ist fehlgeschlagen",
			"Bitte versuchen Sie es erneut. Besteht das Problem weiterhin, nennen Sie dem Support die unten stehende Referenz.",
			"Erneut versuchen", "Referenz"}
	case gpm.Romanian:
		return wording{"Autentificarea nu a reușit",
			"Vă rugăm să încercați din nou. Dacă problema persistă, comunicați echipei de asistență codul de mai jos.",
			"Încercați din nou", "Cod de referință"}
	default:
		return wording{"We could not sign you in",
			"Please try again. If it keeps happening, give the reference below to support.", "Try again", "Reference"}
	}
}

// showFailure says nothing of the cause, which only the reference leads to.
func (h *Handler) showFailure(v *visit, status int, reference string) {
	locale := cmp.Or(v.attempt.Locale, acceptedLocale(v.r.Header.Get("Accept-Language")),
		cmp.Or(v.attempt.Location, h.config.Start.Location).Locale())
	again := url.Values{}
	if len(v.attempt.AppState) > 0 {
		again.Set("state", string(v.attempt.AppState))
	}
	if v.attempt.Flow == FlowOIDC || len(h.config.Keys) == 0 {
		again.Set("flow", string(FlowOIDC))
	}
	header := v.w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Language", string(locale))
	header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	header.Set("X-Content-Type-Options", "nosniff")
	v.w.WriteHeader(status)
	_ = page.Execute(v.w, map[string]any{ // it fails only if the browser has gone
		"Locale": locale, "Words": wordingFor(locale), "Reference": reference,
		"Again": strings.TrimSuffix(h.config.PublicURL+"/sso/login?"+again.Encode(), "?"),
	})
}

// acceptedLocale is the browser's first choice among GPM's locales, if it has one.
func acceptedLocale(header string) gpm.Locale {
	const longestHonestHeader = 512
	tags, _, _ := language.ParseAcceptLanguage(header[:min(len(header), longestHonestHeader)])
	for _, tag := range tags {
		base, _, _ := tag.Raw()
		if locale := localeOf(base.String()); locale != "" {
			return locale
		}
	}
	return ""
}

// localeOf reads a language, or a market, which is what GPM's language claim holds.
func localeOf(name string) gpm.Locale {
	name, _, _ = strings.Cut(strings.ReplaceAll(strings.ToLower(name), "_", "-"), "-")
	for _, locale := range gpm.Locales() {
		if tongue, market, _ := strings.Cut(strings.ToLower(string(locale)), "-"); name == tongue || name == market {
			return locale
		}
	}
	return ""
}
