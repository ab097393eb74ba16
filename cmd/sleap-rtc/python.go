package main

import (
	"cmp"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/server"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

func pythonFlags() []cli.Flag {
	return []cli.Flag{&cli.StringFlag{
		Name:  "authorized-keys",
		Usage: "also admit the SLEAP GUIs whose public keys are in `FILE` at the time, and nobody anonymous",
	}}
}

func configurePython(c *cli.Context, opts *worker.Options) error {
	opts.Foreign = new(server.Server).Serve
	if !c.IsSet("authorized-keys") {
		return nil
	}
	// An unset shell variable must not leave the worker open.
	if c.String("authorized-keys") == "" {
		return usagef(c, "--authorized-keys needs a file")
	}
	path, err := filepath.Abs(c.String("authorized-keys"))
	if err != nil {
		return err
	}
	keys, err := pycompat.OpenKeyFile(path, opts.Logger)
	if err != nil {
		return err
	}
	opts.CurrentKeys = keys.Keys
	// The worker must not serve the file, as whoever could write to it could let in anyone.
	opts.AuthorizedKeysFile = path
	opts.Logger.Info("admitting authorized keys", "count", len(keys.Keys()), "file", path)
	return nil
}

func publicKeyCommand() *cli.Command {
	return &cli.Command{
		Name:        "public-key",
		Usage:       "print your line for a worker's --authorized-keys",
		Description: "This is the key that newer SLEAP GUIs sign with. `sleap-rtc room python-login` makes one.",
		Flags:       []cli.Flag{jsonFlag()},
		Action:      printPublicKey,
	}
}

func printPublicKey(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	id, err := pycompat.OwnIdentity()
	switch {
	case err != nil:
		return err
	case c.Bool("json"):
		return printJSON(id)
	}
	resultf("%s", id.Line())
	return nil
}

func pythonLoginCommand() *cli.Command {
	return &cli.Command{
		Name:  "python-login",
		Usage: "let the Python tool and the SLEAP GUI use an open relay, and print your line for --authorized-keys",
		Description: "It writes a signing key, a user and a login that never ends into credentials.json, and contacts nobody. " +
			"A key, a user or a live login that is there already is kept.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "as", Usage: "the user's `NAME`, if none is saved", DefaultText: "your login name"},
			jsonFlag(),
		},
		Action: pythonLogin,
	}
}

func pythonLogin(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	login, err := pycompat.LogIn(cmp.Or(strings.TrimSpace(c.String("as")), userName()))
	if err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(login)
	}
	resultf("%s", login.Line())
	switch {
	case login.NewLogin:
		notef("logged the Python tool in as %s", login.Username)
	case login.Expires.IsZero():
		notef("kept the login of %s", login.Username)
	default:
		notef("kept the login of %s; run this again when it ends, on %s", login.Username, login.Expires.Format(time.DateOnly))
	}
	if login.NewKey {
		notef("made a signing key, which the Python tool v0.0.7 now uses in place of any room's secret")
	}
	hintf("have the line above added to the worker's --authorized-keys file")
	hintf("set both SLEAP_RTC_SIGNALING_WS and SLEAP_RTC_SIGNALING_HTTP, or the Python tool uses its public relay")
	return nil
}
