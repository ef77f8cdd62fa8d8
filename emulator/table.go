package emulator

import (
	"strings"
)

// table keeps rows in the order of their creation, and finds them by an id in either letter case.
type table[T any] struct {
	rows  []T
	index map[string]int
}

func (t *table[T]) get(id string) (row T, found bool) {
	i, found := t.index[strings.ToLower(id)]
	if !found {
		return row, false
	}
	return t.rows[i], true
}

func (t *table[T]) put(id string, row T) {
	id = strings.ToLower(id)
	if i, found := t.index[id]; found {
		t.rows[i] = row
		return
	}
	if t.index == nil {
		t.index = map[string]int{}
	}
	t.index[id] = len(t.rows)
	t.rows = append(t.rows, row)
}
