package config

import (
	"net/url"
	"regexp"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/filewatch"
)

// passwordReference finds a ${…} that is the whole password of an address.
var passwordReference = regexp.MustCompile(`^\s*(postgres(?:ql)?://[^:/@]*:)(\$\{[^}]*\})(@.*)$`)

// A databaseSource is the setting database as it was written, and what it came to at the time.
type databaseSource struct {
	written, loaded Secret
	folder          string
}

// CurrentDatabase is Database with its ${file:…} read anew, since a password may be rotated while the service runs.
// If a file is empty or cannot be read, it is Database.
func (c *Config) CurrentDatabase() Secret {
	if source := c.databaseSource; source != nil && source.loaded == c.Database {
		d := &decoder{folder: source.folder, referenced: map[string]bool{}, files: filewatch.Files{}}
		if address, err := d.expandDatabase(source.written.Reveal()); err == nil && d.files.CheckChanges(c.Files()) == nil {
			return NewSecret(strings.TrimSpace(address))
		}
	}
	return c.Database
}

// expandDatabase percent-encodes a password that would break the address, as one that a provider has generated may.
func (d *decoder) expandDatabase(text string) (string, error) {
	parts := passwordReference.FindStringSubmatch(text)
	if parts == nil {
		return d.expand(text)
	}
	parts = parts[1:]
	for i := range parts {
		var err error
		if parts[i], err = d.expand(parts[i]); err != nil {
			return "", err
		}
	}
	if u, err := url.Parse("postgres://user:" + parts[1] + "@host"); err != nil || u.Host != "host" {
		parts[1] = strings.TrimPrefix(url.UserPassword("", parts[1]).String(), ":")
	}
	return strings.Join(parts, ""), nil
}
