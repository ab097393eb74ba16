package main

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/ui/gui"
)

func guiCommand() *cli.Command {
	program := &cli.StringFlag{
		Name:        "sleap",
		Usage:       "start SLEAP with this `PROGRAM`",
		DefaultText: "the sleap on the PATH, or among uv's tools",
		EnvVars:     []string{"SLEAP_RTC_SLEAP"},
	}
	// Its stdout is SLEAP's, so it has no JSON.
	connecting := slices.DeleteFunc(clientFlags(), func(f cli.Flag) bool { return f.Names()[0] == "json" })
	return &cli.Command{
		Name:      "gui",
		Usage:     "start SLEAP, and run its training and inference on a worker",
		ArgsUsage: "[PROJECT.slp]",
		Description: "Cancel in SLEAP cancels a job. If SLEAP or this command ends, the job goes on,\n" +
			"and the next gui on that project brings its result.",
		Flags:  slices.Concat([]cli.Flag{program, retriesFlag()}, slurmFlags(), connecting),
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
