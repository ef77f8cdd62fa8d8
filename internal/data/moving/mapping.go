package moving

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

const maxMapBytes = 1 << 20

// A Map says what a file's own headers and words mean. Letter case and accents do not count in them.
type Map struct {
	// Columns gives a column for a header. An empty one means that it is ignored.
	Columns map[string]string `yaml:"columns,omitempty"`
	// Values gives, for a column, what each of the file's words stands for.
	Values map[string]map[string]string `yaml:"values,omitempty"`
	// Defaults gives a column's value where the file has none.
	Defaults map[string]string `yaml:"defaults,omitempty"`
}

// A mapping is a [Map] that has been checked, with its keys in their plain form.
type mapping struct {
	written  Map
	columns  map[string]heading
	values   map[column]map[string]string
	defaults map[heading]string
}

func loadMapping(path string) (m mapping, err error) {
	if path == "" {
		return m, nil
	}
	text, err := readMapText(path)
	if err == nil {
		decoder := yaml.NewDecoder(bytes.NewReader(text))
		decoder.KnownFields(true)
		if err = decoder.Decode(&m.written); errors.Is(err, io.EOF) {
			err = errors.New("it is empty")
		} else if err != nil {
			err = fmt.Errorf("it must be YAML with columns, values or defaults: %w", err)
		}
	}
	if err == nil {
		err = m.index()
	}
	if err != nil {
		return m, fmt.Errorf("the map %s: %w", path, err)
	}
	return m, nil
}

func readMapText(path string) ([]byte, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() || info.Size() > maxMapBytes {
		return nil, errors.New("it must be a plain file of at most 1 MiB")
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, err := sheet.Survey(bytes.NewReader(raw), "")
	if err != nil {
		return nil, errors.New("it must be text in UTF-8")
	}
	return text.Encoding.NewDecoder().Bytes(raw)
}

func (m *mapping) index() error {
	var errs []error
	target := func(name string) heading {
		h := headingOf(name)
		if h.column == "" {
			errs = append(errs, fmt.Errorf("%s is not a column: use %s, or %sNAME", quoted(name), columnNames(), attributePrefix))
		}
		return h
	}
	m.columns, m.values, m.defaults = map[string]heading{}, map[column]map[string]string{}, map[heading]string{}
	for header, name := range m.written.Columns {
		var h heading
		if name != "" {
			h = target(name)
		}
		errs = append(errs, putOnce(m.columns, header, h))
	}
	for name, words := range m.written.Values {
		c := target(name).column
		if m.values[c] == nil {
			m.values[c] = map[string]string{}
		}
		for word, value := range words {
			if value != "" { // It is yet to be filled in.
				errs = append(errs, putOnce(m.values[c], word, value))
			}
		}
	}
	for name, value := range m.written.Defaults {
		if h := target(name); value != "" {
			m.defaults[h] = value
		}
	}
	return errors.Join(errs...)
}

func putOnce[Value comparable](into map[string]Value, key string, value Value) error {
	if other, twice := into[tables.Plain(key)]; twice && other != value {
		return fmt.Errorf("%s is given twice, with two meanings: letter case and accents do not tell words apart", quoted(key))
	}
	into[tables.Plain(key)] = value
	return nil
}

// heading tells where a header's column goes, and whether that is understood.
func (m mapping) heading(header string) (h heading, understood bool) {
	if len(m.columns) > 0 {
		if h, mapped := m.columns[tables.Plain(header)]; mapped {
			return h, true
		}
	}
	h = headingOf(header)
	return h, h.column != ""
}

func (m mapping) understands(header string) bool {
	_, understood := m.heading(header)
	return understood
}

func (m mapping) value(c column, text string) string {
	if len(m.values[c]) == 0 {
		return text
	}
	return cmp.Or(m.values[c][tables.Plain(text)], text)
}

const maxSuggestedValues = 50

// suggestColumn and suggestValue add to the map that is printed for a person to start from. Nothing is imported by a guess.
func (r *reading) suggestColumn(header string) {
	if r.suggested.Columns == nil {
		r.suggested.Columns = map[string]string{}
	}
	r.suggested.Columns[header] = cmp.Or(string(meantBy(header)), guess(usualHeaders, header))
}

// suggestDefault is for a missing column that no header seems to mean.
func (r *reading) suggestDefault(c column) {
	if slices.Contains(slices.Collect(maps.Values(r.suggested.Columns)), string(c)) {
		return
	}
	if r.suggested.Defaults == nil {
		r.suggested.Defaults = map[string]string{}
	}
	r.suggested.Defaults[string(c)] = ""
}

func (r *reading) suggestValue(c column, word string) {
	if r.suggested.Values == nil {
		r.suggested.Values = map[string]map[string]string{}
	}
	if r.suggested.Values[string(c)] == nil {
		r.suggested.Values[string(c)] = map[string]string{}
	}
	if words := r.suggested.Values[string(c)]; word != "" && len(word) <= maxValue && len(words) < maxSuggestedValues {
		words[word] = guess(usualWords[c], word)
	}
}

// starterMap is the map in use with the suggestions added, or empty if there are none.
func (r *reading) starterMap() string {
	if len(r.suggested.Columns)+len(r.suggested.Values)+len(r.suggested.Defaults) == 0 {
		return ""
	}
	all := Map{Columns: map[string]string{}, Values: map[string]map[string]string{}, Defaults: map[string]string{}}
	for _, each := range []Map{r.mapping.written, r.suggested} {
		maps.Copy(all.Columns, each.Columns)
		maps.Copy(all.Defaults, each.Defaults)
		for name, words := range each.Values {
			if all.Values[name] == nil {
				all.Values[name] = map[string]string{}
			}
			maps.Copy(all.Values[name], words)
		}
	}
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	_ = encoder.Encode(all) // It holds only text.
	return text.String()
}

func guess(usual map[string]string, text string) string {
	for meaning, words := range usual {
		if slices.Contains(strings.Fields(words), bare(tables.Plain(text))) {
			return meaning
		}
	}
	return ""
}

// The words of GPM's markets, in their bare form.
var (
	usualHeaders = map[string]string{
		"id":           "cislo cislopredplatneho idpredplatneho predplatne nummer abonament",
		"market":       "trh zeme stat krajina land markt tara country",
		"business_id":  "ico ic firmenbuchnummer cui cif companyid",
		"company_key":  "klic klicfirmy kliczakaznika kluc schlussel cheie key",
		"company_name": "firma nazev nazevfirmy nazov spolecnost zakaznik kunde denumire company customer name",
		"offer_id":     "tarif nabidka ponuka angebot oferta offer plan",
		"status":       "stav zustand stare state",
		"outlets":      "provozovny prevadzky pobocky filialen mids",
		"gateways":     "brany platebnibrany",
		"started_at":   "od zacatek zahajeni zahajeno datumzahajeni zaciatok beginn start",
		"ceased_at":    "do konec ukonceni ukonceno datumukonceni koniec ende end",
	}
	usualWords = map[column]map[string]string{status: {
		"ACTIVE": "aktivni aktivny aktivne aktiv activ", "CEASED": "ukonceno ukonceny ukoncene zruseno beendet gekundigt incetat cancelled",
	}}
)
