package main

import (
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/server"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

func pythonFlags() []cli.Flag {
	return []cli.Flag{&cli.StringFlag{
		Name: "authorized-keys", Usage: "also admit the SLEAP GUIs whose public keys are in `FILE`, and nobody anonymous",
	}}
}

func servePython(c *cli.Context, opts *worker.Options) error {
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
	if opts.AuthorizedKeys, err = pycompat.ReadAuthorizedKeys(path); err != nil {
		return err
	}
	// Whoever could write to it could let in anyone at the next start.
	opts.Files.Private = append(opts.Files.Private, path)
	opts.Logger.Info("admitting authorized keys", "count", len(opts.AuthorizedKeys), "file", path)
	return nil
}

func publicKeyCommand() *cli.Command {
	return &cli.Command{
		Name:        "public-key",
		Usage:       "print your line for a worker's --authorized-keys",
		Description: "This is the key that newer SLEAP GUIs sign with. It is derived from private_key in credentials.json.",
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
