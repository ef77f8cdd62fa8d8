package temporalserver

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"

	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/log/tag"
)

// LevelFatal is that of the last line before the server ends the process.
const LevelFatal = slog.LevelError + 4

func newLogger(cfg Config) log.Logger {
	if cfg.Log != nil {
		return slogAdapter{log: cfg.Log}
	}
	level := "fatal"
	if cfg.Verbose {
		level = "info"
	}
	return log.NewZapLogger(log.BuildZapLogger(log.Config{Level: level, Format: "console"}))
}

// slogAdapter passes on warnings and worse.
type slogAdapter struct {
	log  *slog.Logger
	tags []tag.Tag
}

func (a slogAdapter) With(tags ...tag.Tag) log.Logger {
	return slogAdapter{a.log, slices.Concat(a.tags, tags)}
}

func (slogAdapter) Debug(string, ...tag.Tag)                 {}
func (slogAdapter) Info(string, ...tag.Tag)                  {}
func (a slogAdapter) Warn(message string, tags ...tag.Tag)   { a.write(slog.LevelWarn, message, tags) }
func (a slogAdapter) Error(message string, tags ...tag.Tag)  { a.write(slog.LevelError, message, tags) }
func (a slogAdapter) DPanic(message string, tags ...tag.Tag) { a.write(slog.LevelError, message, tags) }

func (a slogAdapter) Panic(message string, tags ...tag.Tag) {
	a.write(LevelFatal, message, tags)
	panic(message)
}

func (a slogAdapter) Fatal(message string, tags ...tag.Tag) {
	a.write(LevelFatal, message, tags)
	os.Exit(1)
}

func (a slogAdapter) write(level slog.Level, message string, tags []tag.Tag) {
	var attributes []slog.Attr
	for _, t := range slices.Concat(a.tags, tags) {
		attributes = append(attributes, slog.String(t.Key(), fmt.Sprintf("%.500s", fmt.Sprint(t.Value()))))
	}
	a.log.LogAttrs(context.Background(), level, message, attributes...)
}
