package config

import (
	"maps"
	"reflect"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/filewatch"
)

// A source is what [Load] read.
type source struct {
	path  string
	text  Secret
	files filewatch.Files
}

// Files has the files that the settings name, by ${file:…} or a …_file setting, as [Load] found them. Its keys are their paths.
func (c *Config) Files() filewatch.Files {
	if c.source == nil {
		return nil
	}
	return maps.Clone(c.source.files)
}

// Reread is [Load] with the settings file as it was then, and the files that it names as they are now.
// It does not keep changes made to c since. Settings that did not come from Load are returned as they are.
func (c *Config) Reread() (*Config, error) {
	if c.source == nil {
		return c, nil
	}
	return load(c.source.path, []byte(c.source.text.Reveal()))
}

// fileSettings lists the values of all settings whose names end in _file.
func fileSettings(section reflect.Value) (paths []string) {
	switch section.Kind() {
	case reflect.Pointer:
		return fileSettings(section.Elem())
	case reflect.Map, reflect.Slice:
		for _, item := range section.Seq2() {
			paths = append(paths, fileSettings(item)...)
		}
	case reflect.Struct:
		for field, value := range section.Fields() {
			if name := field.Tag.Get("yaml"); strings.HasSuffix(name, "_file") && value.String() != "" {
				paths = append(paths, value.String())
			} else if field.IsExported() {
				paths = append(paths, fileSettings(value)...)
			}
		}
	}
	return paths
}
