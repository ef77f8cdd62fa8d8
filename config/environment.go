package config

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const variablePrefix = "GPMBRIDGE_"

// Kubernetes sets these in every pod for each service whose name begins with "gpmbridge".
var serviceLink = regexp.MustCompile(`_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT(_\d+_\w+)?)$`)

// overrideFrom applies the GPMBRIDGE_… variables. In sorted order, a whole section comes before its parts.
func (d *decoder) overrideFrom(environment []string) {
	var unknown []string
	root := reflect.ValueOf(d.config).Elem()
	for _, pair := range slices.SortedFunc(slices.Values(environment), func(a, b string) int {
		return strings.Compare(strings.Replace(a, "=", " ", 1), strings.Replace(b, "=", " ", 1))
	}) {
		variable, text, _ := strings.Cut(pair, "=")
		words, ours := strings.CutPrefix(variable, variablePrefix)
		if text = strings.TrimSpace(text); !ours || text == "" {
			continue
		}
		path, kind := findSetting(root.Type(), strings.ToLower(words))
		if kind == nil {
			unknown = append(unknown, variable)
			continue
		}
		if isUnder(strings.Join(path[:len(path)-1], "."), "backend.headers") {
			path[2] = strings.ReplaceAll(path[2], "_", "-") // a variable's name cannot hold a hyphen
		}
		d.origin = func(*yaml.Node) string { return variable }
		n, ok := parseVariable(text, kind)
		if !ok {
			d.fail(strings.Join(path, "."), nil, "is not valid YAML or JSON")
			continue
		}
		for _, key := range slices.Backward(path) {
			n = &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{textNode(key), n}}
		}
		d.decode("", n, root)
	}
	for _, variable := range unknown {
		if !d.referenced[variable] && looksLikeSetting(variable) {
			d.errs = append(d.errs, problem{name: variable, text: "is not a setting: correct the variable's name, or unset it"})
		}
	}
}

// findSetting splits words, such as gpm_locations_cz_client_id, into the keys of a setting within t.
func findSetting(t reflect.Type, words string) ([]string, reflect.Type) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if isValue(t) || t.Kind() == reflect.Slice {
		return nil, nil
	}
	parts := strings.Split(words, "_")
	for i := range parts {
		key, rest := strings.Join(parts[:i+1], "_"), strings.Join(parts[i+1:], "_")
		var inner reflect.Type
		if t.Kind() == reflect.Struct {
			inner = fieldsOf(t)[key].Type
		} else if isValue(t.Elem()) || t.Key() != reflect.TypeFor[string]() && i == 0 {
			inner = t.Elem() // a token, a header or a location; an offer's id cannot be spelled in a variable's name
		}
		if inner == nil {
			continue
		}
		if rest == "" {
			return []string{key}, inner
		}
		if path, kind := findSetting(inner, rest); kind != nil {
			return append([]string{key}, path...), kind
		}
	}
	return nil, nil
}

// parseVariable reads a value as it stands, a list of values as separated by commas, and the rest as YAML.
func parseVariable(text string, kind reflect.Type) (*yaml.Node, bool) {
	if isValue(kind) {
		return textNode(text), true
	}
	if kind.Kind() == reflect.Slice && isValue(kind.Elem()) && !strings.HasPrefix(text, "[") {
		list := &yaml.Node{Kind: yaml.SequenceNode}
		for item := range strings.SplitSeq(text, ",") {
			list.Content = append(list.Content, textNode(item))
		}
		return list, true
	}
	var document yaml.Node
	if yaml.Unmarshal([]byte(text), &document) != nil || len(document.Content) == 0 {
		return nil, false
	}
	return document.Content[0], true
}

// looksLikeSetting tells a mistyped setting, which must not pass in silence, from a variable with another use.
func looksLikeSetting(variable string) bool {
	typed, _, _ := strings.Cut(strings.ToLower(strings.TrimPrefix(variable, variablePrefix)), "_")
	for key := range fieldsOf(reflect.TypeFor[Config]()) {
		if word, _, _ := strings.Cut(key, "_"); isNear(typed, word) {
			return !serviceLink.MatchString(variable)
		}
	}
	return false
}

func textNode(text string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: text} }
