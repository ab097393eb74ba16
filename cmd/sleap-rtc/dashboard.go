package main

import (
	"context"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/config"
	"github.com/sleap-rtc/sleap-rtc/internal/dashboard"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// defaultDashboardAddress is fixed, because a browser keeps its secrets and cache by port.
const defaultDashboardAddress = "127.0.0.1:8765"

func dashboardCommand() *cli.Command {
	return &cli.Command{
		Name:        "dashboard",
		Usage:       "see rooms in your browser",
		Description: "It prints a link with a token that lasts for as long as it runs.",
		Flags: append(clientFlags(),
			&cli.StringFlag{Name: "listen", Value: defaultDashboardAddress, Usage: "serve the page at this loopback `ADDRESS`", EnvVars: []string{"SLEAP_RTC_DASHBOARD_LISTEN"}}),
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
	if cfg.Relays, err = allowedRelays(cfg.Client.Relay); err != nil {
		return err
	}
	address := listenAddress(c.String("listen"))
	if strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	if host, _, _ := net.SplitHostPort(address); !dashboard.IsLoopback(host) {
		return fault.New(fault.Usage, "the dashboard holds your secrets, so it listens on loopback only").
			Hint("use --listen %s; for other machines there is `sleap-rtc worker --listen`", defaultDashboardAddress)
	}
	l, err := listenForPage(c.Context, address)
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
	return dashboard.ServeLaptop(c.Context, l, cfg)
}

// dashboardClient takes only the keys that were given for --room. The dashboard
// finds saved secrets at each connection, as the page can add to them.
func dashboardClient(c *cli.Context) (opts client.Options, err error) {
	if opts, err = baseClientOptions(c); err != nil {
		return opts, err
	}
	token := flagOrEnv(c, "token", "SLEAP_ROOM_TOKEN")
	if c.String("room") == "" && !c.IsSet("token") && !c.IsSet("room-secret") {
		return opts, nil
	}
	if opts.Room, err = roomName(c); err != nil {
		return opts, err
	}
	switch {
	case c.IsSet("token") && c.IsSet("room-secret"):
		return opts, usagef(c, "give either --room-secret or --token, not both")
	case c.IsSet("room-secret"):
		opts.Secret, err = findSecret(c, opts.Room)
	case token != "" || c.IsSet("token"):
		if opts.Token, err = secrets.ParseToken(token); err != nil {
			err = fault.New(fault.Usage, "--token or SLEAP_ROOM_TOKEN: %w", err)
		}
	}
	return opts, err
}

// allowedRelays gives a session token from the environment to the first relay alone.
func allowedRelays(first signaling.Endpoint) ([]dashboard.Relay, error) {
	cfg, err := config.Load()
	if err != nil {
		return nil, err
	}
	account, err := newAccount(first)
	if err != nil {
		return nil, err
	}
	relays := []dashboard.Relay{{Endpoint: first, Account: account}}
	for _, address := range cfg.AllowedRelays {
		endpoint := signaling.Endpoint{URL: address, RootCAs: first.RootCAs}
		if account, err = login.New(endpoint, credentialsFile{}, ""); err != nil {
			return nil, fault.New(fault.Usage, "allowed_relays in %s: %w", cfg.Path, err)
		}
		if !slices.ContainsFunc(relays, func(r dashboard.Relay) bool { return r.Account.Relay() == account.Relay() }) {
			relays = append(relays, dashboard.Relay{Endpoint: endpoint, Account: account})
		}
	}
	return relays, nil
}

// listenAddress takes a bare port for one on loopback.
func listenAddress(given string) string {
	if given = strings.TrimSpace(given); given != "" && strings.Trim(given, "0123456789") == "" {
		return "127.0.0.1:" + given
	}
	return given
}

func listenForPage(ctx context.Context, address string) (net.Listener, error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, fault.New(fault.Usage, "--listen %q is not an address", address).Hint("write it as %s", defaultDashboardAddress)
	}
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fault.New(fault.Failed, "cannot serve the page: %w", err).Hint("give --listen another port")
	}
	return l, nil
}
