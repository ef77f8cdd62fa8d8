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
	// slowRounds repeat those that take half a minute each.
	rounds, intakeRounds, slowRounds int
	// burst is sent to each design that finishes orders, and flood to each that only takes them.
	burst, flood int
	// rush is sent from many clients.
	rush, singles int
	quick         bool
}

type part struct {
	name    string
	measure func(*lab, context.Context, size) error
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
	// In this order, because those from calls on stop Temporal.
	all := []part{
		{"finish", (*lab).measureFinishing}, {"slow", (*lab).measureSlowBackend}, {"defaults", (*lab).measureDefaults},
		{"suspension", (*lab).measureSuspension}, {"outage", (*lab).measureOutage}, {"far", (*lab).measureFarAway},
		{"products", (*lab).measureProducts}, {"midnight", (*lab).measureMidnight}, {"memory", (*lab).measureMemory},
		{"standalone", (*lab).measureStandalone}, {"import", (*lab).measureImport}, {"calls", (*lab).measureCallLog}, {"intake", (*lab).measureIntake}, {"scale", (*lab).measureScale},
		{"lookup", (*lab).measureLookUps}, {"statement", (*lab).measureStatement},
	}
	var names []string
	for _, each := range all {
		names = append(names, each.name)
	}
	quick := flag.Bool("quick", false, "measure only the rates and the latency, on fewer orders")
	asJSON := flag.Bool("json", false, "print one JSON object")
	parts := flag.String("parts", strings.Join(names, ","), "which parts to run")
	design := flag.String("serve", "", "run as this baseline (the benchmark does so itself)")
	settings := flag.String("config", "", "the settings file for -serve")
	flag.Parse()
	if *design != "" {
		return serveBaseline(ctx, *design, *settings)
	}

	chosen, amount := strings.Split(*parts, ","), size{rounds: 5, intakeRounds: 5, slowRounds: 3, burst: 500, flood: 10_000, rush: 4000, singles: 21}
	if *quick {
		amount = size{rounds: 1, intakeRounds: 3, slowRounds: 1, burst: 240, flood: 2000, rush: 4000, singles: 7, quick: true}
		if len(chosen) == len(all) {
			chosen = []string{"finish", "slow", "defaults", "intake"}
		}
	}
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("%q is not a part: use %s", name, strings.Join(names, ", "))
		}
	}

	l, err := openLab()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.close()) }()
	if err := l.warmUp(ctx); err != nil {
		return err
	}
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
