package main

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"os/user"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/adapter"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// findSecret looks in each source in turn, and prints the warnings of that search.
func findSecret(c *cli.Context, room string) (secrets.Found, error) {
	found, err := keyring.Find(room, optionalFlag(c, "room-secret", c.String))
	for _, warning := range found.Warnings {
		warnf("%s", warning)
	}
	return found, err
}

// findKey is findSecret for a client, which may have a personal key in the secret's place.
func findKey(c *cli.Context, opts *client.Options) (err error) {
	opts.Secret, opts.Token, err = keyring.FindKey(opts.RoomName, optionalFlag(c, "room-secret", c.String))
	for _, warning := range opts.Secret.Warnings {
		warnf("%s", warning)
	}
	if warning := opts.ExpiryWarning(time.Now()); warning != "" {
		warnOfExpiry.Do(func() { warnf("%s", warning) })
	}
	return err
}

// warnOfExpiry keeps a command that connects several times from repeating itself.
var warnOfExpiry sync.Once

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
		return token, fault.New(fault.Usage, "--token or SLEAP_ROOM_TOKEN: %w", err).
			Hint("copy the 32 characters that the worker printed after `token:`")
	}
	return token, nil
}

// baseClientOptions has all that does not depend on the room.
func baseClientOptions(c *cli.Context) (opts client.Options, err error) {
	opts = client.Options{
		Worker:       strings.TrimSpace(c.String("worker")),
		PreferFree:   c.Bool("auto-select"),
		MinGPUMemory: c.Int("min-gpu-memory"),
		Verify:       client.Verify(strings.ToLower(strings.TrimSpace(cmp.Or(c.String("verify-worker"), "auto")))),
		StateDir:     config.StateDir(),
		Name:         cmp.Or(c.String("as"), userName()),
		Logger:       clientLogger(c),
		Foreign:      adapter.Adapt,
	}
	if !slices.Contains([]client.Verify{client.VerifyAuto, client.VerifyRequire, client.VerifyOff}, opts.Verify) {
		return opts, usagef(c, "--verify-worker is auto, require or off, not %q", clipIfLong(string(opts.Verify)))
	}
	if opts.Relay, err = relayEndpoint(c); err != nil {
		return opts, err
	}
	opts.Network, err = networkSettings(c)
	return opts, err
}

// roomOptions has all but the key.
func roomOptions(c *cli.Context) (client.Options, error) {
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
	opts.Invited = known.Invited
	opts.PythonWorkers = known.Python
	return opts, nil
}

// clientOptions reads clientFlags, and finds the token, the personal key or the secret.
func clientOptions(c *cli.Context) (client.Options, error) {
	opts, err := roomOptions(c)
	if err != nil {
		return opts, err
	}
	if opts.Token, err = roomToken(c); err != nil {
		return opts, err
	}
	if !opts.Token.IsZero() {
		return opts, nil
	}
	if err := findKey(c, &opts); err != nil || !opts.Token.IsZero() {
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

// withoutEvents is an adjustment for commands that need no events.
func withoutEvents(o *client.Options) { o.Quiet = true }

// preferFree is an adjustment for commands that start a job.
func preferFree(o *client.Options) { o.PreferFree = true }

// connect returns a client that tells the user when it reconnects.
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
	return connectAndDescribe(c.Context, opts)
}

// connectAndDescribe says what the user should know of a new connection.
func connectAndDescribe(ctx context.Context, opts client.Options) (*client.Client, error) {
	opts.OnWait = func(worker, what string) { notef("waiting for worker %s to %s…", worker, what) }
	cl, err := client.Connect(ctx, opts)
	if err != nil {
		return nil, err
	}
	info := cl.Info()
	if info.Others > 0 && !opts.HasRoomToken() {
		notef("using worker %s; choose another with --worker", info.Worker.Name)
	}
	if info.Relayed {
		notef("no direct path to worker %s; connected by %s, still encrypted end to end", info.Worker.Name, info.Path)
	}
	switch {
	case info.Verified || opts.Verify == client.VerifyOff:
	case info.Legacy:
		warnf("worker %s is unverified and in legacy mode: "+
			"it has no secret, so anyone can use it and the relay could pose as it", info.Worker.Name)
	default:
		warnf("worker %s is unverified: it did not prove that it holds the secret, "+
			"as Python workers cannot; the relay could pose as it", info.Worker.Name)
	}
	return cl, nil
}

// clientCommandLine is the start of a command in the same room. With a worker, it is a whole command too.
func clientCommandLine(c *cli.Context, worker string) string {
	words := []string{"sleap-rtc", "--room", optionalRoom(c)}
	if worker != "" {
		words = []string{"sleap-rtc", "client", "--room", optionalRoom(c), "--worker", worker}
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
