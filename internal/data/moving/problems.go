package moving

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxProblems bounds the memory that a file of nothing but bad rows takes.
const maxProblems = 10_000

// A Problem is what is wrong at one place in a file.
type Problem struct {
	Line   int    `json:"line"`
	Column string `json:"column,omitempty"`
	Text   string `json:"problem"`
}

func (p Problem) String() string {
	if p.Column == "" {
		return fmt.Sprintf("line %d: %s", p.Line, p.Text)
	}
	return fmt.Sprintf("line %d, column %s: %s", p.Line, p.Column, p.Text)
}

// Problems are all that keeps a file from being imported.
type Problems struct {
	List []Problem `json:"problems"`
	// More counts those that the list has no room for.
	More int `json:"more_problems,omitempty"`
}

func (p *Problems) add(line int, at column, format string, args ...any) {
	if len(p.List) == maxProblems {
		p.More++
		return
	}
	p.List = append(p.List, Problem{line, string(at), fmt.Sprintf(format, args...)})
}

func (p *Problems) count() int { return len(p.List) + p.More }

func (p *Problems) orNil() error {
	if p.count() == 0 {
		return nil
	}
	slices.SortStableFunc(p.List, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return p
}

func (p *Problems) Error() string {
	lines := []string{"nothing was imported; mend these, and run it again:"}
	for _, problem := range p.List {
		lines = append(lines, "  "+problem.String())
	}
	if p.More > 0 {
		lines = append(lines, fmt.Sprintf("  and %d more", p.More))
	}
	return strings.Join(lines, "\n")
}

// quoted shows enough of a value to find it by.
func quoted(value string) string {
	if letters := []rune(value); len(letters) > 60 {
		value = string(letters[:60]) + "…"
	}
	return fmt.Sprintf("%q", value)
}
