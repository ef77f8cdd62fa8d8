// Command explore walks every state that the rules in package models can reach within some bounds, and checks the promise in each.
//
// world.go has what a state is, moves.go what can happen, checks.go what must hold, and settle.go how a state must be able to end.
package main

import (
	"flag"
	"fmt"
	"os"
	"time"
)

func main() {
	var b budget
	flag.IntVar(&b[order], "orders", 3, "GPM's orders after the start, repeats included")
	flag.IntVar(&b[action], "actions", 3, "actions of the vendor's and of an operator's")
	flag.IntVar(&b[fault], "faults", 3, "answers other than a plain yes, lost messages, crashes and outages")
	flag.IntVar(&b[backup], "backups", 1, "backups, each of which may be restored later")
	flag.IntVar(&b[total], "total", 3, "all of those together")
	flag.Parse()

	fmt.Printf("Bounds: %d orders after the start, %d actions, %d faults, %d backups; %d of those together. Healthy steps are not bounded.\n",
		b[order], b[action], b[fault], b[backup], b[total])
	began := time.Now()
	states, found := search(b, func(states, depth int) { fmt.Fprintf(os.Stderr, "%d states, up to %d moves deep\n", states, depth) })
	fmt.Printf("%d states in %s\n", states, time.Since(began).Round(100*time.Millisecond))
	if found != nil {
		fmt.Print(found)
		os.Exit(1)
	}
	fmt.Println("No fault found.")
}
