// Package gcpace sets the garbage collector's pace for the service, and alike for the benchmark's baselines.
package gcpace

import (
	"os"
	"runtime/debug"
)

// Relax halves how often the collector runs, unless GOGC is set. The heap is small, so at Go's default a burst spends a tenth of its time there.
func Relax() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
}
