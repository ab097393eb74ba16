package main

import (
	"cmp"
	"crypto/x509"
	"log/slog"
	"os"
	"os/user"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/config"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/adapter"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const (
	defaultRelayAddress = "127.0.0.1:8080"
	defaultRelayURL     = "ws://" + defaultRelayAddress
	maxCAFile           = 4 << 20
)

func roomFlag() cli.Flag {
	return &cli.StringFlag{Name: "room", Aliases: []string{"room-id", "r"}, Usage: "the `ROOM`'s name", EnvVars: []string{"SLEAP_RTC_ROOM"}}
}

// Flags for secrets and URLs name their variable in words: with EnvVars, the
// help would print its value.

func roomSecretFlag() cli.Flag {
	return &cli.StringFlag{Name: "room-secret", Usage: "the room's `SECRET`; other users can see it in ps, so prefer $SLEAP_ROOM_SECRET or a saved one"}
}

func relayFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{
			Name: "relay", Usage: "the relay's `URL`, or $SLEAP_RTC_SIGNALING_WS, or the saved one", DefaultText: defaultRelayURL,
		},
		caFileFlag(),
	}
}

func caFileFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "ca-file", Usage: "also trust the certificates in this PEM `FILE`", EnvVars: []string{"SLEAP_RTC_CA_FILE"},
	}
}

func networkFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{Name: "ice-interface", Usage: "use only this network interface: a `NAME`, or loopback", EnvVars: []string{"SLEAP_RTC_ICE_INTERFACE"}},
		&cli.StringFlag{Name: "udp-ports", Usage: "use only the local UDP ports `MIN-MAX`", EnvVars: []string{"SLEAP_RTC_UDP_PORTS"}},
		&cli.StringSliceFlag{Name: "ice-server", Usage: "also use the STUN or TURN server at `URL`, or $SLEAP_RTC_ICE_SERVER"},
	}
}

func clientFlags() []cli.Flag {
	return slices.Concat([]cli.Flag{
		roomFlag(),
		&cli.StringFlag{Name: "worker", Aliases: []string{"worker-id"}, Usage: "use the worker with this `NAME`", EnvVars: []string{"SLEAP_RTC_WORKER"}},
		&cli.BoolFlag{Name: "auto-select", Usage: "use the least busy worker, as jobs do anyway", EnvVars: []string{"SLEAP_RTC_AUTO_SELECT"}, DisableDefaultText: true},
		&cli.IntFlag{Name: "min-gpu-memory", Usage: "use only a worker with this many `MB` of GPU memory", EnvVars: []string{"SLEAP_RTC_MIN_GPU_MEMORY"}, DefaultText: "any"},
		roomSecretFlag(),
		&cli.StringFlag{Name: "token", Usage: "a sharing worker's `TOKEN` in place of the secret, or $SLEAP_ROOM_TOKEN"},
		&cli.StringFlag{Name: "verify-worker", Value: string(client.VerifyAuto), Usage: "`auto`, require or off: must the worker prove that it holds the secret", EnvVars: []string{"SLEAP_RTC_VERIFY_WORKER"}},
		&cli.StringFlag{Name: "as", Usage: "the `NAME` that others in the room see", DefaultText: "your user name", EnvVars: []string{"SLEAP_RTC_AS"}},
	}, relayFlags(), networkFlags(), []cli.Flag{jsonFlag(), verboseFlag()})
}

// flagOrEnv is for the flags that cannot have EnvVars.
func flagOrEnv(c *cli.Context, flag, variable string) string {
	return strings.TrimSpace(cmp.Or(c.String(flag), os.Getenv(variable)))
}

func relayEndpoint(c *cli.Context) (signaling.Endpoint, error) {
	choice, err := chooseRelay(c)
	if err == nil && choice.unconfirmed != nil {
		err = withholdSession(choice.unconfirmed)
	}
	if err != nil {
		return signaling.Endpoint{}, err
	}
	return equipRelay(c, signaling.Endpoint{URL: choice.url})
}

// requireConfirmedRelay is for commands that hand a password or a secret on.
func requireConfirmedRelay(c *cli.Context) error {
	choice, err := chooseRelay(c)
	return cmp.Or(err, choice.unconfirmed)
}

// equipRelay adds the trusted certificates and the user's login.
func equipRelay(c *cli.Context, relay signaling.Endpoint) (_ signaling.Endpoint, err error) {
	if relay.RootCAs, err = trustedCAs(c.String("ca-file")); err != nil {
		return relay, err
	}
	if account, err := newAccount(relay); err == nil { // Dialling explains a bad URL.
		relay.Token = tokenOf(account)
	}
	return relay, nil
}

func trustedCAs(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	pem, err := textfile.Read(path, maxCAFile)
	if err != nil {
		return nil, fault.New(fault.Usage, "--ca-file: %w", err)
	}
	pool, err := x509.SystemCertPool()
	if err != nil {
		pool = x509.NewCertPool()
	}
	if !pool.AppendCertsFromPEM([]byte(pem)) {
		return nil, fault.New(fault.Usage, "%s holds no PEM certificate", path).
			Hint("convert a binary one with `openssl x509 -inform der -in FILE -out ca.pem`")
	}
	return pool, nil
}

func network(c *cli.Context) (peer.Network, error) {
	n := peer.Network{Interfaces: splitLists(c.StringSlice("ice-interface")...), ICEServers: c.StringSlice("ice-server")}
	if len(n.ICEServers) == 0 {
		n.ICEServers = splitLists(os.Getenv("SLEAP_RTC_ICE_SERVER"))
	}
	ports := strings.TrimSpace(c.String("udp-ports"))
	if ports == "" {
		return n, nil
	}
	from, to, _ := strings.Cut(strings.ReplaceAll(ports, ":", "-"), "-")
	low, lowErr := strconv.ParseUint(strings.TrimSpace(from), 10, 16)
	high, highErr := strconv.ParseUint(strings.TrimSpace(cmp.Or(to, from)), 10, 16)
	if lowErr != nil || highErr != nil || low == 0 || low > high {
		return n, fault.New(fault.Usage, "--udp-ports %q is not a range of ports", ports).Hint("write it as 50000-50100")
	}
	n.PortMin, n.PortMax = uint16(low), uint16(high)
	return n, nil
}

func splitLists(lists ...string) []string {
	return strings.Fields(strings.ReplaceAll(strings.Join(lists, " "), ",", " "))
}

// findSecret looks in each source in turn, and passes on what it noticed.
func findSecret(c *cli.Context, room string) (secrets.Found, error) {
	var flag *string
	if c.IsSet("room-secret") {
		flag = new(c.String("room-secret"))
	}
	found, err := keyring.Find(room, flag)
	for _, warning := range found.Warnings {
		warnf("%s", warning)
	}
	return found, err
}

// roomToken is zero if the secret is to be used. Either flag wins over the variable.
func roomToken(c *cli.Context) (secrets.Token, error) {
	text := flagOrEnv(c, "token", "SLEAP_ROOM_TOKEN")
	switch {
	case c.IsSet("token") && c.IsSet("room-secret"):
		return secrets.Token{}, usagef(c, "give either --room-secret or --token, not both")
	case !c.IsSet("token") && (text == "" || c.IsSet("room-secret")):
		return secrets.Token{}, nil
	}
	token, err := secrets.ParseToken(text)
	if err != nil {
		return token, fault.New(fault.Usage, "--token or SLEAP_ROOM_TOKEN: %w", err).Hint("copy the 32 characters that the worker printed after `token:`")
	}
	return token, nil
}

// baseClientOptions has all that does not depend on the room.
func baseClientOptions(c *cli.Context) (opts client.Options, err error) {
	opts = client.Options{
		Worker: strings.TrimSpace(c.String("worker")), PreferFree: c.Bool("auto-select"), MinGPUMemory: c.Int("min-gpu-memory"),
		Verify:   client.Verify(strings.ToLower(strings.TrimSpace(cmp.Or(c.String("verify-worker"), "auto")))),
		StateDir: config.StateDir(), Name: cmp.Or(c.String("as"), userName()), Logger: clientLogger(c), Foreign: adapter.Adapt,
	}
	if !slices.Contains([]client.Verify{client.VerifyAuto, client.VerifyRequire, client.VerifyOff}, opts.Verify) {
		return opts, usagef(c, "--verify-worker is auto, require or off, not %q", echo(string(opts.Verify)))
	}
	if opts.Relay, err = relayEndpoint(c); err != nil {
		return opts, err
	}
	opts.Network, err = network(c)
	return opts, err
}

// clientOptions reads clientFlags, and finds the token or the secret.
func clientOptions(c *cli.Context) (client.Options, error) {
	opts, err := baseClientOptions(c)
	if err != nil {
		return opts, err
	}
	if opts.Room, err = roomAtRelay(c, opts.Relay); err != nil {
		return opts, err
	}
	opts.RoomName = optionalRoom(c)
	rooms, err := knownRooms()
	if err != nil {
		return opts, err
	}
	known := rooms.Named(opts.RoomName)
	opts.Invited, opts.PythonWorkers = known.Invited, known.Python
	if opts.Token, err = roomToken(c); err != nil || !opts.Token.IsZero() {
		return opts, err
	}
	if opts.Secret, err = findSecret(c, opts.RoomName); err != nil {
		return opts, err
	}
	if err := keyring.CheckAlias(opts.RoomName, opts.Room, opts.Secret); err != nil {
		return opts, err
	}
	if opts.Verify == client.VerifyRequire && opts.Secret.Secret.IsZero() {
		return opts, opts.MissingSecret()
	}
	return opts, nil
}

func userName() string {
	if u, err := user.Current(); err == nil {
		return u.Username
	}
	return os.Getenv("USER")
}

func clientLogger(c *cli.Context) *slog.Logger {
	if c.Bool("verbose") {
		return newLogger(c)
	}
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
}

// quiet is an adjustment for commands that need no events.
func quiet(o *client.Options) { o.Quiet = true }

// preferFree is an adjustment for commands that start a job.
func preferFree(o *client.Options) { o.PreferFree = true }

// connect returns a client that tells the user how its connection fares.
func connect(c *cli.Context, adjust ...func(*client.Options)) (*client.Client, error) {
	opts, err := clientOptions(c)
	if err != nil {
		return nil, err
	}
	for _, f := range adjust {
		f(&opts)
	}
	return connectWith(c, opts)
}

func connectWith(c *cli.Context, opts client.Options) (*client.Client, error) {
	opts.OnStatus = func(s client.Status) {
		switch s {
		case client.Reconnecting:
			notef("Reconnecting…")
		case client.Connected:
			notef("Reconnected.")
		case client.Lost: // The command's error says so.
		}
	}
	cl, err := client.Connect(c.Context, opts)
	if err != nil {
		return nil, err
	}
	info := cl.Info()
	if info.Others > 0 && opts.Token.IsZero() {
		notef("using worker %s; choose another with --worker", info.Worker.Name)
	}
	if info.Relayed {
		notef("no direct path to worker %s; connected by %s, still encrypted end to end", info.Worker.Name, info.Path)
	}
	switch {
	case info.Verified || opts.Verify == client.VerifyOff:
	case info.Legacy:
		warnf("worker %s is unverified and in legacy mode: it has no secret, so anyone can use it and the relay could pose as it", info.Worker.Name)
	default:
		warnf("worker %s is unverified: it did not prove that it holds the secret, as Python workers cannot; the relay could pose as it", info.Worker.Name)
	}
	return cl, nil
}

// clientCommandLine is the start of a command that reaches the same worker again.
func clientCommandLine(c *cli.Context, worker string) string {
	words := []string{"sleap-rtc", "client", "--room", optionalRoom(c)}
	if worker != "" {
		words = append(words, "--worker", worker)
	}
	// A URL with a password in it is not repeated.
	if relay := c.String("relay"); relay != "" && !strings.ContainsAny(relay, "@?") {
		words = append(words, "--relay", relay)
	}
	for i, word := range words {
		words[i] = client.Quote(word)
	}
	return strings.Join(words, " ")
}
