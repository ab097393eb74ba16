package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// The shares are counted for sharedFor, once both flows have had settleFor to find them.
	settleFor = 4 * time.Second
	sharedFor = 20 * time.Second
	// endless is more than a capped link moves in that time.
	endless = 400 * megabyte
)

// duringTransfer calls measure while a transfer is under way, with a function that says how much has arrived.
func (s *site) duringTransfer(ctx context.Context, down bool, measure func(arrived func() int64) error) error {
	dir, err := os.MkdirTemp(s.data, "copy")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	from := filepath.Join(dir, "from")
	if err := (load{size: endless}).write(from); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan error, 1)
	var running sync.WaitGroup
	running.Go(func() {
		_, err := sleapRTC(ctx, s, from, filepath.Join(dir, "to"), down)
		ended <- err
	})
	time.Sleep(s.scaledTime(settleFor))
	err = measure(func() (size int64) {
		partials, _ := filepath.Glob(filepath.Join(dir, ".sleap-rtc-*"))
		for _, partial := range partials {
			if info, err := os.Stat(partial); err == nil {
				size += info.Size()
			}
		}
		return size
	})
	if len(ended) > 0 {
		return fmt.Errorf("the transfer ended early: %w", <-ended)
	}
	stop()
	running.Wait()
	return err
}

func (s *site) scaledTime(d time.Duration) time.Duration {
	return max(time.Second, time.Duration(float64(d)*s.scale))
}

// counter discards what it counts.
type counter struct{ atomic.Int64 }

func (c *counter) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}

// startFlow keeps one TCP connection across the link full, until stop is called.
func (s *site) startFlow(ctx context.Context, down bool) (arrived *counter, stop func(), err error) {
	l, err := s.server.Listen(s.server.Addr + ":0")
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = l.Close() }()
	var sender, receiver net.Conn
	if sender, err = s.laptop.DialContext(ctx, "tcp", l.Addr().String()); err != nil {
		return nil, nil, err
	}
	if receiver, err = l.Accept(); err != nil {
		_ = sender.Close()
		return nil, nil, err
	}
	if down {
		sender, receiver = receiver, sender
	}
	arrived = new(counter)
	var flowing sync.WaitGroup
	flowing.Go(func() { _, _ = io.Copy(arrived, receiver) })
	flowing.Go(func() {
		zeros := make([]byte, 64<<10)
		for {
			if _, err := sender.Write(zeros); err != nil {
				return
			}
		}
	})
	return arrived, func() {
		_, _ = receiver.Close(), sender.Close()
		flowing.Wait()
	}, nil
}

// fairness starts a transfer beside a TCP flow that has filled the link already.
func fairness(ctx context.Context, s *site) error {
	const target = 65
	for _, down := range s.directions() {
		theirs, stop, err := s.startFlow(ctx, down)
		if err != nil {
			return err
		}
		time.Sleep(s.scaledTime(settleFor / 2))
		var share float64
		err = s.duringTransfer(ctx, down, func(ours func() int64) error {
			ourStart, theirStart := ours(), theirs.Load()
			time.Sleep(s.scaledTime(sharedFor))
			ourBytes := float64(ours() - ourStart)
			share = 100 * ourBytes / (ourBytes + float64(theirs.Load()-theirStart))
			return nil
		})
		stop()
		if err != nil {
			return err
		}
		work := s.work(direction(down) + " beside a TCP flow")
		printLine(work, fmt.Sprintf("%.0f%% of the link", share), "", "", fmt.Sprintf("≤ %d%%", target), share <= target)
	}
	return nil
}

// cancelling times a whole `client cancel`, which connects anew across the busy link.
func cancelling(ctx context.Context, s *site) error {
	var jobs []string
	for range 3 * s.repeats {
		o, err := s.command(ctx, s.laptop, s.binary, "client", "run", "--detach", "--", "sleep", "600")
		if err != nil {
			return err
		}
		jobs = append(jobs, strings.TrimSpace(o.stdout))
	}
	return s.duringTransfer(ctx, false, func(func() int64) error {
		seconds, err := median(len(jobs), func() (outcome, error) {
			job := jobs[0]
			jobs = jobs[1:]
			return s.command(ctx, s.laptop, s.binary, "client", "cancel", job)
		})
		if err == nil {
			work := s.work("`cancel` during an upload")
			printLine(work, fmt.Sprintf("%.0f ms", 1000*seconds), "", "", "≤ 1000 ms", seconds <= 1)
		}
		return err
	})
}
