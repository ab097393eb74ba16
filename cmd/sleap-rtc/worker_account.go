package main

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

func notifyFlag() cli.Flag {
	return switchFlag("notify", "send your relay account a direct message, with the job's id and state, when a job ends")
}

func configureWorkerAccount(c *cli.Context, opts *worker.Options) error {
	account, err := newAccount(opts.Relay)
	if err != nil {
		return err
	}
	opts.Relay.Token = loginTokenSource(account)
	if err := settleWorkerRoom(c, opts); err != nil {
		return err
	}
	token, _ := opts.Relay.Token(c.Context)
	opts.Sidecars = append(opts.Sidecars, func(ctx context.Context, _ *worker.Worker) error {
		account.KeepAlive(ctx, opts.Logger)
		return nil
	})
	if token != "" {
		opts.Sidecars = append(opts.Sidecars, warnOfMissingTools(account, opts))
	}
	if !c.Bool("notify") {
		return nil
	}
	if token == "" {
		return fault.New(fault.Usage, "--notify needs an account on the relay").
			Hint("log in with `sleap-rtc login`, or set %s", sessionVariable)
	}
	opts.Sidecars = append(opts.Sidecars, worker.Notifier(opts.Relay, time.Now()))
	return nil
}

func warnOfMissingTools(account *login.Client, opts *worker.Options) func(context.Context, *worker.Worker) error {
	return func(ctx context.Context, _ *worker.Worker) error {
		runnable := slices.Concat([]string{"sleap-nn"}, opts.Jobs.Allow)
		missing, err := account.MissingTools(ctx, opts.Room, runnable, proc.Scrub(os.Environ(), nil))
		if err != nil { // The worker gets the same error when it registers, and reports it then.
			opts.Logger.Debug("cannot fetch the tools that the room expects", "error", err)
		}
		for _, problem := range missing {
			warnf("%s", problem)
		}
		return nil
	}
}
