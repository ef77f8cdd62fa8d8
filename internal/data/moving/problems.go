package moving

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// maxProblems bounds the memory that a file of nothing but bad rows takes.
	maxProblems = 10_000
	maxCauses   = 100
	maxExamples = 5
)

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

// A Cause is a problem together with those that differ from it only in their line and their value.
type Cause struct {
	Problem
	Count int `json:"count"`
	// Lines and Values have the first few.
	Lines  []int    `json:"lines"`
	Values []string `json:"values,omitempty"`

	key string
}

func (c *Cause) String() string {
	if c.Count == 1 {
		return c.Problem.String()
	}
	lines := strings.ReplaceAll(strings.Trim(fmt.Sprint(c.Lines[1:]), "[]"), " ", ", ")
	if c.Count > len(c.Lines) {
		lines += ", …"
	}
	text := fmt.Sprintf("%s\n    and %d more like it: line %s", c.Problem, c.Count-1, lines)
	if len(c.Values) > 1 {
		text += "; also with " + strings.Join(c.Values[1:], ", ")
	}
	return text
}

// Problems are all that keeps a file from being imported.
type Problems struct {
	Causes []*Cause  `json:"causes"`
	List   []Problem `json:"problems"`
	// More counts those that the list has no room for.
	More int `json:"more_problems,omitempty"`
	// Map is YAML to start from, if headers or words were not understood.
	Map string `json:"map,omitempty"`

	// ungrouped counts those that the causes have no room for.
	ungrouped int
}

// add takes two problems for one cause if their texts differ only in excerpts and numbers.
func (p *Problems) add(line int, at column, format string, args ...any) {
	problem := Problem{line, string(at), fmt.Sprintf(format, args...)}
	if len(p.List) < maxProblems {
		p.List = append(p.List, problem)
	} else {
		p.More++
	}
	key, value := string(at)+" "+format, ""
	for _, arg := range args {
		switch arg := arg.(type) {
		case excerpt:
			value = cmp.Or(value, string(arg))
		case int:
		default:
			key += fmt.Sprint(arg)
		}
	}
	i := slices.IndexFunc(p.Causes, func(c *Cause) bool { return c.key == key })
	if i < 0 && len(p.Causes) == maxCauses {
		p.ungrouped++
		return
	} else if i < 0 {
		i, p.Causes = len(p.Causes), append(p.Causes, &Cause{Problem: problem, key: key})
	}
	cause := p.Causes[i]
	if cause.Count++; len(cause.Lines) <= maxExamples {
		cause.Lines = append(cause.Lines, line)
	}
	if value != "" && len(cause.Values) <= maxExamples && !slices.Contains(cause.Values, value) {
		cause.Values = append(cause.Values, value)
	}
}

func (p *Problems) count() int { return len(p.List) + p.More }

func (p *Problems) orNil() error {
	if p.count() == 0 {
		return nil
	}
	slices.SortStableFunc(p.List, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	slices.SortStableFunc(p.Causes, func(a, b *Cause) int { return cmp.Compare(a.Line, b.Line) })
	return p
}

func (p *Problems) Error() string {
	lines := []string{"nothing was imported; fix these, and run it again:"}
	for _, cause := range p.Causes {
		lines = append(lines, "  "+cause.String())
	}
	if p.ungrouped > 0 {
		lines = append(lines, fmt.Sprintf("  and %d problems with other causes", p.ungrouped))
	}
	if p.Map != "" {
		lines = append(lines, "If the file has headers or words of its own, save the following as map.yaml. Check it, fill it in, and add --map map.yaml.",
			`A column that is left as "" is ignored. Under defaults, give a value that holds for every row.`, "", strings.TrimSpace(p.Map))
	}
	return strings.Join(lines, "\n")
}

// An excerpt is enough of a value to find it by, in quotes.
type excerpt string

func quoted(value string) excerpt {
	if letters := []rune(value); len(letters) > 60 {
		value = string(letters[:60]) + "…"
	}
	return excerpt(strconv.Quote(value))
}
