package config

import (
	"fmt"
	"maps"
	"slices"
)

// minWebhookKeyBytes is the least that Standard Webhooks allows.
const minWebhookKeyBytes = 24

// Warnings lists the settings that work, but are unsafe or probably not what was meant.
func (c *Config) Warnings() []string {
	var found problems
	found.warnOfRoles(c.Admin)
	for _, name := range slices.Sorted(maps.Keys(c.backends())) {
		for i, secret := range c.backends()[name].Secrets {
			found.warnOfWebhookSecret(item(name+".secrets", i), secret)
		}
	}
	for i, receiver := range c.Notices {
		found.warnOfWebhookSecret(fmt.Sprintf("notices.%d.secret", i+1), receiver.Secret)
	}
	var warnings []string
	for _, p := range found {
		p.origin = c.originOf(p.name)
		warnings = append(warnings, p.Error())
	}
	return warnings
}

func (p *problems) warnOfRoles(a Admin) {
	if len(a.Roles) == 0 {
		return
	}
	for _, owner := range a.tokensWithoutRole() {
		p.add("admin.tokens."+shown(owner), "has no role, though others have one, so it is an operator's: name it under admin.roles")
	}
	for _, owner := range slices.Sorted(maps.Keys(a.Roles)) {
		if _, known := a.Tokens[owner]; !known && a.meantBy(owner) == "" {
			p.add("admin.roles."+shown(owner), "names no token of admin.tokens: correct the name, or remove it")
		}
	}
}

func (p *problems) warnOfWebhookSecret(name string, secret Secret) {
	if length := len(webhookKey(secret)); length > 0 && length < minWebhookKeyBytes {
		p.add(name, "is short enough to guess: Standard Webhooks asks for %d bytes, and it has %d; use %s", minWebhookKeyBytes, length, secretAdvice)
	}
}
