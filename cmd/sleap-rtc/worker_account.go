package main

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// notifyTimeout is short, since a shutdown waits for the last notices.
const notifyTimeout = 5 * time.Second

func notifyFlag() cli.Flag {
	return switchFlag("notify", "send your relay account a direct message, with the job's id and state, when a job ends")
}

func configureWorkerAccount(c *cli.Context, opts *worker.Options) error {
	account, err := newAccount(opts.Relay)
	if err != nil {
		return err
	}
	opts.Relay.Token = tokenOf(account)
	if err := settleWorkerRoom(c, opts); err != nil {
		return err
	}
	token, _ := opts.Relay.Token(c.Context)
	opts.Sidecars = append(opts.Sidecars, func(ctx context.Context, _ *worker.Worker) error {
		account.KeepAlive(ctx, opts.Logger)
		return nil
	})
	if token != "" {
		opts.Sidecars = append(opts.Sidecars, toolCheck(account, opts))
	}
	if !c.Bool("notify") {
		return nil
	}
	if token == "" {
		return fault.New(fault.Usage, "--notify needs an account on the relay").Hint("log in with `sleap-rtc login`, or set %s", sessionVariable)
	}
	opts.Sidecars = append(opts.Sidecars, notifier(opts, time.Now()))
	return nil
}

func toolCheck(account *login.Client, opts *worker.Options) func(context.Context, *worker.Worker) error {
	return func(ctx context.Context, _ *worker.Worker) error {
		runnable := slices.Concat([]string{"sleap-nn"}, opts.Jobs.Allow)
		missing, err := account.MissingTools(ctx, opts.Room, runnable, proc.Scrub(os.Environ(), nil))
		if err != nil { // Registering meets the same trouble, and reports it.
			opts.Logger.Debug("cannot fetch the tools that the room expects", "error", err)
		}
		for _, problem := range missing {
			warnf("%s", problem)
		}
		return nil
	}
}

func notifier(opts *worker.Options, since time.Time) func(context.Context, *worker.Worker) error {
	return func(ctx context.Context, w *worker.Worker) error {
		w.EachEnded(ctx, since, func(job room.Job) {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), notifyTimeout)
			defer cancel()
			if err := signaling.SendDirect(ctx, opts.Relay, "", map[string]any{"job": job.ID, "state": job.State}); err != nil {
				opts.Logger.Warn("cannot send the notice of a job's end", "job", job.ID, "error", err)
			}
		})
		return nil
	}
}
