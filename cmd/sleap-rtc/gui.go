package main

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/ui/gui"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

func guiCommand() *cli.Command {
	program := &cli.StringFlag{
		Name:        "sleap",
		Usage:       "start SLEAP with this `PROGRAM`",
		DefaultText: "the sleap on the PATH, or among uv's tools",
		EnvVars:     []string{"SLEAP_RTC_SLEAP"},
	}
	return &cli.Command{
		Name:      "gui",
		Usage:     "start SLEAP, and run its training and inference on a worker",
		ArgsUsage: "[PROJECT.slp]",
		Description: "Cancel in SLEAP cancels a job. If SLEAP or this command ends, the job goes on,\n" +
			"and the next gui on that project brings its result.\n" +
			"With --json, stdout has each job's states, progress and result, and SLEAP's own output goes to stderr.",
		Flags:  slices.Concat([]cli.Flag{program, retriesFlag()}, slurmFlags(), clientFlags()),
		Action: runGUI,
	}
}

func runGUI(c *cli.Context) (err error) {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	opts := gui.Options{
		Program:  c.String("sleap"),
		Retries:  c.Int("retries"),
		StateDir: filepath.Join(config.StateDir(), "gui"),
		Stdout:   os.Stdout,
		Notef:    notef,
		Stager:   func(cl *client.Client) (*stage.Stager, error) { return newStager(c, cl) },
		Connect:  connectAndDescribe,
	}
	if c.NArg() > 0 {
		if opts.Project, err = projectPath(c.Args().First()); err != nil {
			return err
		}
	}
	if opts.Slurm, err = slurmRequest(c); err != nil {
		return err
	}
	if opts.Client, err = clientOptions(c); err != nil {
		return err
	}
	// SLEAP hands its environment to all that it starts.
	withheld := append(keyring.Spellings(opts.Client.Secret.Secret), invite.Prefix)
	if !opts.Client.Token.IsZero() {
		withheld = append(withheld, opts.Client.Token.Reveal())
	}
	opts.Env = proc.Scrub(os.Environ(), withheld)
	if c.Bool("json") {
		// A closed stdout ends the program at the write.
		opts.Stdout = os.Stderr
		opts.OnEvent = func(e room.Event) { _ = printEvent(e) }
		opts.OnResult = func(r stage.Result) { _ = printResult(c, r) }
	}
	return gui.Run(c.Context, opts)
}

func projectPath(given string) (string, error) {
	info, err := os.Stat(given)
	if err != nil || info.IsDir() {
		return "", fault.New(fault.Usage, "%s is no file on this machine", given).
			Hint("give the .slp file that SLEAP saved, or none to start a new project")
	}
	return filepath.Abs(given)
}
