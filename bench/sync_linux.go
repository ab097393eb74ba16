package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// syncWork is a copy to a place that may have an earlier one.
type syncWork struct {
	name string
	load load
	// again says that the copy which counts is the second. change, if set, alters the source before it.
	again  bool
	change func(data []byte) []byte
	// target is the most times rsync's time that we want to take.
	target float64
}

// sentTarget is the share of a changed file that may be sent.
const sentTarget = 0.02

func (s *site) syncWorks() []syncWork {
	small := func(count int) load { return load{size: 10 << 10, count: s.scaled(count)} }
	large := load{size: s.scaled(300 * megabyte)}
	piece := make([]byte, s.scaled(megabyte))
	_, _ = rand.NewChaCha8([32]byte{1}).Read(piece)
	overwrite := func(data []byte) []byte {
		copy(data[len(data)/3:], piece)
		return data
	}
	insert := func(data []byte) []byte { return slices.Insert(data, len(data)/3, piece...) }
	return []syncWork{
		{name: "2,000 files of 10 KiB", load: small(2000), target: 1},
		{name: "20,000 files of 10 KiB", load: small(20_000), target: 1},
		{name: "unchanged 1 GB in 200 files", load: load{size: 5 * megabyte, count: s.scaled(200)}, again: true, target: 1},
		{name: "unchanged 20,000 files", load: small(20_000), again: true, target: 1},
		{name: "1 MB overwritten in 300 MB", load: large, again: true, change: overwrite, target: 1.2},
		{name: "1 MB inserted into 300 MB", load: large, again: true, change: insert, target: 1.2},
	}
}

// syncing measures the works from first to last, as they are listed above.
func syncing(first, last int) func(context.Context, *site) error {
	return func(ctx context.Context, s *site) error {
		for _, work := range s.syncWorks()[first : last+1] {
			for _, down := range s.directions() {
				work.load.down = down
				if err := s.compareSync(ctx, work); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

func (s *site) compareSync(ctx context.Context, work syncWork) error {
	name := s.work(work.name + ", " + direction(work.load.down))
	var moved struct{ Bytes float64 }
	ours, err := s.timeSync(ctx, work, func(ctx context.Context, s *site, from, to string, down bool) (outcome, error) {
		verb := "put"
		if down {
			verb = "get"
		}
		o, err := s.command(ctx, s.laptop, s.binary, "client", verb, "--force", "--json", from, to)
		if err != nil {
			return o, err
		}
		return o, json.Unmarshal([]byte(o.stdout), &moved)
	})
	if err != nil {
		return err
	}
	ourText, target := fmt.Sprintf("%.2f s", ours), fmt.Sprintf("≤ %g ×", work.target)
	var sent float64
	if work.change != nil {
		sent = moved.Bytes / float64(work.load.size)
		ourText += fmt.Sprintf(", %.2f%% sent", 100*sent)
		target += fmt.Sprintf(", < %g%%", 100*sentTarget)
	}
	if s.alone {
		return printAlone(name, ourText)
	}
	theirs, err := s.timeSync(ctx, work, rsync)
	if err != nil {
		return err
	}
	met := ours/theirs <= work.target && sent < sentTarget
	printLine(name, ourText, fmt.Sprintf("`rsync -a` %.2f s", theirs), times(ours/theirs), target, met)
	return nil
}

func (s *site) timeSync(ctx context.Context, work syncWork, tool copier) (float64, error) {
	if !work.again {
		return s.timeCopy(ctx, tool, work.load)
	}
	return s.timeCopy(ctx, func(ctx context.Context, s *site, from, to string, down bool) (o outcome, err error) {
		if _, err := tool(ctx, s, from, to, down); err != nil {
			return o, err
		}
		if work.change != nil {
			if err := changeFile(from, work.change); err != nil {
				return o, err
			}
		}
		// The disk is to be done with the first copy.
		if _, err := s.command(ctx, s.laptop, "sync", "--file-system", filepath.Dir(from)); err != nil {
			return o, err
		}
		return tool(ctx, s, from, to, down)
	}, work.load)
}

// changeFile also moves the file's time on, which rsync would miss within one second.
func changeFile(path string, change func([]byte) []byte) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, change(data), 0o600); err != nil {
		return err
	}
	return os.Chtimes(path, time.Time{}, time.Now().Add(time.Minute))
}

func rsync(ctx context.Context, s *site, from, to string, down bool) (outcome, error) {
	if info, err := os.Stat(from); err == nil && info.IsDir() {
		from += "/"
	}
	if down {
		from = s.node.Addr + ":" + from
	} else {
		to = s.node.Addr + ":" + to
	}
	return s.command(ctx, s.laptop, "rsync", "-a", "-e", "ssh '"+strings.Join(s.sshOptions, "' '")+"'", from, to)
}
