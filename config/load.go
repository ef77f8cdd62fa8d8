package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/internal/platform/filewatch"
)

// Load reads the file at path, unless path is empty, and then the GPMBRIDGE_… variables, over the defaults.
// It refuses unknown keys and values of the wrong kind. What is missing is left to [Config.Check], since
// each command needs only some of the settings.
func Load(path string) (*Config, error) {
	if path == "" {
		return load(path, nil)
	}
	text, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the settings: %w", err)
	}
	return load(path, text)
}

func load(path string, text []byte) (*Config, error) {
	c := Default()
	c.origins, c.unfilled = map[string]string{}, map[string]string{}
	c.source = &source{path: path, text: NewSecret(string(text)), files: filewatch.Files{}}
	d := &decoder{config: c, folder: filepath.Dir(path), referenced: map[string]bool{}, files: c.source.files}
	if path != "" {
		root, err := parse(path, text)
		if err != nil {
			return nil, err
		}
		d.origin = func(n *yaml.Node) string { return fmt.Sprintf("%s:%d", path, n.Line) }
		d.decode("", root, reflect.ValueOf(c).Elem())
	}
	d.overrideFrom(os.Environ())
	if err := errors.Join(d.errs...); err != nil {
		return nil, err
	}
	c.complete(d.folder)
	c.source.files.AddAll(fileSettings(reflect.ValueOf(c)))
	return c, nil
}

func parse(path string, text []byte) (*yaml.Node, error) {
	root := &yaml.Node{Kind: yaml.MappingNode}
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		switch err := documents.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, fmt.Errorf("%s is not valid YAML: %s", path, explainSyntax(err, text))
		case isNull(document.Content[0]):
		case root.Line != 0:
			return nil, fmt.Errorf("%s:%d: a second YAML document begins here: remove the ---", path, document.Line)
		default:
			root = document.Content[0]
		}
	}
}

// explainSyntax adds the likely cause to the parser's message.
func explainSyntax(err error, text []byte) string {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if !strings.HasPrefix(message, "line ") { // the parser leaves the first line unnamed
		message = "line 1: " + message
	}
	switch {
	case strings.Contains(message, "unknown anchor"): // the parser would repeat what may be a secret
		return "a value begins with * but names no anchor: put it in quotes"
	case bytes.ContainsRune(text, '\u00a0'):
		return message + " (the file has a no-break space, as pasted text may: type a plain one)"
	case regexp.MustCompile(`(?m)^ *\t`).Match(text):
		return message + " (indent with spaces, not tabs)"
	case regexp.MustCompile(`(?m)^[^#\n]*[\[{,]([^"'\n]*[ \[])?\$\{`).Match(text):
		return message + ` (inside [ ] or { }, write "${NAME}" in quotes)`
	}
	return message
}

// complete fills in what follows from other settings, and puts addresses and paths in one form.
func (c *Config) complete(folder string) {
	t := &c.Temporal.TLS
	t.Enabled = *t != TemporalTLS{} || !c.Temporal.APIKey.IsZero()
	paths := []*string{&c.TLS.CertFile, &c.TLS.KeyFile, &c.Admin.TLS.CertFile, &c.Admin.TLS.KeyFile, &t.CAFile, &t.CertFile, &t.KeyFile}
	for _, b := range c.backends() {
		b.Refusals = strings.ToLower(b.Refusals)
		paths = append(paths, &b.TLS.CAFile, &b.TLS.CertFile, &b.TLS.KeyFile)
	}
	for _, path := range paths {
		*path = resolve(folder, *path)
	}
	for _, address := range []*string{&c.PublicURL, &c.Admin.URL, &c.Admin.ConsoleURL, &c.Temporal.UIURL} {
		*address = strings.TrimRight(*address, "/")
	}
	if c.Admin.URL == "" {
		c.Admin.URL = c.Admin.localURL()
	}
	c.Admin.completeRoles()
	c.completeProducts()
	for i := range c.Notices {
		c.Notices[i].complete(folder)
	}
	c.Log.Format = strings.ToLower(c.Log.Format)
}

func (a Admin) localURL() string {
	host, port, err := net.SplitHostPort(a.Listen)
	if err != nil {
		return "" // Check names the cause
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	if a.TLS.CertFile != "" {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}

func resolve(folder, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(folder, path)
}
