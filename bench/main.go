// Command bench measures gpmbridge against three baselines, on servers that it starts itself.
// docs/speed.md has the method and the figures.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
)

// A size says how much to measure.
type size struct {
	// rounds repeat the measurements that involve Temporal, and intakeRounds those that do not.
	rounds, intakeRounds int
	// burst is sent to each design that finishes orders, and flood to each that only takes them.
	burst, flood int
	singles      int
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	quick := flag.Bool("quick", false, "measure only the rates and the latency, on fewer orders")
	asJSON := flag.Bool("json", false, "print one JSON object")
	parts := flag.String("parts", "finish,memory,intake,scale", "which parts to run")
	design := flag.String("serve", "", "run as this baseline (the benchmark does so itself)")
	settings := flag.String("config", "", "the settings file for -serve")
	flag.Parse()
	if *design != "" {
		return serveBaseline(ctx, *design, *settings)
	}

	chosen, amount := strings.Split(*parts, ","), size{rounds: 5, intakeRounds: 5, burst: 500, flood: 10_000, singles: 21}
	if *quick {
		chosen, amount = []string{"finish", "intake"}, size{rounds: 1, intakeRounds: 3, burst: 160, flood: 2000, singles: 7}
	}
	// In this order, because the last two stop Temporal.
	all := []struct {
		name    string
		measure func(*lab, context.Context, size) error
	}{{"finish", (*lab).measureFinishing}, {"memory", (*lab).measureMemory}, {"intake", (*lab).measureIntake}, {"scale", (*lab).measureScale}}
	for _, name := range chosen {
		if !slices.Contains([]string{"finish", "memory", "intake", "scale"}, name) {
			return fmt.Errorf("%q is not a part: use finish, memory, intake or scale", name)
		}
	}

	l, err := openLab()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.close()) }()
	for _, part := range all {
		if !slices.Contains(chosen, part.name) {
			continue
		}
		if err := part.measure(l, ctx, amount); err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
	}
	if *asJSON {
		return json.NewEncoder(os.Stdout).Encode(l.results.object())
	}
	return l.results.print(os.Stdout)
}
