package config

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/models"
)

var (
	reference    = regexp.MustCompile(`\$\$\{|\$\{[^}]*\}?`)
	variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
)

// isValue reports whether a setting of this type is written as one piece of text.
func isValue(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Struct, reflect.Pointer, reflect.Map, reflect.Slice:
		return t == reflect.TypeFor[Secret]()
	default:
		return true
	}
}

func (d *decoder) decodeValue(name string, n *yaml.Node, target reflect.Value) {
	if n.Kind != yaml.ScalarNode {
		d.fail(name, n, "must be a single value")
		return
	}
	expand := d.expand
	if name == "database" {
		expand = d.expandDatabase
		if strings.Contains(n.Value, "${file:") {
			defer func() { d.config.databaseSource = &databaseSource{NewSecret(n.Value), d.config.Database, d.folder} }()
		}
	}
	text, err := expand(n.Value)
	if err != nil {
		d.config.unfilled[name] = err.Error()
		return
	}
	delete(d.config.unfilled, name)
	if err := parseValue(strings.TrimSpace(text), target); err != nil {
		d.fail(name, n, "%v", err)
	}
}

// expand fills in ${NAME} and ${file:PATH}. What they bring is not expanded again, and $${ is a plain ${.
func (d *decoder) expand(text string) (expanded string, err error) {
	expanded = reference.ReplaceAllStringFunc(text, func(found string) string {
		value, failure := d.lookUp(found)
		if err == nil {
			err = failure
		}
		return value
	})
	return expanded, err
}

func (d *decoder) lookUp(found string) (string, error) {
	if found == "$${" {
		return "${", nil
	}
	name, closed := strings.CutSuffix(strings.TrimPrefix(found, "${"), "}")
	if path, isFile := strings.CutPrefix(name, "file:"); isFile && closed {
		path = resolve(d.folder, strings.TrimSpace(path))
		d.files.Add(path)
		text, err := readText(path)
		if err != nil {
			return "", fmt.Errorf("comes from a file that cannot be read: %w", err)
		}
		return strings.TrimSpace(string(text)), nil
	}
	if !closed || !variableName.MatchString(name) {
		return "", errors.New("holds a ${ that is neither ${NAME} nor ${file:PATH}: write $${ for the characters themselves")
	}
	d.referenced[name] = true
	value, set := os.LookupEnv(name)
	if !set {
		return "", fmt.Errorf("comes from the variable %s, which is not set", name)
	}
	return strings.TrimSpace(value), nil
}

// parseValue's errors repeat text only where it cannot be a secret.
func parseValue(text string, target reflect.Value) (err error) {
	if strings.ContainsFunc(text, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf) }) {
		return errors.New("holds a line break or an invisible character")
	}
	if strings.IndexAny(text, "“”„‘’‚") == 0 {
		return errors.New(`begins with a typographic quote: use " or none`)
	}
	switch value := target.Addr().Interface().(type) {
	case *string:
		*value = text
	case *models.Kind:
		*value = models.Kind(models.NormalID(text))
	case *Secret:
		*value = NewSecret(text)
	case *bool:
		*value, err = parseBool(text)
	case *int:
		if *value, err = strconv.Atoi(text); err != nil {
			return fmt.Errorf("must be a whole number, not %q", shown(text))
		}
	case *time.Duration:
		if *value, err = calendar.ParseDuration(text); err != nil {
			return fmt.Errorf("must be a duration such as 500ms, 30s, 10m, 24h or 14d, not %q", shown(text))
		}
	case *slog.Level:
		if value.UnmarshalText([]byte(text)) != nil {
			return fmt.Errorf("must be debug, info, warn or error, not %q", shown(text))
		}
	case *gpm.Environment:
		if *value, err = gpm.ParseEnvironment(text); err != nil {
			return fmt.Errorf("must be live, uat1 or uat2, not %q", shown(text))
		}
	case *gpm.Location:
		if *value, err = gpm.ParseLocation(text); err != nil {
			return fmt.Errorf("must be cz, sk, at, ro or global, not %q", shown(text))
		}
	default:
		return fmt.Errorf("has the type %s, which cannot be read", target.Type())
	}
	return err
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("must be true or false, not %q", shown(text))
}
