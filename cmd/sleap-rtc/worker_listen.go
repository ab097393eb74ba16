package main

import (
	"cmp"
	"context"
	"net"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/ui/dashboard"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

func listenFlag() cli.Flag {
	return &cli.StringFlag{
		Name:  "listen",
		Usage: "serve the dashboard to token holders at `ADDRESS`, for a trusted network or an ssh tunnel",
	}
}

func configureWorkerPage(c *cli.Context, opts *worker.Options) error {
	if !c.IsSet("listen") {
		return nil
	}
	l, err := listenAsFlagged(c, "listen")
	if err != nil {
		return err
	}
	opts.Sidecars = append(opts.Sidecars, func(ctx context.Context, w *worker.Worker) error {
		printShareURLs(l.Addr(), opts.Tokens, c.String("token-file"))
		return dashboard.ServeWorker(ctx, l, w, opts.Tokens)
	})
	return nil
}

func printShareURLs(at net.Addr, tokens worker.Tokens, tokenFile string) {
	host, port, _ := net.SplitHostPort(at.String())
	if !dashboard.IsLoopback(host) {
		warnf("the page has no TLS, so its tokens are readable on the network; beyond a trusted one, use loopback and an ssh tunnel")
	}
	if net.ParseIP(host).IsUnspecified() {
		name, _ := os.Hostname()
		host = cmp.Or(name, "localhost")
	}
	base := "http://" + net.JoinHostPort(host, port) + "/"
	if tokenFile != "" {
		notef("the dashboard is at %s, and asks for a token from %s", base, tokenFile)
		return
	}
	resultf("share URL: %s?token=%s", base, tokens.Full.Reveal())
	if !tokens.ReadOnly.IsZero() {
		resultf("read-only share URL: %s?token=%s", base, tokens.ReadOnly.Reveal())
	}
}
