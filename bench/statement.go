package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/prometheus/procfs"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/store"
)

// statementSizes are those of the stores that the statement is measured on.
var statementSizes = []int{10_000, 100_000}

// measureStatement times a page of the statement, and has the command write the whole month as a workbook.
func (l *lab) measureStatement(ctx context.Context, amount size) error {
	l.temporal.Kill()
	for _, size := range statementSizes {
		fmt.Fprintf(os.Stderr, "the statement of %d subscriptions\n", size)
		if err := l.with("gpmbridge", func(c *contender) error {
			return l.measureStatementOf(ctx, &population{contender: c, size: size}, amount)
		}); err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) measureStatementOf(ctx context.Context, p *population, amount size) (err error) {
	if p.db, err = store.Open(ctx, store.Config{URL: p.database}); err != nil {
		return err
	}
	defer p.db.Close()
	if err := l.populate(ctx, p); err != nil {
		return err
	}
	month, subject := time.Now().UTC().Format("2006-01"), strconv.Itoa(p.size)
	var page struct {
		Items []struct{}
		Next  string
	}
	for range amount.singles {
		began := time.Now()
		reply, err := l.call(ctx, http.MethodGet, p.admin+"/v1/statement?limit=100&month="+month+"&cursor="+page.Next, adminToken, http.StatusOK)
		if err := errors.Join(err, json.Unmarshal(reply, &page)); err != nil || len(page.Items) != 100 {
			return errors.Join(err, fmt.Errorf("a page has %d lines", len(page.Items)))
		}
		l.results.add("statement_page_ms", subject, time.Since(began).Seconds()*1000)
	}
	began := time.Now()
	if _, err := l.call(ctx, http.MethodGet, p.admin+"/v1/figures", adminToken, http.StatusOK); err != nil {
		return err
	}
	l.results.add("figures_seconds", subject, time.Since(began).Seconds())
	return l.measureWholeStatement(ctx, p, month)
}

func (l *lab) measureWholeStatement(ctx context.Context, p *population, month string) error {
	settings, subject := filepath.Join(l.folder, "statement.yaml"), strconv.Itoa(p.size)
	program, err := launch.Program("gpmbridge")
	if err := errors.Join(err, os.WriteFile(settings, fmt.Appendf(nil, "admin: {url: %q, tokens: {bench: %q}}", p.admin, adminToken), 0o600)); err != nil {
		return err
	}
	for form, flag := range map[string]string{"csv": "--csv", "xlsx": "--xlsx=" + filepath.Join(l.folder, "statement.xlsx")} {
		var lines lineCounter
		command := exec.CommandContext(ctx, program, "statement", month, flag, "--config", settings)
		command.Stdout, command.Stderr = &lines, os.Stderr
		began := time.Now()
		if err := command.Start(); err != nil {
			return err
		}
		peak := make(chan uint64, 1)
		go func() { peak <- peakMemory(command.Process.Pid) }()
		if err := command.Wait(); err != nil {
			return err
		} else if form == "csv" && int(lines) != p.size+1 {
			return fmt.Errorf("the statement has %d lines", lines)
		}
		l.results.add("statement_"+form+"_seconds", subject, time.Since(began).Seconds())
		l.results.add("statement_"+form+"_peak_memory_mb", subject, float64(<-peak)/1e6)
	}
	process, err := procfs.NewProc(p.PID())
	if err != nil {
		return fmt.Errorf("only Linux tells a process's peak memory: %w", err)
	}
	status, err := process.NewStatus()
	l.results.add("statement_service_peak_memory_mb", subject, float64(status.VmHWM)/1e6)
	return err
}

type lineCounter int

func (n *lineCounter) Write(text []byte) (int, error) {
	*n += lineCounter(bytes.Count(text, []byte("\n")))
	return len(text), nil
}
