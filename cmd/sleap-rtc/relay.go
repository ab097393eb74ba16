package main

import (
	"errors"
	"net"
	"net/netip"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/metrics"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

func relayCommand() *cli.Command {
	return &cli.Command{
		Name:  "relay",
		Usage: "introduce clients to workers, and carry their traffic when they have no direct path",
		Description: "One port serves signaling, /healthz, /readyz, relayed streams and TURN over WebSocket;\n" +
			"the same number on UDP serves STUN and TURN.\n" +
			"$CORS_ALLOWLIST, or corsAllowlist in the config, limits the browser origins that may use it.",
		Flags: append([]cli.Flag{
			&cli.StringFlag{
				Name:    "listen",
				Value:   keyring.DefaultRelayAddress,
				Usage:   "serve on this `ADDR`; :8080 accepts other machines",
				EnvVars: []string{"SLEAP_RTC_RELAY_LISTEN"},
			},
			&cli.StringFlag{
				Name:    "tls-cert",
				Usage:   "serve TLS with the certificate chain in this PEM `FILE`",
				EnvVars: []string{"SLEAP_RTC_TLS_CERT"},
			},
			&cli.StringFlag{Name: "tls-key", Usage: "the certificate's private key, a PEM `FILE`", EnvVars: []string{"SLEAP_RTC_TLS_KEY"}},
			&cli.StringFlag{
				Name:  "public-url",
				Usage: "the `URL` that peers use, behind NAT or a reverse proxy, or $SLEAP_RTC_PUBLIC_URL",
			},
			&cli.StringSliceFlag{
				Name:    "trusted-proxy",
				Usage:   "believe X-Forwarded-For from this `ADDR` or CIDR range",
				EnvVars: []string{"SLEAP_RTC_TRUSTED_PROXY"},
			},
			&cli.StringSliceFlag{
				Name:  "ice-server",
				Usage: "also advertise this `URL`, stun:HOST:PORT or turn:USER:PASSWORD@HOST:PORT, or $SLEAP_RTC_RELAY_ICE_SERVER",
			},
			&cli.StringSliceFlag{
				Name:  "list-room",
				Usage: "on an open relay, show the room `NAME` in the SLEAP GUI's list, which anyone can read",
			},
			&cli.StringFlag{Name: "nats", Usage: "act as one with the other nodes on the NATS server at `URL`, or $SLEAP_RTC_NATS"},
			&cli.StringFlag{
				Name:    "metrics-listen",
				Aliases: []string{"metrics"},
				Usage:   "serve Prometheus metrics on this `ADDR`",
				EnvVars: []string{"SLEAP_RTC_METRICS_LISTEN"},
			},
			relayKeysFlag(),
			verboseFlag(),
		}, relayAccountFlags()...),
		Action:      runRelay,
		Subcommands: []*cli.Command{usersCommand(), backupCommand()},
	}
}

func runRelay(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	cfg, err := relayConfig(c)
	if err != nil {
		return err
	}
	if c.Bool("accounts") {
		return serveWithAccounts(c, cfg)
	}
	if err := refuseAccountFlags(c); err != nil {
		return err
	}
	server, err := relay.New(cfg)
	if err != nil {
		return fault.New(fault.Usage, "%w", err)
	}
	return serveRelay(c, server, cfg)
}

func relayConfig(c *cli.Context) (relay.Config, error) {
	file, err := loadConfig()
	if err != nil {
		return relay.Config{}, err
	}
	cfg := relay.Config{
		PublicURL:      flagOrEnv(c, "public-url", "SLEAP_RTC_PUBLIC_URL"),
		NATS:           flagOrEnv(c, "nats", "SLEAP_RTC_NATS"),
		AllowedOrigins: splitLists(os.Getenv("CORS_ALLOWLIST")),
		ListedRooms:    c.StringSlice("list-room"),
		Logger:         newLogger(c),
	}
	if len(cfg.AllowedOrigins) == 0 {
		cfg.AllowedOrigins = file.CORSAllowlist
	}
	if cfg.TrustedProxies, err = trustedProxies(c); err != nil {
		return cfg, err
	}
	if cfg.ICEServers, err = outsideICEServers(c); err != nil {
		return cfg, err
	}
	if cfg.AuthorizedKeys, err = relayAuthorizedKeys(c, cfg.Logger); err != nil {
		return cfg, err
	}
	cfg.TLS, err = relayTLS(c)
	return cfg, err
}

func trustedProxies(c *cli.Context) (prefixes []netip.Prefix, err error) {
	for _, text := range splitLists(c.StringSlice("trusted-proxy")...) {
		prefix, err := netip.ParsePrefix(text)
		if addr, errAddr := netip.ParseAddr(text); errAddr == nil {
			prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
		}
		if err != nil {
			return nil, fault.New(fault.Usage, "--trusted-proxy %q is not an IP address or range", text).
				Hint("write it as 127.0.0.1 or 10.0.0.0/8")
		}
		prefixes = append(prefixes, prefix)
	}
	return prefixes, nil
}

func outsideICEServers(c *cli.Context) (servers []signaling.ICEServer, err error) {
	urls := c.StringSlice("ice-server")
	if len(urls) == 0 {
		urls = splitLists(os.Getenv("SLEAP_RTC_RELAY_ICE_SERVER"))
	}
	for _, text := range urls {
		server, err := signaling.ParseICEServer(text)
		if err != nil {
			return nil, fault.New(fault.Usage, "--ice-server: %w", err)
		}
		servers = append(servers, server)
	}
	return servers, nil
}

func serveRelay(c *cli.Context, server *relay.Server, cfg relay.Config) error {
	l, err := listenAsFlagged(c, "listen")
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(c.Context)
	if c.String("metrics-listen") != "" {
		private, err := listenAsFlagged(c, "metrics-listen")
		if err != nil {
			return errors.Join(err, l.Close())
		}
		notef("metrics at http://%s/metrics", private.Addr())
		group.Go(func() error { return metrics.Serve(ctx, private, server.Metrics()) })
	}
	group.Go(func() error { return server.Serve(ctx, l) })
	select {
	case <-server.Ready():
		announceRelay(l.Addr(), cfg, c.Bool("accounts"))
	case <-ctx.Done():
	}
	return group.Wait()
}

func announceRelay(at net.Addr, cfg relay.Config, accounts bool) {
	scheme := "ws"
	if cfg.TLS != nil {
		scheme = "wss"
	}
	kind := "open"
	if accounts {
		kind = "with accounts"
	}
	notef("relay listening on %s://%s (%s)", scheme, at, kind)
	tcp, _ := at.(*net.TCPAddr)
	switch {
	case cfg.PublicURL != "":
		hintf("on workers and clients, set SLEAP_RTC_SIGNALING_WS=%s", cfg.PublicURL)
	case tcp.IP.IsLoopback():
		hintf("only this machine can reach it; for others use --listen :%d", tcp.Port)
	case accounts && cfg.TLS == nil:
		warnf("passwords and session tokens will cross the network unencrypted; " +
			"add --tls-cert and --tls-key, or a reverse proxy with TLS")
	}
}
