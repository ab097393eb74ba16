package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// Results go to stdout and all else to stderr. Whatever is printed through this
// file is made harmless first, so callers need not know what came from a peer.

// exitCode ends the program with that code and no message.
type exitCode int

func (e exitCode) Error() string { return fmt.Sprintf("exit code %d", int(e)) }

const interrupted exitCode = 130

// report prints err with its next steps and returns the exit code.
func report(ctx context.Context, err error) int {
	var code exitCode
	switch {
	case err == nil:
		return 0
	case errors.As(err, &code):
		return int(code)
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		printHints(err)
		return int(interrupted)
	}
	notef("error: %v", err)
	var reply *room.Error
	if errors.As(err, &reply) {
		for _, f := range reply.Faults {
			notef("  %s: %s", f.Field, f.Message)
		}
	}
	printHints(err)
	return int(fault.KindOf(err))
}

func printHints(err error) {
	for _, hint := range portable.HintsOf(err) {
		hintf("%s", hint)
	}
}

func printLine(w io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintln(w, safetext.Line(fmt.Sprintf(format, args...)))
}

// resultf prints one line of a result.
func resultf(format string, args ...any) { printLine(os.Stdout, format, args...) }

// notef prints one line that is not a result.
func notef(format string, args ...any) { printLine(os.Stderr, format, args...) }

func warnf(format string, args ...any) { notef("warning: "+format, args...) }
func hintf(format string, args ...any) { notef("hint: "+format, args...) }

// printTable prints rows as aligned columns.
func printTable(rows [][]string) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = safetext.Line(cell)
		}
		if _, err := fmt.Fprintln(w, strings.Join(cells, "\t")); err != nil {
			return err
		}
	}
	return w.Flush()
}

// printJSON prints v as one line of JSON.
func printJSON(v any) error {
	var line bytes.Buffer
	enc := json.NewEncoder(&line)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		return err
	}
	_, err := os.Stdout.WriteString(safetext.JSON(line.String()))
	return err
}

func jsonFlag() cli.Flag {
	return switchFlag("json", "print results as JSON Lines")
}

func verboseFlag() cli.Flag {
	return &cli.BoolFlag{Name: "verbose", Usage: "log more detail", EnvVars: []string{"SLEAP_RTC_VERBOSE"}, DisableDefaultText: true}
}

// newLogger returns the log of a long-running command. It heeds verboseFlag.
func newLogger(c *cli.Context) *slog.Logger {
	level := slog.LevelInfo
	if c.Bool("verbose") {
		level = slog.LevelDebug
	}
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// printList prints items as a table, or with --json as one object each.
func printList[T any](c *cli.Context, items []T, header []string, row func(T) []string) error {
	rows := [][]string{header}
	for _, item := range items {
		if !c.Bool("json") {
			rows = append(rows, row(item))
		} else if err := printJSON(item); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		return nil
	}
	return printTable(rows)
}

// exactUnlessTerminal is stdout for a peer's bytes.
func exactUnlessTerminal() io.Writer {
	if isTerminal(os.Stdout) {
		return safetext.NewTerminal(os.Stdout)
	}
	return os.Stdout
}
