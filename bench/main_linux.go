package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// longestRun ends a run that has got stuck.
const longestRun = time.Hour

// bench holds the settings of a run.
type bench struct {
	binary, dir string
	repeats     int
	scale       float64
	alone       bool
	only        string
}

func main() {
	var b bench
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	chosen := flag.String("rows", strings.Join(names, ","), "the rows to measure")
	flag.IntVar(&b.repeats, "repeats", 3, "runs of each measurement, of which the median counts")
	flag.Float64Var(&b.scale, "scale", 1, "multiply every size by this; 0.02 only shows that all works")
	flag.BoolVar(&b.alone, "alone", false, "leave the other tools out, for tuning")
	flag.StringVar(&b.only, "only", "", "measure only the upload or the download")
	flag.StringVar(&b.binary, "binary", "", "the sleap-rtc to measure (default: built from this checkout)")
	flag.StringVar(&b.dir, "dir", "", "where to put the files, 11 GB at most (default: the temporary folder)")
	flag.Parse()
	if err := b.run(strings.Split(*chosen, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func (b bench) run(names []string) (err error) {
	var chosen []row
	for _, name := range names {
		i := slices.IndexFunc(rows, func(r row) bool { return r.name == name })
		if i < 0 {
			return fmt.Errorf("no row is named %q; -h lists them", name)
		}
		chosen = append(chosen, rows[i])
	}
	if b.repeats < 1 || b.scale <= 0 {
		return errors.New("-repeats and -scale must be positive")
	}
	if !slices.Contains([]string{"", "upload", "download"}, b.only) {
		return errors.New("-only is upload or download")
	}
	if os.Geteuid() != 0 {
		return errors.New("making network namespaces needs root")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, longestRun)
	defer cancel()
	if b.dir, err = os.MkdirTemp(b.dir, "sleap-rtc-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.dir) }()
	if b.binary, err = b.build(ctx); err != nil {
		return err
	}

	fmt.Println("| Work | sleap-rtc | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
	for _, r := range chosen {
		if err := b.inSite(ctx, r); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return nil
}

func (b bench) build(ctx context.Context) (string, error) {
	if b.binary != "" {
		return filepath.Abs(b.binary)
	}
	binary := filepath.Join(b.dir, "sleap-rtc")
	cmd := exec.CommandContext(ctx, "go", "build", "-ldflags=-s -w", "-o", binary, "github.com/sleap-rtc/sleap-rtc/cmd/sleap-rtc")
	cmd.Stderr = os.Stderr
	return binary, cmd.Run()
}

func (b bench) inSite(ctx context.Context, r row) error {
	s := &site{bench: b}
	ctx, cancel := context.WithCancel(ctx)
	defer s.close()
	defer cancel()
	if err := s.open(ctx, r.link); err != nil {
		return err
	}
	return r.measure(ctx, s)
}
