package main

import (
	"context"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/ui/dashboard"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// defaultDashboardAddress is fixed, because a browser keeps its secrets and cache by port.
const defaultDashboardAddress = "127.0.0.1:8765"

func dashboardCommand() *cli.Command {
	return &cli.Command{
		Name:  "dashboard",
		Usage: "see rooms in your browser",
		Description: "It prints a link with a token that lasts for as long as it runs. " +
			"From a terminal on a desktop, it opens the link.",
		Flags: append(clientFlags(),
			switchFlag("no-browser", "only print the link"),
			&cli.StringFlag{
				Name:    "listen",
				Value:   defaultDashboardAddress,
				Usage:   "serve the page at this loopback `ADDRESS`",
				EnvVars: []string{"SLEAP_RTC_DASHBOARD_LISTEN"},
			}),
		Action: runDashboard,
	}
}

func runDashboard(c *cli.Context) (err error) {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	cfg := dashboard.Laptop{Token: secrets.GenerateToken()}
	if cfg.Client, err = dashboardClient(c); err != nil {
		return err
	}
	if cfg.Rooms, err = knownRooms(); err != nil {
		return err
	}
	if err := allowRelays(c, &cfg); err != nil {
		return err
	}
	address := listenAddress(c, "listen")
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	if host, _, _ := net.SplitHostPort(address); !dashboard.IsLoopback(host) {
		return fault.New(fault.Usage, "the dashboard holds your secrets, so it listens on loopback only").
			Hint("use --listen %s; for other machines there is `sleap-rtc worker --listen`", defaultDashboardAddress)
	}
	l, err := listenAt(c, "listen", address)
	if err != nil {
		return err
	}
	query := url.Values{"token": {cfg.Token.Reveal()}}
	for name, value := range map[string]string{"room": cfg.Client.Room, "worker": cfg.Client.Worker} {
		if value != "" {
			query.Set(name, value)
		}
	}
	link := "http://" + l.Addr().String() + "/?" + query.Encode()
	notef("open this link in your browser; Ctrl-C ends the dashboard")
	if err := printOutcome(c, map[string]string{"url": link}, "%s", link); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(c.Context)
	var opening sync.WaitGroup
	defer opening.Wait()
	defer cancel()
	if !c.Bool("no-browser") && !c.Bool("json") && isTerminal(os.Stdout) && dashboard.HasDesktop() {
		opening.Go(func() {
			if err := dashboard.OpenBrowser(ctx, link); err != nil {
				warnf("cannot open a browser: %v", err)
			}
		})
	}
	return dashboard.ServeLaptop(ctx, l, cfg)
}

// dashboardClient takes only the keys that were given for --room. The dashboard
// finds saved secrets at each connection, as the page can add to them.
func dashboardClient(c *cli.Context) (opts client.Options, err error) {
	if opts, err = baseClientOptions(c); err != nil {
		return opts, err
	}
	if optionalRoom(c) == "" && !c.IsSet("token") && !c.IsSet("room-secret") {
		return opts, nil
	}
	if opts.Room, err = roomName(c); err != nil {
		return opts, err
	}
	if opts.Token, err = roomToken(c); err == nil && c.IsSet("room-secret") {
		opts.Secret, err = findSecret(c, opts.Room)
	}
	return opts, err
}

// allowRelays gives a session token from the environment to the first relay alone.
func allowRelays(c *cli.Context, d *dashboard.Laptop) error {
	cfg, err := loadConfig()
	if err != nil {
		return err
	}
	first := d.Client.Relay
	account, err := newAccount(first)
	if err != nil {
		return err
	}
	d.Relays = []dashboard.Relay{{Endpoint: first, Account: account}}
	d.RelayGiven = flagOrEnv(c, "relay", relayVariable) != ""
	d.Unconfirmed = map[string]error{first.URL: requireConfirmedRelay(c)}
	return d.AddAllowedRelays(cfg)
}
