package config

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/filewatch"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	maxErrors = 20
	maxVisits = 200_000 // aliases can make a small file endless
)

// A decoder lays YAML over a Config. yaml's own would guess at types (0123 is not a number here),
// repeat secrets in its errors, and forget on which line a setting was given.
type decoder struct {
	config     *Config
	folder     string
	origin     func(*yaml.Node) string
	referenced map[string]bool // the variables that some ${NAME} named
	files      filewatch.Files // those that some ${file:PATH} named
	visits     int
	errs       []error
}

type entry struct{ key, value *yaml.Node }

func (d *decoder) fail(name string, n *yaml.Node, format string, args ...any) {
	if len(d.errs) < maxErrors {
		d.errs = append(d.errs, problem{d.origin(n), cmp.Or(name, "the file"), fmt.Sprintf(format, args...)})
	}
}

// visit follows an alias, and returns nil for a node that is not to be read.
func (d *decoder) visit(name string, n *yaml.Node) *yaml.Node {
	if d.visits++; d.visits >= maxVisits {
		if d.visits == maxVisits {
			d.fail(name, n, "is repeated too often by aliases")
		}
		return nil
	}
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if n.Style&yaml.TaggedStyle != 0 && n.Tag != "!!str" || n.Anchor != "" && isNull(n) {
		d.fail(name, n, "begins with ! or &, which YAML does not take as text: put the value in quotes")
		return nil
	}
	return n
}

func (d *decoder) decode(name string, n *yaml.Node, target reflect.Value) {
	if n = d.visit(name, n); n == nil {
		return
	}
	switch {
	case isNull(n) && (n.Value != "" || !isValue(target.Type())):
		// The default stays. Not so for a blank value, which is more often a template's slip than a wish for it.
	case isValue(target.Type()):
		d.decodeValue(name, n, target)
	case target.Kind() == reflect.Slice:
		d.decodeList(name, n, target)
	case target.Kind() == reflect.Map:
		d.decodeMap(name, n, target)
	case target.Kind() == reflect.Pointer:
		if target.IsNil() {
			target.Set(newSection(target.Type().Elem()).Addr())
		}
		d.decodeSection(name, n, target.Elem())
	default:
		d.decodeSection(name, n, target)
	}
}

func (d *decoder) decodeSection(name string, n *yaml.Node, target reflect.Value) {
	fields := fieldsOf(target.Type())
	for _, e := range d.entries(name, n, normalKey) {
		key := normalKey(e.key.Value)
		field, known := fields[key]
		if !known {
			d.fail(join(name, shown(e.key.Value)), e.key, "is not a setting: %s", suggest(key, slices.Sorted(maps.Keys(fields))))
			continue
		}
		d.config.origins[join(name, key)] = d.origin(e.key)
		d.decode(join(name, key), e.value, target.FieldByIndex(field.Index))
	}
}

func (d *decoder) decodeMap(name string, n *yaml.Node, target reflect.Value) {
	if target.IsNil() {
		target.Set(reflect.MakeMap(target.Type()))
	}
	for _, e := range d.entries(name, n, models.NormalID) {
		key := reflect.New(target.Type().Key()).Elem()
		key.SetString(mapKey(name, target, e.key.Value))
		entryName := join(name, shown(key.String()))
		if location, ok := key.Interface().(gpm.Location); ok && !slices.Contains(gpm.Locations(), location) {
			d.fail(entryName, e.key, "is not a location: use cz, sk, at, ro or global")
			continue
		}
		value := newSection(target.Type().Elem())
		if earlier := target.MapIndex(key); earlier.IsValid() {
			value.Set(earlier)
		}
		d.config.origins[entryName] = d.origin(e.key)
		d.decode(entryName, e.value, value)
		target.SetMapIndex(key, value)
	}
}

// mapKey is a location or an offer id in lower case, a token's or a header's name as it was first spelled, or a group exactly.
func mapKey(section string, target reflect.Value, text string) string {
	if section == "admin.oidc.roles" || section == "admin.oidc.products" {
		return strings.TrimSpace(text)
	}
	switch named := target.Interface().(type) {
	case map[string]Secret:
		return spelledAsIn(named, text)
	case map[string][]string:
		return spelledAsIn(named, text)
	case map[string]string:
		return spelledAsIn(named, text)
	}
	return models.NormalID(text)
}

func spelledAsIn[Value any](named map[string]Value, text string) string {
	for name := range named {
		if normalKey(name) == normalKey(text) {
			return name
		}
	}
	return strings.TrimSpace(text)
}

func (d *decoder) decodeList(name string, n *yaml.Node, target reflect.Value) {
	items := n.Content
	if n.Kind != yaml.SequenceNode {
		if strings.Contains(n.Value, ",") {
			d.fail(name, n, "must be a list: write it as [one, two]")
			return
		}
		items = []*yaml.Node{n}
	}
	maps.DeleteFunc(d.config.unfilled, func(other, _ string) bool { return isUnder(other, name) })
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	for i, item := range items {
		itemName := fmt.Sprintf("%s.%d", name, i+1)
		d.config.origins[itemName] = d.origin(item)
		d.decode(itemName, item, target.Index(i))
	}
}

// entries lists a mapping's keys and values, with those of a << merge that it does not set itself.
func (d *decoder) entries(name string, n *yaml.Node, normal func(string) string) []entry {
	if n.Kind != yaml.MappingNode {
		d.fail(name, n, "must hold keys and values, such as `key: value`")
		return nil
	}
	var own, merged []entry
	seen := map[string]*yaml.Node{}
	for pair := range slices.Chunk(n.Content, 2) {
		e := entry{pair[0], pair[1]}
		switch first := seen[normal(e.key.Value)]; {
		case e.key.Tag == "!!merge":
			if source := d.visit(name, e.value); source != nil {
				merged = append(merged, d.entries(name, source, normal)...)
			}
		case first != nil:
			d.fail(join(name, shown(e.key.Value)), e.key, "is given twice: see also %s", d.origin(first))
		default:
			own, seen[normal(e.key.Value)] = append(own, e), e.key
		}
	}
	return append(slices.DeleteFunc(merged, func(e entry) bool { return seen[normal(e.key.Value)] != nil }), own...)
}

func newSection(t reflect.Type) reflect.Value {
	section := reflect.New(t)
	setDefaults(section.Interface())
	return section.Elem()
}

// fieldsOf finds a section's fields by their keys.
func fieldsOf(t reflect.Type) map[string]reflect.StructField {
	fields := map[string]reflect.StructField{}
	for field := range t.Fields() {
		if field.IsExported() {
			fields[cmp.Or(field.Tag.Get("yaml"), strings.ToLower(field.Name))] = field
		}
	}
	return fields
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }
