package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf16"
)

// A table is rows of cells. Whatever a cell holds, it is shown as text on one line.
type table [][]string

// listTable has a header, and a row for each item.
func listTable[T any](items []T, header []string, row func(T) []string) table {
	t := table{header}
	for _, item := range items {
		t = append(t, row(item))
	}
	return t
}

// print writes value if --json was given, and t if not.
func (a *App) print(value any, t table) error {
	if a.json {
		return a.printJSON(value)
	}
	columns := tabwriter.NewWriter(a.Stdout, 0, 0, 2, ' ', 0)
	for _, row := range t {
		cells := slices.Clone(row)
		for i, cell := range cells {
			cells[i] = cmp.Or(printable(cell), "-")
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	return columns.Flush()
}

// printList is print for a list, which in JSON is an array even when it is empty.
func printList[T any](a *App, items []T, header []string, row func(T) []string) error {
	return a.print(append([]T{}, items...), listTable(items, header, row))
}

func (a *App) printJSON(value any) error {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	return a.writeJSON(encoded.String())
}

func (a *App) writeJSON(encoded string) error {
	var safe bytes.Buffer
	// JSON allows some characters that a terminal obeys. They can only be inside strings, where \u means the same.
	for _, r := range encoded {
		if r == '\n' || unicode.IsGraphic(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	_, err := safe.WriteTo(a.Stdout)
	return err
}

// printable spells out what a terminal would obey or hide: escapes, line breaks, changes of direction.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

func firstFew(items []string) string {
	const few = 10
	if len(items) > few {
		return fmt.Sprintf("%s and %d more (--json has all)", strings.Join(items[:few], ", "), len(items)-few)
	}
	return strings.Join(items, ", ")
}

func moment(at time.Time) string { return at.UTC().Format(time.RFC3339) }
