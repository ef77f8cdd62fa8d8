package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/google/uuid"
	"github.com/prometheus/procfs"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
)

const importedRows = 100_000

// measureImport has the program itself import CSV into an empty database, with attributes encrypted, and then its export as a workbook into another.
func (l *lab) measureImport(ctx context.Context, _ size) error {
	text, workbook := filepath.Join(l.folder, "customers.csv"), filepath.Join(l.folder, "customers.xlsx")
	settings := filepath.Join(l.folder, "import.yaml")
	program, err := launch.Program("gpmbridge")
	if err := errors.Join(err, writeCustomers(text)); err != nil {
		return err
	}
	if err := l.measureImportOf(ctx, program, settings, text, "100000 rows"); err != nil {
		return err
	}
	if output, err := exec.CommandContext(ctx, program, "export", workbook, "--config", settings).CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return l.measureImportOf(ctx, program, settings, workbook, "100000 rows of a workbook")
}

func (l *lab) measureImportOf(ctx context.Context, program, settings, sheet, subject string) error {
	fmt.Fprintln(os.Stderr, "an import of", subject)
	database, databaseErr := l.postgres.NewDatabase()
	text := fmt.Appendf(nil, "{database: %q, encryption_keys: [dGhlLWJlbmNobWFyay1lbmNyeXB0aW9uLWtleS0xMjM=]}", database)
	if err := errors.Join(databaseErr, os.WriteFile(settings, text, 0o600)); err != nil {
		return err
	}

	command := exec.CommandContext(ctx, program, "import", sheet, "--json", "--config", settings)
	output, err := command.StdoutPipe()
	if command.Stderr = os.Stderr; err != nil {
		return err
	}
	began := time.Now()
	if err := command.Start(); err != nil {
		return err
	}
	peak := make(chan uint64)
	go func() { peak <- peakMemory(command.Process.Pid) }()
	var outcome struct{ Imported int }
	if err := errors.Join(json.NewDecoder(output).Decode(&outcome), command.Wait()); err != nil {
		return err
	} else if outcome.Imported != importedRows {
		return fmt.Errorf("%d of %d rows were imported", outcome.Imported, importedRows)
	}
	l.results.add("import_seconds", subject, time.Since(began).Seconds())
	if bytes := <-peak; bytes > 0 {
		l.results.add("import_peak_memory_mb", subject, float64(bytes)/1e6)
	}
	return nil
}

// peakMemory follows a process to its end. Only Linux tells. Its count at the exit would not do: that starts from the parent's.
func peakMemory(pid int) (peak uint64) {
	for process, err := procfs.NewProc(pid); err == nil; time.Sleep(20 * time.Millisecond) {
		var status procfs.ProcStatus
		status, err = process.NewStatus()
		peak = max(peak, status.VmHWM)
	}
	return peak
}

func writeCustomers(path string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "id;market;business_id;company_key;offer_id;status;outlets;started_at;attributes.tenant")
	for i := range importedRows {
		fmt.Fprintf(out, "%s;CZ;%08d;%s;3be2b9e5-4c5c-4ed3-9f93-925dd77c0214;ACTIVE;M%[2]d-1 M%[2]d-2;31.3.2024;tenant-%[2]d\n", uuid.NewString(), i, uuid.NewString())
	}
	return errors.Join(out.Flush(), file.Close())
}
