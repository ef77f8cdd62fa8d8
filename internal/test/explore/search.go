package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
)

// A node is a state, kept as the move that first led to it: a million worlds would not fit in memory.
type node struct {
	parent *node
	move   *move
}

func (n *node) path() (path []*move) {
	for ; n != nil; n = n.parent {
		path = append(path, n.move)
	}
	slices.Reverse(path)
	return path
}

// A violation is a broken rule. The checks panic with one.
type violation string

// A finding is a violation, with the shortest way there.
type finding struct {
	what        string
	path, after []string
}

func (f *finding) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "FAULT: %s\nThe shortest way there:\n", f.what)
	for i, name := range f.path {
		fmt.Fprintf(&text, "%3d. %s\n", i+1, name)
	}
	if len(f.after) > 0 {
		fmt.Fprintf(&text, "Then, with healthy peers and the advised actions:\n     %s\n", strings.Join(f.after[:min(len(f.after), 20)], "\n     "))
	}
	return text.String()
}

// A set holds the hashes of states.
type set struct {
	shards [64]struct {
		sync.Mutex
		hashes map[uint64]struct{}
	}
}

func (s *set) add(hash uint64) (added bool) {
	shard := &s.shards[hash%uint64(len(s.shards))]
	shard.Lock()
	defer shard.Unlock()
	if shard.hashes == nil {
		shard.hashes = map[uint64]struct{}{}
	}
	_, had := shard.hashes[hash]
	shard.hashes[hash] = struct{}{}
	return !had
}

type searcher struct {
	bounds budget
	// seen counts what is left of the budget as part of a state, and settled does not.
	seen, settled set
}

// search goes breadth first, so the first fault that it finds has the shortest way.
func search(bounds budget, progress func(states, depth int)) (states int, found *finding) {
	s := &searcher{bounds: bounds}
	level, told := []*node{nil}, time.Now()
	for depth := 1; len(level) > 0 && found == nil; depth++ {
		workers := runtime.GOMAXPROCS(0)
		next, findings := make([][]*node, workers), make([]*finding, workers)
		var running sync.WaitGroup
		for worker := range workers {
			running.Go(func() {
				for i := worker; i < len(level) && findings[worker] == nil; i += workers {
					next[worker], findings[worker] = s.expand(level[i], next[worker])
				}
			})
		}
		running.Wait()
		level = slices.Concat(next...)
		states += len(level)
		if i := slices.IndexFunc(findings, func(f *finding) bool { return f != nil }); i >= 0 {
			found = findings[i]
		}
		if time.Since(told) > 10*time.Second {
			progress(states, depth)
			told = time.Now()
		}
	}
	return states, found
}

// expand adds the new states that one move leads to.
func (s *searcher) expand(from *node, next []*node) (_ []*node, found *finding) {
	here := &world{left: s.bounds}
	for _, m := range from.path() {
		here.make(m)
	}
	var to *node
	var afterwards []string
	defer func() {
		if cause := recover(); cause != nil {
			found = &finding{what: fmt.Sprint(cause), after: afterwards}
			for _, m := range to.path() {
				found.path = append(found.path, m.name)
			}
		}
	}()
	for _, m := range moves {
		if !here.allows(m) {
			continue
		}
		to, afterwards = &node{from, m}, nil
		w := here.clone()
		w.make(m)
		if hash := w.hash(); s.seen.add(hash ^ w.left.hash()) {
			next = append(next, to)
			if s.settled.add(hash) {
				w.settle(func(name string) { afterwards = append(afterwards, name) })
			}
		}
	}
	return next, nil
}
