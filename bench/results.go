package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"runtime"
	"slices"
	"text/tabwriter"
)

// results hold one sample from each round, by figure and then by subject.
type results struct {
	samples map[string]map[string][]float64
}

func (r *results) add(figure, subject string, value float64) {
	if r.samples == nil {
		r.samples = map[string]map[string][]float64{}
	}
	if r.samples[figure] == nil {
		r.samples[figure] = map[string][]float64{}
	}
	r.samples[figure][subject] = append(r.samples[figure][subject], value)
}

type summary struct {
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

func summarize(samples []float64) summary {
	return summary{Median: rounded(median(samples)), Min: rounded(slices.Min(samples)), Max: rounded(slices.Max(samples))}
}

func median(samples []float64) float64 {
	sorted := slices.Sorted(slices.Values(samples))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func rounded(value float64) float64 { return math.Round(value*100) / 100 }

// A ratio divides one subject's median by another's.
type ratio struct{ name, figure, subject, baseline, target string }

func (r *results) ratios(yield func(ratio, float64) bool) {
	all := []ratio{
		{"accept_vs_textbook", "accepted_per_second", "gpmbridge", "textbook", "at least 20"},
		{"accept_default_vs_textbook", "accepted_per_second_from_400", byDefault, "textbook", "at least 30"},
		{"accept_default_vs_no_wait", "accepted_per_second_from_400", byDefault, "gpmbridge", "at least 0.25"},
		{"slow_backend_vs_limit", "finished_per_second_with_slow_backend", "gpmbridge", "the limit allows", "at least 0.85"},
		{"clearing_vs_allowance", "outage_seconds_to_clear", "after an outage", "allowed", "at most 1"},
		{"far_clearing_vs_allowance", "far_outage_seconds_to_clear", "after an outage", "allowed", "at most 1"},
		{"accept_vs_floor", "accepted_per_second_without_temporal", "gpmbridge", "floor", "at least 0.75"},
		{"accept_with_call_log", "accepted_per_second_without_temporal", withCallLog, withoutCallLog, "at least 0.85"},
		{"complete_with_call_log", "finished_per_second", withCallLog, withoutCallLog, "at least 0.95"},
		{"beside_a_held_product", "finished_per_second_of_one_product", "beside 2,000 held", "as usual", "at least 0.9"},
		{"look_up_vs_one_select", "look_ups_per_second", "gpmbridge", oneSelect, "at least 0.7"},
		{"complete_vs_textbook", "finished_per_second", "gpmbridge", "textbook", "at least 4"},
		{"complete_vs_queue", "finished_per_second", "gpmbridge", "queue", "none"},
		{"latency_vs_textbook", "order_to_report_ms", "gpmbridge", "textbook", "at most 0.6"},
	}
	for _, task := range []string{"accept", "show", "list", "search", "entitlements", "sweep", "scrape"} {
		all = append(all, ratio{task + "_100k_vs_10k", task + "_ms", "100000", "10000", "at most 1.5"})
	}
	for _, each := range all {
		if samples := r.samples[each.figure]; samples[each.subject] != nil && samples[each.baseline] != nil && !yield(each, rounded(median(samples[each.subject])/median(samples[each.baseline]))) {
			return
		}
	}
}

func (r *results) object() map[string]any {
	object := map[string]any{"cpus": runtime.NumCPU(), "clients": clients}
	for each, value := range r.ratios {
		object[each.name] = value
	}
	for figure, subjects := range r.samples {
		summaries := map[string]summary{}
		for subject, samples := range subjects {
			summaries[subject] = summarize(samples)
		}
		object[figure] = summaries
	}
	return object
}

func (r *results) print(out io.Writer) error {
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(columns, "%d processors, %d clients\n\nFIGURE\tOF\tMEDIAN\tMIN\tMAX\n", runtime.NumCPU(), clients)
	for _, figure := range slices.Sorted(maps.Keys(r.samples)) {
		for _, subject := range slices.Sorted(maps.Keys(r.samples[figure])) {
			s := summarize(r.samples[figure][subject])
			fmt.Fprintf(columns, "%s\t%s\t%v\t%v\t%v\n", figure, subject, s.Median, s.Min, s.Max)
		}
	}
	fmt.Fprint(columns, "\nRATIO\tVALUE\tTARGET\n")
	for each, value := range r.ratios {
		fmt.Fprintf(columns, "%s\t%v\t%s\n", each.name, value, each.target)
	}
	return columns.Flush()
}
