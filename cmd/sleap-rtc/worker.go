package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/uploads"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func workerCommand() *cli.Command {
	flags := []cli.Flag{
		roomFlag(),
		&cli.StringFlag{
			Name:        "name",
			Usage:       "the worker's `NAME` in the room",
			DefaultText: "the host's",
			EnvVars:     []string{"SLEAP_RTC_NAME"},
		},
		roomSecretFlag(),
		&cli.StringSliceFlag{Name: "mount", Usage: "serve the folder `[LABEL=]DIR`, beside the config's mounts", KeepSpace: true},
		&cli.StringFlag{
			Name:        "working-dir",
			Usage:       "the `DIR` where jobs run and relative paths start",
			DefaultText: "the first mount",
		},
		switchFlag("share", "mint a token that admits its holder for as long as the worker runs"),
		&cli.StringFlag{Name: "token", Usage: "give the word `READONLY` to mint a read-only token too"},
		&cli.StringFlag{Name: "token-file", Usage: "write the tokens to `FILE` and not to stdout"},
		allowPortFlag(),
		&cli.StringFlag{
			Name:    "remove-uploads-after",
			Usage:   "remove uploads that no job or result needs this `TIME` after their last use: 7d, 12h or never",
			Value:   uploads.FormatKeep(uploads.DefaultKeep),
			EnvVars: []string{"SLEAP_RTC_REMOVE_UPLOADS_AFTER"},
		},
	}
	return &cli.Command{
		Name:  "worker",
		Usage: "serve this machine's files and jobs to a room",
		Description: "With no relay configured, the worker hosts one at " + keyring.DefaultRelayURL + ".\n" +
			"Ctrl-C ends its jobs too. On SIGUSR1, or on Windows when its window is closed, it exits and they go on,\n" +
			"for the next worker to adopt.",
		Flags: slices.Concat(flags, []cli.Flag{listenFlag(), notifyFlag()}, workerJobFlags(), workerSlurmFlags(), pythonFlags(),
			relayFlags(), networkFlags(), []cli.Flag{verboseFlag()}),
		Action: runWorker,
	}
}

func runWorker(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	leave := make(chan os.Signal, 1)
	signal.Notify(leave, leaveSignal)
	opts, err := workerOptions(c)
	if err != nil {
		return err
	}
	for _, configure := range []func(*cli.Context, *worker.Options) error{
		configurePython, configureWorkerAccount, configureJobs, configureSlurm, configureWorkerPage, configurePorts, configureUploads,
	} {
		if err := configure(c, &opts); err != nil {
			return err
		}
	}
	opts.Leave = leave
	return worker.Run(c.Context, opts)
}

func workerOptions(c *cli.Context) (opts worker.Options, err error) {
	hostname, _ := os.Hostname()
	opts.Name = cmp.Or(strings.TrimSpace(c.String("name")), hostname, "worker")
	opts.Version = version()
	opts.Logger = newLogger(c)
	opts.StateDir = config.StateDir()
	opts.Jobs.StateDir = filepath.Join(opts.StateDir, "jobs")
	if opts.Room, err = roomName(c); err != nil {
		return opts, err
	}
	if opts.Secret, err = findSecret(c, opts.Room); err != nil {
		return opts, err
	}
	if opts.Files, err = servedFiles(c); err != nil {
		return opts, err
	}
	if opts.Network, err = networkSettings(c); err != nil {
		return opts, err
	}
	if opts.Relay, err = relayEndpoint(c); err != nil {
		return opts, err
	}
	choice, _ := chooseRelay(c) // relayEndpoint has just reported any error.
	if choice.IsDefault() {
		opts.HostRelay = keyring.DefaultRelayAddress
	}
	if _, err := os.Stat(config.Path()); err == nil {
		opts.ConfigFile = config.Path()
	}
	return opts, mintTokens(c, &opts)
}

func configureUploads(c *cli.Context, opts *worker.Options) error {
	keep, err := uploads.ParseKeep(cmp.Or(c.String("remove-uploads-after"), uploads.FormatKeep(uploads.DefaultKeep)))
	if err != nil {
		return usagef(c, "--remove-uploads-after: %v", err)
	}
	opts.KeepUploads = keep
	return nil
}

func servedFiles(c *cli.Context) (worker.FilesConfig, error) {
	cfg, err := loadConfig()
	if err != nil {
		return worker.FilesConfig{}, err
	}
	files := worker.FilesConfig{WorkingDir: c.String("working-dir")}
	for _, mount := range c.StringSlice("mount") {
		label, dir, labelled := strings.Cut(mount, "=")
		if !labelled || strings.ContainsAny(label, `/\`) {
			label, dir = "", mount
		}
		if dir == "" {
			return files, usagef(c, "--mount needs a folder")
		}
		files.Mounts = append(files.Mounts, room.Mount{Label: label, Path: config.ExpandHome(dir)})
	}
	return files.Complete(cfg)
}

func mintTokens(c *cli.Context, opts *worker.Options) error {
	if c.IsSet("token") && !strings.EqualFold(strings.ReplaceAll(c.String("token"), "-", ""), "READONLY") {
		return fault.New(fault.Usage, "a worker's --token takes only the word READONLY: it mints its own tokens").
			Hint("use --share for a full token, or --token READONLY for a read-only one as well")
	}
	file := c.String("token-file")
	if !c.Bool("share") && !c.IsSet("token") && !c.IsSet("listen") {
		if file != "" {
			return fault.New(fault.Usage, "--token-file has no token to hold").Hint("add --share or --token READONLY")
		}
		return nil
	}
	opts.Tokens.Full = secrets.GenerateToken()
	if c.IsSet("token") {
		opts.Tokens.ReadOnly = secrets.GenerateToken()
	}
	opts.TokenFile = file
	tokens := opts.Tokens.Lines()
	command := clientCommandLine(c, opts.Name)
	if url := opts.Relay.URL; opts.HostRelay == "" && !c.IsSet("relay") && !strings.ContainsAny(url, "@?") {
		command += " --relay " + client.Quote(url)
	}
	// A sidecar runs once the worker has started, so one that fails to start hands out no token.
	opts.Sidecars = append(opts.Sidecars, func(context.Context, *worker.Worker) error {
		if file == "" {
			_, _ = fmt.Fprint(os.Stdout, tokens)
		} else if err := textfile.WriteAtomic(file, []byte(tokens), 0o600); err != nil {
			return fault.New(fault.Failed, "cannot write --token-file: %w", err).
				Hint("name a file in a folder that you can write to")
		}
		notef("pass on a token with this command: %s --token TOKEN", command)
		return nil
	})
	return nil
}
